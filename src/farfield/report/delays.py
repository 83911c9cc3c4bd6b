"""The delays of live systems, beside the error rates of a table."""

from collections.abc import Sequence

import numpy as np

from farfield.io.text import read_table
from farfield.report.results import Result
from farfield.report.table import Table, label_columns, number

_NOTE = (
    "Seconds of audio from a phrase's last word until it is given out. Computing takes no time here, so that the "
    "figures repeat. Rows without them wait for the whole recording."
)


def _delays_s(result: Result) -> list[float]:
    paths = [result.root / decode / "spk2delays" for decode in result.decodes]
    lines = (line for path in paths if path.exists() for line in read_table(path).values())
    return [float(delay) for line in lines for delay in line.value.split()]


def delay_table(name: str, results: Sequence[Result]) -> Table | None:
    """A row for each result, or None if none is live."""
    delays_s = list(map(_delays_s, results))
    if not any(delays_s):
        return None
    labels = label_columns(results)
    rows = []
    for index, (result, own) in enumerate(zip(results, delays_s, strict=True)):
        quantiles = np.quantile(own, [0.5, 0.95]) if own else (None, None)
        measures = [number(result.estimate.value, ".2f"), *(number(each, ".2f") for each in quantiles)]
        rows.append([*(column[index] for column in labels.values()), *measures, number(len(own) or None, ".0f")])
    columns = [*labels, "WER", "median delay", "95th percentile", "phrases"]
    return Table(f"{name}-delay", "How long the words take", columns, rows, [_NOTE])
