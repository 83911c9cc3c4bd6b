"""CPU time and peak memory of other programs."""

import os
import shlex
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}

# Linux starts a child's peak memory at that of its parent. A bare interpreter in between keeps a large
# caller out of the figure, and its own time is not counted.
_LAUNCHER = """
import os, signal, sys
pid = os.posix_spawnp(
    sys.argv[1], sys.argv[1:], os.environ,
    file_actions=[(os.POSIX_SPAWN_DUP2, 2, 1)], setsigdef=[signal.SIGPIPE],
)
_, status, usage = os.wait4(pid, 0)
print(os.waitstatus_to_exitcode(status), usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""
_MAXRSS_PER_MB = 2**20 if sys.platform == "darwin" else 2**10
_LOG_LINES_SHOWN = 10


@dataclass(frozen=True)
class Cost:
    """User plus system time, and the resident memory of the largest single process.

    The sum of two costs is that of running one after the other: `sum(costs, Cost())`.
    """

    cpu_s: float = 0.0
    peak_mb: float = 0.0

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.cpu_s + other.cpu_s, max(self.peak_mb, other.peak_mb))


class CommandError(RuntimeError):
    """A measured command failed."""


def measure(
    command: str | Sequence[str | Path],
    *,
    log: Path | None = None,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
) -> Cost:
    """Run a command and return its cost, with that of every child that it waited for.

    A string is a bash pipeline, which fails if any part of it does; a sequence is a program and its
    arguments. Both output streams are appended to `log`, or go to standard error without one. `env` is
    laid over the current environment.
    """
    text = command if isinstance(command, str) else shlex.join(map(str, command))
    if log is not None:
        log.parent.mkdir(parents=True, exist_ok=True)
    with (log or Path(os.devnull)).open("a", encoding="utf-8") as stream:
        print(f"# {text}", file=stream, flush=True)
        report = subprocess.run(
            [sys.executable, "-I", "-S", "-c", _LAUNCHER, "bash", "-e", "-o", "pipefail", "-c", text],
            cwd=cwd,
            env={**os.environ, **(env or {})},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=stream if log else None,
            text=True,
            check=True,
        )
    status, cpu_s, maxrss = report.stdout.split()
    if int(status):
        message = [f"Exit status {status} from: {text}"]
        if log is not None:
            lines = log.read_text(encoding="utf-8", errors="replace").splitlines()
            message += [f"{log} ends with:", *lines[-_LOG_LINES_SHOWN:]]
        raise CommandError("\n".join(message))
    return Cost(float(cpu_s), int(maxrss) / _MAXRSS_PER_MB)


class Shell:
    """Runs pipelines in one folder, on one thread each, and adds up what they cost."""

    def __init__(self, folder: Path, programs: Path) -> None:
        self.folder = folder.resolve()
        search_path = f"{programs.resolve()}{os.pathsep}{os.environ.get('PATH', os.defpath)}"
        self._env = {**ONE_THREAD, "PATH": search_path, "LC_ALL": "C"}
        self._cost = Cost()

    def run(self, log: str, *pipeline: str, cwd: Path | None = None) -> None:
        """Run commands with a pipe between each and the next; `log` is relative to the folder."""
        command = " | ".join(pipeline)
        self._cost += measure(command, log=self.folder / log, cwd=cwd or self.folder, env=self._env)

    def take_cost(self) -> Cost:
        """The cost of all that ran since the last call."""
        cost, self._cost = self._cost, Cost()
        return cost
