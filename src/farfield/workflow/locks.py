"""Locks that the system lifts when their holder dies, however it dies."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from farfield.errors import InputError


@contextmanager
def locked(path: Path, busy: str, patience_s: float) -> Iterator[None]:
    """`busy` is the message if the lock is still held after `patience_s`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    deadline = time.monotonic() + patience_s
    with path.open("a") as file:
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise InputError(busy) from None
                time.sleep(0.05)
        yield
