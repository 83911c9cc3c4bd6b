"""One job, from its ticket to its stamp."""

import gc
import json
import logging
import os
import pkgutil
import resource
import sys
import time
import traceback
from pathlib import Path
from typing import Any

import farfield
from farfield.errors import InputError, describe
from farfield.io import atomic, pipes
from farfield.io.stamp import Stamp, read_stamp, write_stamp
from farfield.runtime import configure_process
from farfield.workflow.events import tell
from farfield.workflow.fingerprints import Fingerprints, digest, file_sha256
from farfield.workflow.layout import STATE
from farfield.workflow.locks import locked
from farfield.workflow.staleness import output_digest, output_hashes
from farfield.workflow.warm import WATCHED

_PROGRESS_EVERY_S = 15.0
_PACKAGES = (
    "numpy",
    "scipy",
    "numba",
    "pyroomacoustics",
    "soundfile",
    "soxr",
    "matplotlib",
    "ctranslate2",
    "transformers",
)


class _Messages(logging.Handler):
    def __init__(self, job: str) -> None:
        super().__init__()
        self.job, self.last = job, time.monotonic()
        self.warnings: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self.warnings.append(record.getMessage().removeprefix("warning: "))
            self.say("warning", record.getMessage())
        elif time.monotonic() - self.last > _PROGRESS_EVERY_S:
            self.last = time.monotonic()
            self.say("progress", record.getMessage())

    def say(self, kind: str, text: str) -> None:
        if WATCHED in os.environ:
            tell(kind, self.job, text)
        else:
            print(f"{self.job}: {text}", file=sys.stderr)


def _run(ticket: dict[str, Any], messages: _Messages) -> None:
    folder, fingerprints = Path(ticket["folder"]), Fingerprints()
    pipes.ALLOWED.set(ticket["allow_pipes"])
    for path in (*(folder / name for name in ticket["outdated"]), *folder.glob(".*.part"), *folder.glob("wav/.*.part")):
        path.unlink(missing_ok=True)
    inputs = {}
    for name in ticket["after"]:
        if (earlier := read_stamp(Path(name))) is None:
            raise InputError(f"{name} is missing or damaged. Run the same command again.")
        inputs[name] = output_digest(earlier, output_hashes(earlier, fingerprints))
    arguments = {key: value for key, value in ticket["settings"].items() if key != "fingerprint"}
    # Imports make many objects that live to the end, and which the collector would go through again and again.
    gc.disable()
    action = pkgutil.resolve_name(ticket["action"])
    gc.freeze()
    gc.set_threshold(50_000)
    gc.enable()
    with atomic.recording() as written:
        action(folder, **arguments, **ticket["hints"] or {})
    files = {
        str(path.relative_to(folder)): [path.stat().st_size, path.stat().st_mtime_ns, file_sha256(path)]
        for path in written
        if path.is_relative_to(folder)
    }
    versions = {name: getattr(sys.modules[name], "__version__", "") for name in _PACKAGES if name in sys.modules}
    versions |= {"farfield": farfield.__version__, "python": sys.version.split()[0]}
    usage = resource.getrusage(resource.RUSAGE_SELF)
    cost = round(sum(os.times()[:4]), 2), round(_peak_mb(usage.ru_maxrss))
    record = ticket["stage"], ticket["folder"], ticket["settings"], ticket["code"], inputs, files, versions
    write_stamp(folder / f"{ticket['rule']}.json", Stamp(*record, *cost, messages.warnings[:20]))


def _peak_mb(resident: int) -> float:
    """Linux starts a child's `ru_maxrss` at its parent's, so its own high-water mark is read where there is one."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resident / (2**20 if sys.platform == "darwin" else 1024)


def run_ticket(path: str) -> int:
    """The exit status."""
    configure_process()
    ticket, started = json.loads(Path(path).read_bytes()), time.monotonic()
    messages = _Messages(f"{ticket['rule']} {ticket['folder']}")
    logging.getLogger("farfield").addHandler(messages)
    logging.getLogger("farfield").setLevel(logging.INFO)
    try:
        with locked(STATE / "locks" / digest(messages.job), f"{ticket['folder']} is being written by another run.", 30):
            _run(ticket, messages)
    except (InputError, OSError, MemoryError) as error:
        messages.say("error", describe(error))
        return 2
    except KeyboardInterrupt:
        return 130
    except Exception:
        messages.say("crash", f"{messages.job}\n{traceback.format_exc()}")
        return 1
    messages.say("done", f"{time.monotonic() - started:.1f} s")
    return 0
