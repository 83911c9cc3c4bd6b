"""What the simulations measured of their rooms, as a table."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from farfield.io.text import read_json
from farfield.io.tsv import Number
from farfield.report.table import Table, number

_COLUMNS = {  # the label and the format of each key of room.json
    "t60": ("T60 in s", ".2f"),
    "drr_db": ("DRR in dB", ".1f"),
    "c50_db": ("C50 in dB", ".1f"),
    "coherence": ("coherence", ".2f"),
    "snr_db": ("SNR in dB", ".1f"),
}
_NOTE = "Medians over the utterances, from 100 to 7,000 Hz. DRR is the direct-to-reverberant ratio."


def read_room(folder: Path) -> dict[str, Any]:
    """The `room.json` of a simulated set, which is empty if the file is gone."""
    path = folder / "room.json"
    return dict(read_json(path)) if path.exists() else {}


def measure_cells(room: Mapping[str, Any]) -> dict[str, Number]:
    """Each measure by its label. One that the room lacks is empty."""
    return {label: number(room.get(key), form) for key, (label, form) in _COLUMNS.items()}


def acoustics_table(name: str, folders: Mapping[str, str]) -> Table:
    """A row for each condition. `folders` has its simulated set."""
    rows = [[condition, *measure_cells(read_room(Path(folder))).values()] for condition, folder in folders.items()]
    columns = ["condition", *(label for label, _ in _COLUMNS.values())]
    return Table(f"{name}-acoustics", "The rooms, as measured from their responses", columns, rows, [_NOTE])
