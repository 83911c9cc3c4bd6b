"""Ending a process with the run that started it. Jobs outlive a killed Snakemake, and would write beside the next."""

import os
import socket
import threading
import time

_RUN = "FARFIELD_RUN"  # in the environment: the host and the process id of the run


def _run_process() -> int | None:
    """The id of the process that leads the run, if that is on this machine."""
    host, _, process = os.environ.get(_RUN, "").rpartition(":")
    return int(process) if host == socket.gethostname() else None


def lead_the_run() -> None:
    """Make the processes that this one starts end with it."""
    os.environ[_RUN] = f"{socket.gethostname()}:{os.getpid()}"


def join_or_lead_the_run() -> None:
    """For Snakemake, which may have been started by `farfield run`, by a cluster's scheduler or by hand."""
    if _run_process() is None:
        lead_the_run()
    end_with_the_run()


def end_with_the_run() -> None:
    leader = _run_process()
    if leader is None or leader == os.getpid():
        return

    def watch() -> None:
        while True:
            try:
                os.kill(leader, 0)
            except OSError:
                os._exit(1)
            time.sleep(0.1)

    threading.Thread(target=watch, daemon=True).start()
