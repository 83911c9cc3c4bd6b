"""Jobs as forks of one process, which saves each of them a second of imports and of loading kernels.

`python -m farfield.stages.forks FD` serves the listening socket FD until its standard input is closed.
"""

import contextlib
import gc
import importlib
import json
import os
import select
import signal
import socket
import sys
import threading
from pathlib import Path
from typing import NoReturn

from farfield.runtime import configure_process
from farfield.stages.ticket import run_ticket


def _prepare(path: str) -> None:
    """Only farfield's own modules are kept. What fails here fails again in the job, which tells why."""
    with contextlib.suppress(Exception):
        ticket = json.loads(Path(path).read_bytes())
        for target in (ticket["action"], *ticket["modules"]):
            if target.startswith("farfield."):
                importlib.import_module(target.partition(":")[0])
        if "farfield.jit" in sys.modules:
            sys.modules["farfield.jit"].load_cached_kernels()
    gc.freeze()


def _work(line: socket.socket, path: str) -> NoReturn:
    def watch() -> None:
        with contextlib.suppress(OSError):
            line.recv(1)
        os._exit(1)

    status = 1
    try:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        threading.Thread(target=watch, daemon=True).start()
        status = run_ticket(path)
        sys.stdout.flush()
        sys.stderr.flush()
        line.sendall(b"%d" % status)
    finally:
        os._exit(status)


def serve(pipeline: socket.socket) -> None:
    configure_process()
    gc.disable()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    children: set[int] = set()
    while 0 not in select.select([0, pipeline.fileno()], [], [])[0]:
        with pipeline.accept()[0] as line, contextlib.suppress(OSError):
            _prepare(path := os.fsdecode(line.recv(4096)))
            if (child := os.fork()) == 0:
                pipeline.close()
                _work(line, path)
            children.add(child)
        children = {child for child in children if not os.waitpid(child, os.WNOHANG)[0]}
    for child in children:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))
    os._exit(0)
