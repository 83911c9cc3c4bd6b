"""Plots of tables: curves over a sweep, bars, and a map of a room's areas."""

import io
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from farfield.io import atomic
from farfield.report.results import Result

_MAX_BARS = 30
_MAX_CURVES = 10


@dataclass(frozen=True)
class Picture:
    title: str
    png: bytes


def new_figure(width: float, height: float) -> Any:
    import matplotlib
    from matplotlib.figure import Figure

    matplotlib.rcParams.update(
        {"text.parse_math": False, "font.size": 9, "axes.spines.top": False, "axes.spines.right": False}
    )
    return Figure((width, height), layout="constrained")


def save(figure: Any, stem: Path) -> bytes:
    """Write a PDF and a PNG, and return the PNG."""
    for kind, metadata in (("pdf", {"CreationDate": None}), ("png", None)):
        content = io.BytesIO()
        figure.savefig(content, format=kind, dpi=110, metadata=metadata)
        atomic.write_bytes(stem.with_name(f"{stem.name}.{kind}"), content.getvalue())
        figure.set_layout_engine("none")
    return content.getvalue()


def _point(result: Result) -> tuple[str, float, str] | None:
    """The swept key, its value and the rest of the setting, where the last swept value is a number."""
    rest, _, last = result.setting.rpartition(",")
    key, _, value = last.partition("=")
    try:
        return key, float(value), rest
    except ValueError:
        return None


def _label(result: Result, results: Sequence[Result], setting: str) -> str:
    fields = [
        field
        for field in ("origin", "condition", "system", "model")
        if len({getattr(each, field) for each in results}) > 1
    ]
    return " ".join(filter(None, [*(getattr(result, field) for field in fields or ["system"]), setting]))


def table_plot(name: str, title: str, results: Sequence[Result], areas: Any = None) -> Any:
    """Curves for a sweep, a map for areas, bars for a table that is a paper's figure, and otherwise None."""
    points = [point for result in results if (point := _point(result))]
    if areas and points and all(key == "position" for key, _, _ in points):
        figure = _map(results, areas)
    elif (
        len({value for _, value, _ in points}) > (2 if name.startswith("figure") else 1)
        and "position" not in points[0][2]
    ):
        figure = _curves(results, points[0][0])
    elif name.startswith("figure") and len(results) <= _MAX_BARS:
        figure = _bars(results)
    else:
        return None
    figure.suptitle(textwrap.fill(title or name, 90))
    return figure


def _curves(results: Sequence[Result], key: str) -> Any:
    figure = new_figure(7.5, 3.8)
    axes, curves = figure.subplots(), dict[str, list[Result]]()
    for result in results:
        point = _point(result)
        curves.setdefault(_label(result, results, point[2] if point else result.setting), []).append(result)
    lines = []
    for index, own in enumerate(curves.values()):
        colour, style = f"C{index % _MAX_CURVES}", "-" if index < _MAX_CURVES else "-."
        places = [point[1] for each in own if (point := _point(each))]
        if not places:
            lines.append(axes.axhline(own[0].estimate.value, color=colour, linestyle="--", linewidth=1))
            continue
        lines += axes.plot(
            places, [each.estimate.value for each in own], "o", linestyle=style, color=colour, markersize=4
        )
        axes.fill_between(
            places,
            [each.estimate.low for each in own],
            [each.estimate.high for each in own],
            color=colour,
            alpha=0.08,
            linewidth=0,
        )
        if all(each.paper is not None for each in own):
            axes.plot(places, [each.paper for each in own], ":", color=colour, linewidth=1)
    published = " (dotted: the paper)" if any(each.paper is not None and _point(each) for each in results) else ""
    axes.set(xlabel=key, ylabel=f"WER, %{published}", ylim=(0, None))
    figure.legend(lines, list(curves), loc="outside right center", frameon=False, fontsize=8)
    return figure


def _bars(results: Sequence[Result]) -> Any:
    figure = new_figure(7.5, 1.1 + 0.26 * len(results))
    axes, places = figure.subplots(), range(len(results))
    conditions = list(dict.fromkeys(each.condition for each in results))
    margins = [
        [max(0.0, each.estimate.value - each.estimate.low) for each in results],
        [max(0.0, each.estimate.high - each.estimate.value) for each in results],
    ]
    colours = [f"C{conditions.index(each.condition)}" for each in results]
    axes.barh(
        places,
        [each.estimate.value for each in results],
        xerr=margins,
        color=colours,
        alpha=0.75,
        error_kw={"linewidth": 0.8},
    )
    if published := [
        (each.paper, place) for place, each in zip(places, results, strict=True) if each.paper is not None
    ]:
        axes.plot(*zip(*published, strict=True), "kD", markersize=4, label="the paper")
        axes.legend(frameon=False)
    axes.set_yticks(places, [_label(each, results, each.setting) for each in results])
    axes.set(xlabel="WER, %", ylim=(len(results) - 0.5, -0.5))
    return figure


def _map(results: Sequence[Result], areas: dict[str, Any]) -> Any:
    systems: dict[str, dict[int, float]] = {}
    for result in results:
        if point := _point(result):
            systems.setdefault(_label(result, results, ""), {})[int(point[1]) - 1] = result.estimate.value
    figure, columns = new_figure(2.5 * len(systems), 3.6), areas["columns"]
    top = max(rate for own in systems.values() for rate in own.values()) or 1
    for axes, (label, own) in zip(figure.subplots(1, len(systems), squeeze=False)[0], systems.items(), strict=True):
        grid = [
            [own.get(row * columns + column, float("nan")) for column in range(columns)] for row in range(areas["rows"])
        ]
        axes.imshow(grid, origin="lower", cmap="Oranges", vmin=0, vmax=1.3 * top)
        for area, rate in own.items():
            axes.text(area % columns, area // columns, f"area {area + 1}\n{rate:.1f} %", ha="center", va="center")
        axes.set(title=label, xticks=[], yticks=[], xlabel="from above, with y upward")
    return figure
