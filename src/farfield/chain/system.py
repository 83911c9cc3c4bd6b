"""The names of systems: `wpe+mvdr`, `limabeam-cal@taps=50`, and sweeps such as `das+map@utterances=1,5`."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise, product

from farfield.chain.entry import SLOTS, Link, StepEntry, System, system_name
from farfield.errors import InputError, suggestion

_OPTION = re.compile(r"([A-Za-z][\w.-]*)=([\w.:-]+(?:,[\w.:-]+)*)", re.ASCII)
_MAX_POINTS = 200


def split_options(text: str) -> tuple[str, dict[str, str]]:
    name, *parts = (part.strip() for part in text.split("@"))
    options = {}
    for part in parts:
        if not (match := _OPTION.fullmatch(part)):
            raise InputError(f'"{text}": expected @name=value, with letters, digits and . : - in the value.')
        options[match[1].replace("-", "_")] = match[2]
    return name, options


def parse_system(text: str, entries: Mapping[str, StepEntry]) -> System:
    """The links of a system, with other names for chains resolved. Swept options keep their commas."""
    system = _links(text, entries, ())
    for before, after in pairwise(link for link in system if link.entry.slot != "session"):
        first, second = before.entry.slot, after.entry.slot
        if SLOTS.index(first) > SLOTS.index(second):
            raise InputError(f'"{text}": {after.name} works on {second}, so it must come before {before.name}.')
        if first == second and first not in ("audio", "model"):
            raise InputError(f'"{text}": {before.name} and {after.name} both fill the slot "{first}". Keep one.')
    scopes = [link.entry.scope for link in system]
    if "causal" in scopes and (scopes[-1] != "causal" or "speaker" in scopes or scopes.count("causal") > 1):
        raise InputError(f'"{text}": a causal step comes last, and after no step that looks ahead.')
    return system


def _links(text: str, entries: Mapping[str, StepEntry], inside: tuple[str, ...]) -> System:
    links: list[Link] = []
    for part in text.split("+"):
        name, options = split_options(part)
        if name not in entries:
            raise InputError(f'There is no step "{name}". {suggestion(name, entries)}')
        if not entries[name].chain:
            links.append(Link(name, entries[name], options))
        elif options or name in inside:
            raise InputError(f'"{name}" stands for {entries[name].chain}. It takes no options, nor itself.')
        else:
            links += _links(entries[name].chain, entries, (*inside, name))
    return tuple(links)


def audio_system(name: str, system: System, entries: Mapping[str, StepEntry], *, with_model: bool = False) -> System:
    """A system for enhancing. Of another name for a chain, such as `best`, the audio steps that can run are meant."""
    others = [link.name for link in system if link.entry.slot not in ("audio", "session")]
    if not (name in entries and entries[name].chain):
        if others:
            raise InputError(f"{others[0]} is no audio step. Use it with transcribe.")
    elif not with_model and system[0].entry.scope == "none":
        others += [link.name for link in system if link.entry.scope != "none"]
    return tuple(link for link in system if link.name not in others)


def sweep_points(system: System) -> dict[str, System]:
    """The system at each point of its sweep, by the point's setting. With no sweep the one setting is ""."""
    swept = [(index, key, value) for index, link in enumerate(system) for key, value in link.options.items()]
    axes = [[(index, key, each) for each in value.split(",")] for index, key, value in swept if "," in value]
    points = {}
    for point in product(*axes):
        links = list(system)
        for index, key, value in point:
            links[index] = replace(links[index], options=links[index].options | {key: value})
        points[",".join(f"{key}={value}" for _, key, value in point)] = tuple(links)
        if len(points) > _MAX_POINTS:
            raise InputError(f"{system_name(system)}: a sweep has at most {_MAX_POINTS} points.")
    return points


def without_sweeps(text: str) -> str:
    """A system's name as a table shows it, where the swept options are in the column `setting`."""
    return re.sub(r"@[^@+,]+,[^@+]+", "", text)
