"""Locks that the system lifts when their holder dies, however it dies."""

import errno
import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from farfield.errors import InputError, warn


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
            except OSError as error:
                if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
                    raise
                warn(
                    "this file system has no locks (flock), so nothing keeps two runs apart. Start only one at a "
                    "time in this folder, or choose another with --workdir.",
                    once="no locks",
                )
                break
        yield
