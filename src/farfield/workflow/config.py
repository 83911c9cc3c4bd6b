"""Reading the configuration: the packaged files, the work folder's, and then what the command line gives."""

from collections.abc import Iterable, Mapping
from functools import reduce
from pathlib import Path
from typing import Any

from farfield.chain.entry import StepEntry
from farfield.errors import InputError, describe
from farfield.io.options import read_options
from farfield.io.settings import Section, parse
from farfield.io.yaml_file import parse_yaml, read_yaml
from farfield.recognisers.registry import configured_model
from farfield.registry import STEPS
from farfield.workflow.layout import share_folder
from farfield.workflow.schema import Config, OwnStep

ENTRY_POINTS = "farfield.steps"


def _roots() -> list[Path]:
    return [share_folder()] if share_folder() == Path.cwd().resolve() else [share_folder(), Path()]


def _config_files() -> list[Path]:
    """The packaged files and then the work folder's."""
    return [
        path
        for root in _roots()
        for path in sorted((root / "config").rglob("*.y*ml"))
        if "profiles" not in path.relative_to(root).parts and not path.name.startswith(".")
    ]


def read_leniently(keys: Iterable[str], unreadable: list[InputError]) -> Section:
    """Some top-level sections of the files. Whatever else they hold is ignored, and their faults are collected."""
    merged = Section()
    for path in _config_files():
        try:
            content = read_yaml(path)
        except (InputError, OSError) as error:
            unreadable.append(InputError(describe(error)))
            continue
        for key in keys:
            if isinstance(content.get(key), Section):
                merged = merged.merged(Section({key: content[key]}, content.places[key]))
    return merged


def load_config(overrides: Section | None = None) -> Config:
    sources = [*map(read_yaml, _config_files()), overrides or Section()]
    corpus = str(reduce(Section.merged, sources).get("corpus"))
    config = parse(Config, reduce(Section.merged, (_for_corpus(source, corpus) for source in sources)))
    for name in config.models:
        configured_model(name, config.models)
    return config


def _for_corpus(source: Section, corpus: str) -> Section:
    """A source with what it has under `on_corpus.<corpus>` laid over its other keys."""
    by_corpus = source.get("on_corpus")
    own = by_corpus.get(corpus) if isinstance(by_corpus, Section) else None
    return source.merged(own) if isinstance(own, Section) else source


def as_section(values: Mapping[str, Any], place: str) -> Section:
    """Plain nested values, such as Snakemake's `config`."""
    return Section({str(k): as_section(v, place) if isinstance(v, Mapping) else v for k, v in values.items()}, place)


def read_overrides(files: Iterable[Path], assignments: Iterable[str]) -> Section:
    """The files of --config, then each KEY=VALUE of --set, whose key may be dotted."""
    sections = [read_yaml(path) for path in files]
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: expected KEY=VALUE, such as conditions.pda-b.t60=0.4")
        place = f"--set {assignment}"
        value = parse_yaml(text, place)
        for name in reversed(key.strip().split(".")):
            value = Section({name: value}, place)
        sections.append(value)
    return reduce(Section.merged, sections, Section())


def conf_values(name: str, config: Config) -> Section:
    """The options of `conf/<name>.conf`."""
    paths = [path for root in _roots() if (path := root / "conf" / f"{name}.conf").exists()]
    if not paths:
        raise InputError(f"conf/{name}.conf: no such file.")
    given, overrides = config.conf.get(name, {}), Section()
    for key, value in given.items():
        overrides.put(key.replace("_", "-"), value, getattr(given, "places", {}).get(key, ""))
    return reduce(Section.merged, [*map(read_options, paths), overrides])


def installed_steps() -> dict[str, StepEntry]:
    """The steps that other packages offer as entry points."""
    from importlib.metadata import entry_points

    entries = {}
    for point in entry_points(group=ENTRY_POINTS):
        package = f"{point.dist.name} {point.dist.version}" if point.dist else "a package"
        entries[point.name] = StepEntry(point.value, f"from {package}")
    return entries


def own_step(name: str, steps: Section) -> StepEntry:
    """One entry of the section `steps`, checked on its own."""
    return parse(OwnStep, steps[name], steps.places[name], f"steps.{name}").entry()


def step_entries(config: Config) -> dict[str, StepEntry]:
    """Built-in steps, installed entry points and the configuration's own, each overriding the one before."""
    return STEPS | installed_steps() | {name: step.entry() for name, step in config.steps.items()}
