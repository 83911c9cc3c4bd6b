"""From a condition's name, such as `pda-b` or `pda-b@t60=0.4`, to its checked settings and its sweeps."""

import dataclasses
import types
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, Union, get_args, get_origin, get_type_hints

from farfield.chain.system import split_options
from farfield.errors import InputError, suggestion
from farfield.io.settings import Section, parse
from farfield.room.conditions import KINDS, Condition

_ALIASES = {"snr": "snr_db"}


def _renamed(values: Section) -> Section:
    result = Section()
    for key, value in values.items():
        result.put(_ALIASES.get(key, key.replace("-", "_")), value, values.places[key])
    return result


def _values(name: str, conditions: Mapping[str, Any], inside: tuple[str, ...] = ()) -> Section:
    base, options = split_options(name)
    if base not in conditions:
        raise InputError(f'There is no condition "{base}". {suggestion(base, conditions)}')
    place = getattr(conditions, "places", {}).get(base, base)
    if not isinstance(conditions[base], Section) or base in inside:
        raise InputError(f"{place}: conditions.{base}: expected keys with values, and no circle of `like`.")
    values = _renamed(conditions[base])
    if like := values.pop("like", None):
        values = _values(str(like), conditions, (*inside, base)).merged(values)
    for key, text in options.items():
        points = [each.split(":") if ":" in each else each for each in text.split(",")]
        value: Any = points if len(points) > 1 else points[0]
        for part in reversed(key.split(".")):
            value = Section({part: value}, name)
        values = values.merged(_renamed(value))
    return values


def _kind(values: Section, name: str) -> type[Condition]:
    implied = "recorded" if "data" in values else "measured" if "folder" in values else "room"
    kind = str(values.pop("kind", implied))
    if kind not in KINDS:
        raise InputError(f'{values.places["kind"]}: {name}: there is no kind "{kind}". {suggestion(kind, KINDS)}')
    return KINDS[kind]


def resolve(name: str, conditions: Mapping[str, Any]) -> Condition:
    values = _values(name, conditions)
    base = split_options(name)[0]
    return parse(_kind(values, name), values, getattr(conditions, "places", {}).get(base, ""), f"conditions.{base}")


def sweep(name: str, conditions: Mapping[str, Any]) -> dict[str, str]:
    """The name of each point by its setting. A key that has a list in the place of one value is swept."""
    values = _values(name, conditions)
    axes = dict(_axes(_kind(values, name), values, ""))
    base, options = split_options(name)
    fixed = [f"{key}={value}" for key, value in options.items() if "," not in value]
    points = ([f"{key}={value}" for key, value in zip(axes, point, strict=True)] for point in product(*axes.values()))
    return {",".join(point): "@".join([base, *fixed, *point]) for point in points}


def _axes(kind: Any, values: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, list[str]]]:
    hints = get_type_hints(kind)
    for key, value in values.items():
        hint = hints.get(key.replace("-", "_"))
        hint = get_args(hint)[0] if get_origin(hint) in (Union, types.UnionType) else hint
        if dataclasses.is_dataclass(hint) and isinstance(value, Mapping):
            yield from _axes(hint, value, f"{prefix}{key}.")
        elif isinstance(value, list) and value and hint in (int, float):
            yield (
                prefix + key,
                [
                    str(parse(hint, each, getattr(values, "places", {}).get(key, ""), key)).removesuffix(".0")
                    for each in value
                ],
            )
        elif isinstance(value, list) and value and get_args(hint)[:1] == (float,) and isinstance(value[0], list):
            yield prefix + key, [":".join(map(str, each)) for each in value]
