"""Tables for people to read, before they are given a format."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from farfield.io.tsv import Number
from farfield.report.results import Change, Result

LEGEND = (
    "WER in %, with its 95 % interval over speakers. ▼ and ▲ mark fewer and more errors than the baseline "
    "in a paired test, at p < 0.05 for each comparison on its own."
)
_FIELDS = ("origin", "table", "condition", "system", "model", "setting")


@dataclass(frozen=True)
class Table:
    """Cells that are `Number`s are set flush right."""

    name: str
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()


def number(value: float | None, form: str = ".1f") -> Number:
    return Number("" if value is None or not math.isfinite(value) else format(value, form))


def interval(low: float, high: float, form: str = ".1f") -> Number:
    return Number(f"[{low:{form}}, {high:{form}}]" if math.isfinite(low) else "")


def _heading(field: str) -> str:
    return "dir" if field == "origin" else field


def _labels(results: Sequence[Result], *without: str) -> list[str]:
    """The fields that tell results apart."""
    fields = [
        field for field in _FIELDS if field not in without and len({getattr(each, field) for each in results}) > 1
    ]
    return fields or ["system"]


def constants(results: Sequence[Result]) -> str:
    """A sentence on what all results share."""
    shared = [
        f"{field} {getattr(results[0], field)}"
        for field in ("condition", "system", "model")
        if len({getattr(each, field) for each in results}) == 1 and getattr(results[0], field)
    ]
    words = sorted(
        {each.totals[1] for each in results if "position=" not in each.setting or "position=all" in each.setting}
    )
    shared += [f"{words[0]} words"] if len(words) == 1 else []
    normalisers = {each.settings.get("score.normalise", "none") for each in results}
    shared += (
        [f"after the {normalisers.pop()} normaliser"] if len(normalisers) == 1 and "none" not in normalisers else []
    )
    return ("All rows: " + ", ".join(shared) + ".") if shared else ""


def long_sheet(name: str, title: str, results: Sequence[Result], changes: Mapping[Result, Change]) -> Table:
    """One row for each result. Columns that would be empty are left out."""

    def of_change(show: Callable[[Change], str]) -> Callable[[Result], str]:
        return lambda result: show(changes[result]) if result in changes and changes[result].estimate else Number("")

    cells: dict[str, Callable[[Result], str]] = {_heading(field): _field(field) for field in _labels(results)}
    cells |= {
        "WER": lambda each: number(each.estimate.value, ".2f"),
        "95 % interval": lambda each: interval(each.estimate.low, each.estimate.high),
        "errors": lambda each: Number("{}/{}".format(*each.totals)),
        "change": of_change(
            lambda each: Number(f"{each.relative:+.0f} % {each.mark or ' '}" * math.isfinite(each.relative))
        ),
        "in points": of_change(_points),
        "p": of_change(lambda each: _p_value(each.estimate.p_value if each.estimate else math.nan)),
        "paper": lambda each: number(each.paper, "g"),
        "enrolment s": lambda each: number(each.enrolment_s),
        "unfinished": lambda each: Number(each.failed or ""),
    }
    columns = {heading: [show(result) for result in results] for heading, show in cells.items()}
    columns = {heading: values for heading, values in columns.items() if any(values)}
    return Table(name, title, list(columns), list(zip(*columns.values(), strict=True)))


def _field(field: str) -> Callable[[Result], str]:
    return lambda result: str(getattr(result, field))


def _points(change: Change) -> Number:
    assert change.estimate is not None
    return Number(f"{change.estimate.value:+.2f} {interval(change.estimate.low, change.estimate.high, '+.1f')}".strip())


def _p_value(value: float) -> Number:
    return Number("<0.001") if value < 0.001 else number(value, ".3f")


def _place(result: Result, across: str) -> tuple[str, str]:
    """The column of a result, and what is left of its setting."""
    if across != "setting":
        return getattr(result, across), result.setting
    rest, _, last = result.setting.rpartition(",")
    return last, rest


def pivot_sheet(
    name: str,
    title: str,
    results: Sequence[Result],
    across: str,
    show: Callable[[Result], str],
    mean: Callable[[Result], float] | None = None,
    form: str = ".1f",
) -> Table:
    """One column for each value of `across`. With `mean`, rows that are full get the mean of that too."""
    fields = _labels(results, *([] if across == "setting" else [across]))
    grid: dict[tuple[str, ...], dict[str, Result]] = {}
    for result in results:
        column, setting = _place(result, across)
        grid.setdefault(tuple(setting if field == "setting" else getattr(result, field) for field in fields), {})[
            column
        ] = result
    used = [index for index in range(len(fields)) if any(label[index] for label in grid)]
    columns = list(dict.fromkeys(_place(result, across)[0] for result in results))
    mean = mean if len(columns) > 2 and all(len(own) == len(columns) for own in grid.values()) else None
    rows = [
        [
            *(label[index] for index in used),
            *(show(own[column]) if column in own else Number("") for column in columns),
            *([number(fmean(map(mean, own.values())), form)] if mean else []),
        ]
        for label, own in grid.items()
    ]
    headings = [
        *(_heading(fields[index]) for index in used),
        *(column or "-" for column in columns),
        *["mean"] * bool(mean),
    ]
    return Table(name, title, headings, rows)


def wer_pivot(name: str, title: str, results: Sequence[Result], changes: Mapping[Result, Change], across: str) -> Table:
    def show(result: Result) -> str:
        estimate = result.estimate
        margin = f" ±{estimate.high - estimate.value:.1f}" if math.isfinite(estimate.high) else ""
        mark = f" {changes[result].mark}".rstrip() if result in changes else ""
        return Number(f"{estimate.value:.1f}{margin}{mark}" + ("" if result.paper is None else f" ({result.paper:g})"))

    return pivot_sheet(
        name, title, results, across, show, (lambda each: each.estimate.value) if across == "condition" else None
    )
