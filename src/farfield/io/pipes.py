"""Commands in scp files. They run only where the user has allowed it."""

import subprocess
from contextvars import ContextVar
from functools import lru_cache

from farfield.errors import InputError
from farfield.io.text import TableLine

ALLOWED = ContextVar("allow_pipes", default=False)
"""Whether the run that this job belongs to was given --allow-pipes."""


def command_in(entry: TableLine, *, allow_pipes: bool) -> str | None:
    """The shell command of an entry that ends in `|`, or None for a file. Refuses it without `allow_pipes`."""
    if not entry.value.endswith("|"):
        return None
    if not allow_pipes:
        raise InputError(
            f"{entry.where}: this entry is a command: {entry.value}\n"
            "If you trust the file, run its commands with --allow-pipes."
        )
    return entry.value[:-1].strip()


@lru_cache(maxsize=1)  # the segments of a recording follow each other
def output_of(command: str, place: str) -> bytes:
    """The standard output of a shell command. `place` starts the message if it fails."""
    result = subprocess.run(command, shell=True, capture_output=True, stdin=subprocess.DEVNULL)
    if result.returncode:
        stderr = result.stderr.decode(errors="replace").strip()
        raise InputError(f"{place}the command failed with status {result.returncode}: {command}\n{stderr}")
    return result.stdout
