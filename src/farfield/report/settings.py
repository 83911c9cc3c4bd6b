"""Every setting that can change a result, by a name that does not depend on which job applied it.

| Name | What |
|---|---|
| `system`, `step.NAME.*` | The steps in their order, and their options |
| `condition.*`, `enrolment.*` | The conditions of the scored speech and of the enrolment speech |
| `model`, `graph.*`, `train.NAME.*` | The scored model, its search, and the training of it and of its ancestors |
| `features.NAME.*`, `copy.NAME.*` | Feature options, and the conditions of copies of the training set |
| `code.*`, `version.*`, `processor` | Hashes of farfield's code, the versions of packages, the kinds of processor |
| `content.*` | Hashes of the files that each job was given, which tell of an edit |
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from farfield.errors import listing
from farfield.io.stamp import Stamp, flattened
from farfield.io.text import read_lines
from farfield.recognisers.registry import TRAINED
from farfield.report.lineage import Lineage
from farfield.settings.option_file import read_options

Settings = dict[str, str]
NAMING = "naming"  # as a key, it tells these names from those in the first release's results
_COMPLETE = "3"  # as its value: no setting was left out for having its default
# What a setting was where results of an earlier naming lack it, by the last part of its name.
_LEFT_OUT = {
    **dict.fromkeys(("meeting", "preset", "facing_deg", "spl_db", "rate"), "null"),
    **dict.fromkeys(("octave_t60", "octave_db", "gains_db", "positions", "geometry"), "[]"),
    **dict.fromkeys(("air", "in_order", "realistic", "meetings", "spare", "equalised"), "false"),
    **dict.fromkeys(("scattering", "ripple_db", "phase_spread_deg", "turn_deg", "sway", "min_seconds"), "0.0"),
    **dict.fromkeys(("base_gaussians", "base_leaves"), "0"),
    **dict.fromkeys(("pattern", "directivity"), "omni"),
    **{"depth": "1.0", "takes": "1", "graph_ngrams": "500000", "kind": "gmm", "normalise": "none"},
}
PROCESSOR = "processor"
_CHOSEN = "chosen"  # as a key, it lists the weights that were chosen on the development set

_AUDIO_RULES = ("simulate", "enhance", "decode", "signal")
_PLUMBING = {"source", "system", "corpus", "data", "copies", "speeds", "parent", "original", "guide", "model", "split"}
_PLUMBING |= {"preparation", "tune", "turns", "is_blind", "vocabulary", "transcripts", "aligned", "limit"}
_NAMED_GROUPS = ("step", "train", "features", "copy", "guide")
_UNSET = "default"


def record_of(score: Stamp) -> dict[str, Settings]:
    """The `made_from` of a score that has just run: the settings of each point, the later ones as changes."""
    lineage = Lineage(Path(), known={f"{score.folder}/score.json": score})
    points = [line.removeprefix(".") for _, line in read_lines(Path(score.folder, "points"))]
    first = settings_of(lineage, score.folder)
    return {"": first} | {
        point: dict(settings_of(lineage, score.folder, point).items() - first.items()) for point in points if point
    }


def recorded(lineage: Lineage, decode_folder: str, point: str = "") -> Settings:
    """The settings that a scored decode was made with, whatever has since been written over its inputs."""
    stamp = lineage.stamp(f"{decode_folder}/score.json")
    if stamp and stamp.made_from:
        return stamp.made_from[""] | stamp.made_from.get(point, {})
    return {} if _has_newer_inputs(lineage, decode_folder) else settings_of(lineage, decode_folder, point)


def outdated(lineage: Lineage, decode_folder: str, point: str = "") -> str:
    """Why a scored decode is not what its work folder would give now, or nothing."""
    stamp = lineage.stamp(f"{decode_folder}/score.json")
    if stamp is None:
        return "its record is missing, so what it was made from is not known"
    if not stamp.made_from:
        is_newer = _has_newer_inputs(lineage, decode_folder)
        return "its inputs have been made again since, so what it was made from is not known" if is_newer else ""
    then, now = recorded(lineage, decode_folder, point), settings_of(lineage, decode_folder, point)
    # What is no longer there, as in a copy of exp/ alone, has not changed.
    shared = then.keys() & now.keys() - {PROCESSOR} - {key for key in then if key.startswith(("code.", "version."))}
    changes = differing({key: now[key] for key in shared}, {key: then[key] for key in shared})
    return f"its inputs have been made again since, with {listing(changes, 3)}" if changes else ""


def _has_newer_inputs(lineage: Lineage, decode_folder: str) -> bool:
    """For a decode of an earlier release, which kept no record of them."""

    def written_ns(stamp: Stamp) -> int:
        return max((int(state[1]) for state in stamp.files.values()), default=0)

    stamps = lineage.behind([f"{decode_folder}/score.json"])
    score = stamps.get(f"{decode_folder}/score.json")
    return score is not None and any(written_ns(stamp) > written_ns(score) for stamp in stamps.values())


def settings_of(lineage: Lineage, decode_folder: str, point: str = "") -> Settings:
    """The present settings behind a scored decode or a signal metric or, if that is a sweep, behind one point."""
    is_signal = lineage.stamp(f"{decode_folder}/signal.json") is not None
    stamps = lineage.behind([f"{decode_folder}/{'signal' if is_signal else 'score'}.json"])
    decode = stamps.get(f"{decode_folder}/{'signal' if is_signal else 'decode'}.json")
    if decode is None:
        return {}
    is_complete = all(stamp.format >= int(_COMPLETE) for stamp in stamps.values())
    settings = {NAMING: _COMPLETE if is_complete else "2", "model": Path(decode.settings.get("model", "")).name}
    for path, stamp in stamps.items():
        rule = Path(path).stem
        if rule not in (*_AUDIO_RULES, "shard"):
            worker = next(filter(None, map(lineage.stamp, _shards_of(stamp))), stamp)
            settings |= _upstream_settings(rule, replace(stamp, used=worker.used), decode, lineage.root)
        settings |= {f"version.{package}": version for package, version in stamp.versions.items()}
        if rule != "shard" and not _shards_of(stamp):
            settings[f"code.{_kind_of_job(rule, stamp)}"] = stamp.code[:8]
        if rule in ("enhance", "decode", "signal"):
            settings |= {f"content.{Path(earlier).parent}": digest[:8] for earlier, digest in stamp.inputs.items()}
        if (
            rule == "graph"
            and stamp.settings.get("tune")
            and str(Path(stamp.folder).parent) == decode.settings.get("model")
        ):
            settings[_CHOSEN] = "graph.lm_weight graph.word_penalty"
    if processors := sorted({stamp.processor for stamp in stamps.values()} - {""}):
        settings[PROCESSOR] = " and ".join(processors)
    settings |= _condition("condition", decode.settings["source"], lineage)
    if "enrolment" in decode.settings:
        settings |= _condition("enrolment", decode.settings["enrolment"], lineage)
    return settings | _steps(_front_end_jobs(decode, lineage), point, lineage)


def as_used(rule: str, stamp: Stamp, root: Path) -> Settings:
    """A job's settings by their dotted keys. A graph's search options are those that its `decode.conf` has now."""
    settings = flattened(stamp.settings)
    conf = root / stamp.folder / "decode.conf"
    if rule == "graph" and conf.is_file():
        settings |= {f"options.{key.replace('-', '_')}": str(value) for key, value in read_options(conf).items()}
    return settings


def _kind_of_job(rule: str, stamp: Stamp) -> str:
    """Jobs run the same code only if they have the same rule, simulator, steps and kind of model."""
    source = stamp.settings.get("source")
    simulator = (source.get("simulation") or {}).get("kind") if isinstance(source, dict) else None
    steps = (link["name"] for link in stamp.settings.get("system", ()))
    preparation = stamp.settings.get("preparation", {}).get("name")
    is_copy = "copy" if "original" in stamp.settings else None
    kind = None if stamp.settings.get("kind") == TRAINED else stamp.settings.get("kind")
    return "-".join(filter(None, [rule, kind, simulator, *steps, preparation, is_copy]))


def _upstream_settings(rule: str, stamp: Stamp, decode: Stamp, root: Path) -> Settings:
    """Those of a job that makes data, a model or a score."""
    values = as_used(rule, stamp, root)
    folder = Path(stamp.folder)
    if rule == "features":
        given = {key.replace("_", "-"): value for key, value in flattened(stamp.settings["options"]["values"]).items()}
        name = stamp.settings["options"]["name"]
        copy = f"copy.{_copy_name(folder)}"
        simulation = (
            _simulation(stamp.settings["source"]["simulation"]) if "simulation" in stamp.settings["source"] else {}
        )
        return _under(f"features.{name}", {"": "used", **given, **stamp.used}) | _under(copy, simulation)
    own = {key.removeprefix("options."): value for key, value in values.items() if key.split(".")[0] not in _PLUMBING}
    if rule == "train":
        model = {key.removeprefix("model."): value for key, value in values.items() if key.startswith("model.")}
        return _under(f"train.{folder.name}", {"": "used", **model} | _drawn(stamp.settings.get("draws", ())))
    if rule == "learn":
        training = {key.removeprefix("training."): value for key, value in own.items() if key.startswith("training.")}
        training |= {"": "used", "fingerprint": own["fingerprint"]}
        return _under(f"train.{folder.name}", training | _drawn(stamp.settings["train"].values()))
    if rule == "mixtures":
        simulation = stamp.settings["source"].get("simulation")
        return _under(f"copy.{folder.name}", _simulation(simulation) if simulation else {})
    model_folder = folder.parent if rule == "graph" else folder
    if rule in ("graph", "fetch") and str(model_folder) != decode.settings.get("model"):
        return _under(f"guide.{model_folder.name}", own)
    return _under(rule, own)


def _drawn(sources: Iterable[Any]) -> Settings:
    """Those of the conditions that a training simulates for itself."""
    settings: Settings = {}
    for number, source in enumerate(sources, 1):
        if isinstance(source, dict) and "simulation" in source:
            settings |= _under(f"draw{number}", _simulation(source["simulation"]))
    return settings


def _copy_name(features_folder: Path) -> str:
    """`CONDITION+SYSTEM` of a copy of the training set, whose features are in `SET_CONDITION/CONF/SYSTEM`."""
    set_and_condition, _, system = features_folder.parts[-3:]
    return f"{set_and_condition.partition('_')[2]}+{system}"


def _under(prefix: str, settings: Mapping[str, str]) -> Settings:
    return {f"{prefix}.{key}" if key else prefix: value for key, value in settings.items()}


def _simulation(simulation: Mapping[str, Any]) -> Settings:
    keys = {"kind": simulation["kind"], "seed": simulation["name"], "fingerprint": simulation.get("fingerprint", "")}
    # The place of measured responses or of a recorded noise does not count. Their fingerprint does.
    settings = flattened(simulation["condition"])
    return keys | {key: value for key, value in settings.items() if key.split(".")[-1] not in ("folder", "file")}


def _condition(prefix: str, source: Mapping[str, Any], lineage: Lineage) -> Settings:
    """The condition of a job's audio, whether that job simulates it or an earlier one has."""
    while not source.get("simulation"):
        earlier = lineage.stamp(f"{source['data']}/enhance.json") or lineage.stamp(f"{source['data']}/simulate.json")
        if earlier is None:
            return {f"{prefix}.kind": "clean"}
        if "source" not in earlier.settings:
            recorded = {"kind": "recorded", "channels": str(source.get("channels", []))}
            return _under(prefix, recorded | flattened(earlier.settings))
        source = earlier.settings["source"]
    return _under(prefix, _simulation(source["simulation"]))


def _front_end_jobs(decode: Stamp, lineage: Lineage) -> list[Stamp]:
    """The jobs that run a decode's system, in its order."""
    jobs = [decode]
    while earlier := lineage.stamp(f"{jobs[0].settings['source']['data']}/enhance.json"):
        jobs.insert(0, earlier)
    return jobs


def _shards_of(stamp: Stamp) -> list[str]:
    return [path for path in stamp.inputs if path.endswith("/shard.json")]


def _steps(jobs: list[Stamp], point: str, lineage: Lineage) -> Settings:
    names: list[str] = []
    settings: Settings = {}
    for job in jobs:
        for link, options in _links(job, point if job is jobs[-1] else "", lineage):
            names.append(link["name"])
            count = Counter(names)[link["name"]]
            settings |= _under(f"step.{link['name']}" + (f"#{count}" if count > 1 else ""), {"": "used", **options})
            if not link["entry"]["target"].startswith("farfield."):
                own = {"runs": link["entry"]["target"] or link["entry"]["command"]}
                settings |= _under(f"step.{link['name']}", own | {"fingerprint": job.settings.get("fingerprint", "")})
    return settings | {"system": "+".join(names)}


def _links(job: Stamp, point: str, lineage: Lineage) -> Iterator[tuple[dict[str, Any], Settings]]:
    """Each step of a job with its options: all of them where the job has noted them, and else those that were given."""
    worker = next(filter(None, map(lineage.stamp, _shards_of(job))), job)
    for number, link in enumerate(job.settings.get("system", ()), 1):
        start = f"{point}/step{number}." if point else f"step{number}."
        used = {key.removeprefix(start): value for key, value in worker.used.items() if key.startswith(start)}
        yield link, link["options"] | used


def differing(ours: Settings, theirs: Settings) -> list[str]:
    """What differs, as `key: theirs -> ours`. A step or model that one side lacks is named, but not its options.

    Files with other content are named only where no setting explains that.
    """
    keys = ours.keys() | theirs.keys() if NAMING in ours and NAMING in theirs else ours.keys() & theirs.keys()
    groups = {_group(key) for key in ours} & {_group(key) for key in theirs}
    chosen = set(ours.get(_CHOSEN, "").split()) & set(theirs.get(_CHOSEN, "").split())
    if ours.get(NAMING) != theirs.get(NAMING):  # earlier hashes of a data dir included the paths in its wav.scp
        keys -= {"data.fingerprint", *["condition.fingerprint"] * (ours.get("condition.kind") == "recorded")}
    differences, edited = set(), []
    for key in keys - {NAMING, _CHOSEN}:
        our_value, their_value = _value(ours, key), _value(theirs, key)
        is_in_both = key in ours and key in theirs
        if our_value == their_value or (
            key.startswith(("code.", "version.", "content.", PROCESSOR)) and not is_in_both
        ):
            continue
        text = f"{key}: {their_value} -> {our_value}"
        if key.startswith("content."):
            edited.append(f"the files of {key.removeprefix('content.')}")
        elif key in chosen:
            differences.add(_Difference(True, False, f"{text} (chosen anew on the development set)"))
        elif _group(key) in groups:
            differences.add(_Difference(_says_little(key), "." in key, text))
        elif not key.startswith("step."):  # `system` names those
            change = "none -> used" if key in ours else "used -> none"
            differences.add(_Difference(False, "." in _group(key), f"{_group(key)}: {change}"))
    texts = [difference.text for difference in sorted(differences)]
    is_explained = any(not text.startswith(("system:", "model:", "step.", "score.")) for text in texts)
    return texts if is_explained else texts + sorted(edited)


class _Difference(NamedTuple):
    """They sort with the most telling first: whole systems and models, then their options, and then hashes."""

    says_little: bool
    is_detail: bool
    text: str


def _value(settings: Settings, key: str) -> str:
    if key in settings:
        return settings[key]
    return _UNSET if settings.get(NAMING) == _COMPLETE else _LEFT_OUT.get(key.rpartition(".")[2], _UNSET)


def _group(key: str) -> str:
    parts = key.split(".")
    return ".".join(parts[: 2 if parts[0] in _NAMED_GROUPS else 1])


def _says_little(key: str) -> bool:
    return key.startswith("code.") or key.endswith("fingerprint")
