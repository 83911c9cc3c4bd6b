"""Plots of tables: curves over a sweep, bars, and a map of a room's areas."""

import io
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from farfield.io import atomic
from farfield.report.results import Result
from farfield.report.table import varies

_MAX_BARS = 30
_MAX_CURVES = 10


@dataclass(frozen=True)
class Picture:
    title: str
    png: bytes


class AreaGrid(NamedTuple):
    """A grid of talker areas in a room, numbered from 1, row by row."""

    rows: int
    columns: int


class _SweepPoint(NamedTuple):
    """A setting such as `taps=20,snr_db=5`: its last `key` and `value`, and the `rest` before them."""

    key: str
    value: float
    rest: str


def area_grid(condition: Mapping[str, Any]) -> AreaGrid | None:
    """The areas that a condition's settings place its talkers in, if they have any."""
    areas = condition.get("talker", {}).get("areas")
    return AreaGrid(areas["rows"], areas["columns"]) if areas else None


def new_figure(width: float, height: float) -> Any:
    """A matplotlib figure in the reports' style. The size is in inches."""
    import matplotlib
    from matplotlib.figure import Figure

    matplotlib.rcParams.update(
        {"text.parse_math": False, "font.size": 9, "axes.spines.top": False, "axes.spines.right": False}
    )
    return Figure((width, height), layout="constrained")


def save(figure: Any, stem: Path) -> bytes:
    """Write `STEM.pdf` and `STEM.png`, and return the PNG."""
    for kind, metadata in (("pdf", {"CreationDate": None}), ("png", None)):
        content = io.BytesIO()
        figure.savefig(content, format=kind, dpi=110, metadata=metadata)
        atomic.write_bytes(stem.with_name(f"{stem.name}.{kind}"), content.getvalue())
        figure.set_layout_engine("none")  # keep the first layout, so that both files agree
    return content.getvalue()


def _sweep_point(result: Result) -> _SweepPoint | None:
    """None unless the setting ends in a number."""
    rest, _, last = result.setting.rpartition(",")
    key, _, value = last.partition("=")
    try:
        return _SweepPoint(key, float(value), rest)
    except ValueError:
        return None


def _sweep_points(results: Sequence[Result]) -> list[_SweepPoint]:
    return [point for point in map(_sweep_point, results) if point]


def _label(result: Result, results: Sequence[Result], setting: str) -> str:
    """What tells `result` from the other `results`, followed by `setting`."""
    fields = [field for field in ("origin", "condition", "system", "model") if varies(results, field)]
    names = [getattr(result, field) for field in fields or ["system"]]
    return " ".join(filter(None, [*names, setting]))


def table_plot(name: str, title: str, results: Sequence[Result], areas: AreaGrid | None = None) -> Any:
    """A matplotlib figure of a table, or None if no kind of plot suits it.

    Results by area give a map, a sweep gives curves, and any other table named `figure...` gives bars.
    """
    points = _sweep_points(results)
    is_paper_figure = name.startswith("figure")
    fewest_for_curves = 3 if is_paper_figure else 2
    if areas and points and all(point.key == "position" for point in points):
        figure = _area_map(results, areas)
    elif len({point.value for point in points}) >= fewest_for_curves and "position" not in points[0].rest:
        figure = _curves(results, points[0].key)
    elif is_paper_figure and len(results) <= _MAX_BARS:
        figure = _bars(results)
    else:
        return None
    figure.suptitle(textwrap.fill(title or name, 90))
    return figure


def _curves(results: Sequence[Result], swept_key: str) -> Any:
    """WER over the swept value, with its interval shaded. A result outside the sweep is a dashed level line."""
    figure = new_figure(7.5, 3.8)
    axes = figure.subplots()
    curves: dict[str, list[Result]] = {}
    for result in results:
        point = _sweep_point(result)
        label = _label(result, results, point.rest if point else result.setting)
        curves.setdefault(label, []).append(result)
    lines = []
    for index, curve in enumerate(curves.values()):
        colour = f"C{index % _MAX_CURVES}"
        style = "-" if index < _MAX_CURVES else "-."
        swept_values = [point.value for point in _sweep_points(curve)]
        wers = [result.estimate.value for result in curve]
        if not swept_values:
            lines.append(axes.axhline(wers[0], color=colour, linestyle="--", linewidth=1))
            continue
        lines += axes.plot(swept_values, wers, "o", linestyle=style, color=colour, markersize=4)
        lows = [result.estimate.low for result in curve]
        highs = [result.estimate.high for result in curve]
        axes.fill_between(swept_values, lows, highs, color=colour, alpha=0.08, linewidth=0)
        published = [result.paper for result in curve]
        if None not in published:
            axes.plot(swept_values, published, ":", color=colour, linewidth=1)
    has_published = any(result.paper is not None and _sweep_point(result) for result in results)
    axes.set(xlabel=swept_key, ylabel="WER, % (dotted: the paper)" if has_published else "WER, %", ylim=(0, None))
    figure.legend(lines, list(curves), loc="outside right center", frameon=False, fontsize=8)
    return figure


def _bars(results: Sequence[Result]) -> Any:
    """A bar for each WER with its interval, coloured by condition. Diamonds mark the paper's figures."""
    figure = new_figure(7.5, 1.1 + 0.26 * len(results))
    axes = figure.subplots()
    rows = range(len(results))
    conditions = list(dict.fromkeys(result.condition for result in results))
    colours = [f"C{conditions.index(result.condition)}" for result in results]
    estimates = [result.estimate for result in results]
    wers = [estimate.value for estimate in estimates]
    below = [max(0.0, estimate.value - estimate.low) for estimate in estimates]
    above = [max(0.0, estimate.high - estimate.value) for estimate in estimates]
    axes.barh(rows, wers, xerr=[below, above], color=colours, alpha=0.75, error_kw={"linewidth": 0.8})
    published = {row: result.paper for row, result in enumerate(results) if result.paper is not None}
    if published:
        axes.plot(list(published.values()), list(published), "kD", markersize=4, label="the paper")
        axes.legend(frameon=False)
    axes.set_yticks(rows, [_label(result, results, result.setting) for result in results])
    axes.set(xlabel="WER, %", ylim=(len(results) - 0.5, -0.5))
    return figure


def _area_map(results: Sequence[Result], areas: AreaGrid) -> Any:
    """The room from above for each system, with the WER in each of its areas."""
    systems: dict[str, dict[int, float]] = {}  # WERs by area, counted from 0
    for result in results:
        point = _sweep_point(result)
        if point:
            wers = systems.setdefault(_label(result, results, ""), {})
            wers[int(point.value) - 1] = result.estimate.value
    figure = new_figure(2.5 * len(systems), 3.6)
    (panels,) = figure.subplots(1, len(systems), squeeze=False)
    highest_wer = max(max(wers.values()) for wers in systems.values()) or 1
    for axes, (label, wers) in zip(panels, systems.items(), strict=True):
        grid = []
        for row in range(areas.rows):
            grid.append([wers.get(row * areas.columns + column, float("nan")) for column in range(areas.columns)])
        axes.imshow(grid, origin="lower", cmap="Oranges", vmin=0, vmax=1.3 * highest_wer)
        for area, wer in wers.items():
            row, column = divmod(area, areas.columns)
            axes.text(column, row, f"area {area + 1}\n{wer:.1f} %", ha="center", va="center")
        axes.set(title=label, xticks=[], yticks=[], xlabel="from above, with y upward")
    return figure
