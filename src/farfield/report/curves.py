"""A sweep as curves: its last key along the x axis, and a panel for each value of its further keys."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

from farfield.report.labels import quantity, setting_label, varying_fields
from farfield.report.results import Result

# Okabe and Ito's colours, with a marker and a line of its own for each, so that they can be told apart in grey.
COLOURS = ("#000000", "#E69F00", "#0072B2", "#D55E00", "#56B4E9", "#009E73", "#CC79A7")
WER = "WER (%)"
_MARKERS = "osD^vPX<>*"
_LINES = ("-", "--", "-.", (0, (3, 1, 1, 1, 1, 1)))
_PANEL_INCHES = 1.7  # at least
_DODGE = 0.012  # of the axis's span, between the intervals of neighbouring curves
_MOST_TICKS = 8
_LOGARITHMIC_SPAN = 50  # the largest swept value over the least, from which the axis is logarithmic


class SweepPoint(NamedTuple):
    """A setting such as `taps=20,snr_db=5`: its last `key` and `value`, and the `rest` before them."""

    key: str
    value: float
    rest: str


def sweep_point(result: Result) -> SweepPoint | None:
    """None unless the setting ends in a number."""
    rest, _, last = result.setting.rpartition(",")
    key, _, value = last.partition("=")
    try:
        return SweepPoint(key, float(value), rest)
    except ValueError:
        return None


Panels = dict[str, dict[str, list[Result]]]
"""The results of each curve by its label, in each panel by its title."""


def arranged(results: Sequence[Result], names: Mapping[str, str]) -> Panels:
    """Where nothing else tells curves apart, the key before the last does. A row outside a panel's key is in each."""
    fields = varying_fields(results)
    rows = []
    for result in results:
        point = sweep_point(result)
        parts = list(filter(None, (point.rest if point else result.setting).split(",")))
        swept = [part for part in parts if "=" in part]
        of_panel = (swept if fields else swept[:-1]) if point else []
        of_curve = setting_label(",".join(part for part in parts if part not in of_panel), names)
        labels = [names.get(getattr(result, field), getattr(result, field)) for field in fields]
        label = " ".join(filter(None, [*labels, of_curve])) or names.get(result.system, result.system)
        rows.append((setting_label(",".join(of_panel), names), label + " †" * result.is_oracle, result))
    panels: Panels = {title: {} for title, _, _ in rows if title} or {"": {}}
    for title, label, result in rows:
        for curves in [panels[title]] if title else panels.values():
            curves.setdefault(label, []).append(result)
    return panels


def grid_of(panels: Panels, width_inches: float) -> tuple[int, int]:
    """Rows and columns. With two further keys, the first has the rows if the width allows."""
    most = max(1, int(width_inches / _PANEL_INCHES))
    second_values = {title.partition(", ")[2] for title in panels}
    columns = len(second_values) if 1 < len(second_values) <= most else min(len(panels), most)
    return math.ceil(len(panels) / columns), columns


def draw_curves(figure: Any, panels: Panels, names: Mapping[str, str], measure: str) -> None:
    """The `measure` over the swept value, with its intervals as bars. A result outside the sweep is a level line."""
    grid = figure.subplots(*grid_of(panels, figure.get_figwidth()), sharex=True, sharey=True, squeeze=False).ravel()
    labels = list(dict.fromkeys(label for curves in panels.values() for label in curves))
    styles = dict(zip(labels, zip(cycle(COLOURS), cycle(_MARKERS), cycle(_LINES)), strict=False))
    results = [result for curves in panels.values() for curve in curves.values() for result in curve]
    points = list(filter(None, map(sweep_point, results)))
    values = sorted({point.value for point in points})
    is_logarithmic = values[0] > 0 and values[-1] / values[0] >= _LOGARITHMIC_SPAN
    place = math.log10 if is_logarithmic else float
    span = place(values[-1]) - place(values[0])
    handles = {}
    for axes, (title, curves) in zip(grid, panels.items(), strict=False):
        for label, curve in curves.items():
            shift = _DODGE * span * (labels.index(label) - (len(labels) - 1) / 2)
            handles[label] = _draw_curve(axes, curve, place, shift, *styles[label])
        axes.set_title(title.replace(", ", "\n"), fontsize="medium")
    for axes in grid[len(panels) :]:
        axes.remove()
    if measure == WER:
        grid[0].set_ylim(bottom=0)
    if is_logarithmic or len(values) <= _MOST_TICKS:
        ticks = values[:: math.ceil(len(values) / _MOST_TICKS)]
        grid[0].set_xticks(list(map(place, ticks)), [f"{value:g}" for value in ticks])
    has_published = any(result.paper is not None and sweep_point(result) for result in results)
    _, columns = grid_of(panels, figure.get_figwidth())
    for axes in grid[::columns]:
        axes.set_ylabel(measure + ("; dotted: the paper" if has_published else ""))
    for axes in grid[: len(panels)][-columns:]:
        axes.set_xlabel(quantity(points[0].key, names))
        axes.tick_params(labelbottom=True)
    columns = legend_columns(labels, figure.get_figwidth())
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=columns, frameon=False)


def legend_columns(labels: Sequence[str], width_inches: float) -> int:
    return max(1, min(len(labels), int(width_inches / (0.6 + 0.065 * max(map(len, labels))))))


def _draw_curve(
    axes: Any,
    curve: Sequence[Result],
    place: Callable[[float], float],
    shift: float,
    colour: str,
    marker: str,
    line: Any,
) -> Any:
    swept = sorted(
        ((point.value, result) for result in curve if (point := sweep_point(result))), key=lambda pair: pair[0]
    )
    if not swept:
        return axes.axhline(curve[0].estimate.value, color=colour, linestyle=line, linewidth=0.8)
    places = [place(value) + shift for value, _ in swept]
    estimates = [result.estimate for _, result in swept]
    axes.vlines(places, [each.low for each in estimates], [each.high for each in estimates], colour, linewidth=0.5)
    published = [result.paper for _, result in swept]
    if None not in published:
        axes.plot(places, published, ":", color=colour, linewidth=0.8)
    wers = [each.value for each in estimates]
    return axes.plot(places, wers, marker=marker, linestyle=line, color=colour, markersize=3.5, linewidth=1)[0]
