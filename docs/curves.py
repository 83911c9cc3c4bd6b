"""For each paper, a picture of the gain against the degree of mismatch, with the paper's own point on it."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from claims import read_papers, relative_change, table_results

from farfield.report.plots import as_png, new_figure
from farfield.report.results import Result


@dataclass(frozen=True)
class Curve:
    """The change from the row `worse` to each of the rows `better`, in each condition and setting of a `table`.

    The axis is the WER of `worse`, or else the value of the `setting`. `published` has the paper's points for each row.
    """

    table: str  # corpus/recipe/table
    worse: str
    better: list[str]
    axis: str
    published: dict[str, list[tuple[float, float]]]
    setting: str = ""

    @property
    def recipe(self) -> str:
        return self.table.split("/")[1]

    def points(self, exp: Path, better: str) -> list[tuple[float, float, float]]:
        """The place on the axis, the change in percent, and the half width of its interval."""
        by_mismatch: dict[tuple[str, str], list[Result]] = defaultdict(list)
        for result in table_results(exp, self.table):
            by_mismatch[result.condition, result.setting].append(result)
        points = []
        for results in by_mismatch.values():
            (worse,), (ours,) = ([each for each in results if each.system == name] for name in (self.worse, better))
            place = float(worse.setting.removeprefix(f"{self.setting}=")) if self.setting else worse.estimate.value
            change = relative_change(ours, worse)
            points.append((place, change.value, change.high - change.value))
        return sorted(points)

    def picture(self, exp: Path) -> bytes:
        figure = new_figure(6.0, 2.8)
        axes = figure.subplots()
        axes.axhline(0, color="0.6", linewidth=0.8)
        for number, better in enumerate(self.better):
            places, changes, margins = zip(*self.points(exp, better), strict=True)
            name, colour = better.partition("@")[0], f"C{number}"
            axes.errorbar(places, changes, margins, color=colour, marker="o", markersize=4, capsize=2, label=name)
            for place, change in self.published.get(better, ()):
                axes.plot(place, change, "*", color=colour, markersize=13, markeredgecolor="black")
        axes.plot([], [], "*", color="white", markersize=13, markeredgecolor="black", label="the paper")
        axes.set(xlabel=self.axis, ylabel=f"change in errors from {self.worse}, %")
        figure.legend(loc="outside right center", frameon=False)
        return as_png(figure)


def read_curves() -> list[Curve]:
    return [Curve(**section["curve"]) for section in read_papers().values()]
