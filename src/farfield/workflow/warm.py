"""What a job's process does before its work. It imports little, for the work is mostly done elsewhere.

In a local run, `stages.forks` listens on a socket and does each job in a fork that has its imports already.
"""

import _socket
import _thread
import os
import time

SOCKET = "FARFIELD_FORKS"  # in the environment of jobs that may hand their tickets over
WATCHED = "FARFIELD_RUN"  # in the environment of jobs that `farfield run` started


def watch_parent() -> None:
    """Jobs outlive a killed Snakemake, and would then write beside the next run."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent != 1:
            time.sleep(0.1)
        os._exit(1)

    if parent != 1 or WATCHED in os.environ:
        _thread.start_new_thread(watch, ())


def hand_over(ticket: str) -> int | None:
    """The exit status of the job's fork, or None if nothing listens. The fork ends when this process does."""
    line = _socket.socket(_socket.AF_UNIX, _socket.SOCK_STREAM)
    try:
        line.connect(os.environ[SOCKET])
        line.sendall(os.fsencode(ticket))
    except (KeyError, OSError):
        return None
    try:
        return int(line.recv(8) or 1)
    except OSError:
        return 1
    except KeyboardInterrupt:
        return 130
