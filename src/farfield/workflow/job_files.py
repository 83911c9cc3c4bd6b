"""What a job keeps in the folder `log/` beside its outputs."""

from collections.abc import Iterable
from pathlib import Path

from farfield.io import atomic
from farfield.io.stamp import read_stamp

END_OF_LOG = "# Ended with status "
"""Starts the last line of a log. A job that was killed has none."""


def log_path(folder: str, rule: str) -> Path:
    return Path(folder, "log", f"{rule}.log")


def _list_path(folder: str, rule: str) -> Path:
    return Path(folder, "log", f"{rule}.outputs")


def note_outputs(folder: str, rule: str, names: Iterable[str]) -> None:
    """List a job's files apart from its stamp, which is deleted before the job runs again."""
    atomic.write_lines(_list_path(folder, rule), names)


def earlier_outputs(folder: str, rule: str) -> list[str]:
    """The files of the job's last finished run, from its folder. The next run removes them, and no others."""
    stamp, listed = read_stamp(Path(folder, f"{rule}.json")), _list_path(folder, rule)
    if stamp is not None:
        return list(stamp.files)
    return listed.read_text(encoding="utf-8").splitlines() if listed.exists() else []
