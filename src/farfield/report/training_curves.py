"""The curves of the trainings behind a report's rows."""

from collections.abc import Iterator
from pathlib import Path

from farfield.io.tsv import read_tsv
from farfield.neural.checkpoints import CURVE_FILE
from farfield.report.job_records import Stamps
from farfield.report.plots import WIDTH_INCHES, Picture, as_png, new_figure

_MOST_COLUMNS = 3


def training_curves(stamps: Stamps) -> Iterator[Picture]:
    """A picture for each training that has logged anything."""
    for (root, _), stamp in stamps.items():
        path = root / stamp.folder / CURVE_FILE
        if CURVE_FILE in stamp.files and path.exists() and (curves := _read_curves(path)):
            title = f"The training of {stamp.folder}"
            yield Picture(title, _drawn(title, curves))


def _read_curves(path: Path) -> dict[str, list[tuple[float, float]]]:
    """The epochs and values of each column."""
    curves: dict[str, list[tuple[float, float]]] = {}
    for _, row in read_tsv(path, ("epoch",)):
        for name, text in row.items():
            if name != "epoch" and text:
                curves.setdefault(name, []).append((float(row["epoch"]), float(text)))
    return curves


def _drawn(title: str, curves: dict[str, list[tuple[float, float]]]) -> bytes:
    """`loss` and `dev_loss` share a panel, and so do any other such pairs."""
    panels = list(dict.fromkeys(name.removeprefix("dev_") for name in curves))
    columns = min(len(panels), _MOST_COLUMNS)
    rows = -(-len(panels) // columns)
    figure = new_figure(WIDTH_INCHES["page"], 2.2 * rows)
    figure.suptitle(title)
    for number, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, number, xlabel="epoch")
        for name in (name for name in curves if name.removeprefix("dev_") == panel):
            axes.plot(*zip(*curves[name], strict=True), marker=".", markersize=3, label=name)
        axes.legend(frameon=False)
    return as_png(figure)
