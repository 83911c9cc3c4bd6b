"""What the commands that read audio share: their inputs, their system and their model."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from farfield.chain.entry import System, system_name
from farfield.chain.registry import STEPS
from farfield.chain.system import parse_system
from farfield.errors import InputError
from farfield.io.datadir import Item, items_of_files, read_data_dir, read_wav_scp
from farfield.stages.source import AudioReader

if TYPE_CHECKING:
    from farfield.hmm.model_dir import Model


def read_inputs(paths: Sequence[Path], options: Namespace) -> list[Item]:
    """The utterances of data dirs, of wav.scp files and of loose audio files."""
    items = items_of_files([path for path in paths if not path.is_dir() and path.suffix != ".scp"])
    for path in paths:
        if path.is_dir():
            items += read_data_dir(path, allow_pipes=options.allow_pipes)
        elif path.suffix == ".scp":
            items += [Item(key, key, each) for key, each in read_wav_scp(path, allow_pipes=options.allow_pipes).items()]
    if not items:
        raise InputError(f"{paths[0]}: no utterance is listed.")
    seen: set[str] = set()
    for item in items:
        if item.key in seen:
            raise InputError(
                f'{item.recording.where or item.recording.files[0]}: another input has the id "{item.key}" too.'
            )
        seen.add(item.key)
    return items


def reader_for(paths: Sequence[Path], options: Namespace, system: System, model: "Model | None") -> AudioReader:
    rate = model.acoustic.front_end.options.sample_frequency if model else None
    needs = {need for link in system for need in link.entry.needs}
    return AudioReader(rate, options.channels, needs, [path for path in paths if path.is_dir()])


def system_of(name: str, options: Namespace) -> System:
    """The configuration is read only where it could matter."""
    if unused := [each for each in options.set if not each.startswith("steps.")]:
        raise InputError(
            f"--set {unused[0]}: only steps.* counts here. Give a step's options as NAME@option=value, "
            "and the search's in the model's graph/decode.conf."
        )
    own = options.config or options.set or Path("config").is_dir()
    if own or any(part.partition("@")[0] not in STEPS for part in name.split("+")):
        from farfield.workflow.config import load_config, read_overrides, step_entries

        system = parse_system(name, step_entries(load_config(read_overrides(options.config, options.set))))
    else:
        system = parse_system(name, STEPS)
    if "," in system_name(system):
        raise InputError(f'"{name}" is a sweep, which only a recipe can run. Give each option one value.')
    for link in system:
        if "truth" in link.entry.needs:
            raise InputError(f"{link.name} needs the simulator's truth, which only a recipe has.")
    return system


def model_of(options: Namespace) -> "Model":
    from farfield.hmm.model_dir import load_model

    return load_model(options.model, features=options.feature_config, graph=options.graph)
