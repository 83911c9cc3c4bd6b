"""Running the stale jobs of a plan through Snakemake."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TextIO

from farfield.errors import InputError, suggestion
from farfield.io import atomic
from farfield.workflow.events import Progress
from farfield.workflow.job import Job
from farfield.workflow.layout import STATE, share_folder
from farfield.workflow.rules import Rules
from farfield.workflow.warm import SOCKET, WATCHED

_LOG = STATE / "snakemake.log"
_SOCKET = STATE / "forks.socket"
_LOW_DISK_BYTES = 5_000_000


def profile_folder(name: str) -> Path:
    found = {path.name: path for root in (share_folder(), Path()) for path in root.glob("config/profiles/*")}
    folder = found.get(name, Path(name))
    if not (folder / "config.yaml").is_file():
        raise InputError(f'There is no profile "{name}". {suggestion(name, found)}')
    return folder


@contextlib.contextmanager
def _into_log() -> Iterator[TextIO]:
    """Send what Snakemake and the jobs print to a file. The terminal's stderr is handed out."""
    sys.stdout.flush()
    saved = os.dup(1), os.dup(2)
    with _LOG.open("wb") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    try:
        with os.fdopen(saved[1], "w", closefd=False, errors="backslashreplace") as screen:
            yield screen
    finally:
        for number, (stream, descriptor) in enumerate(zip((sys.stdout, sys.stderr), saved, strict=True), 1):
            with contextlib.suppress(OSError):
                stream.flush()
            os.dup2(descriptor, number)
            os.close(descriptor)


@contextlib.contextmanager
def _forks() -> Iterator[None]:
    """Serve jobs by `stages.forks`. Where the file system has no sockets, they run on their own."""
    with socket.socket(socket.AF_UNIX) as pipeline:
        try:
            _SOCKET.unlink(missing_ok=True)
            pipeline.bind(str(_SOCKET))
            _SOCKET.chmod(0o600)
            pipeline.listen(socket.SOMAXCONN)
        except OSError:
            yield
            return
        command = [sys.executable, "-P", "-m", "farfield.stages.forks", str(pipeline.fileno())]
        server = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[pipeline.fileno()])
    os.environ[SOCKET] = str(_SOCKET)
    try:
        with server:
            yield
    finally:
        del os.environ[SOCKET]
        _SOCKET.unlink(missing_ok=True)


def _snakemake(arguments: list[str], cores: int) -> bool:
    from snakemake.cli import args_to_api, parse_args
    from snakemake.exceptions import print_exception

    try:
        parser, options = parse_args(arguments)
        if options.executor not in (None, "local"):
            return bool(args_to_api(options, parser))
        # No flag lifts the rate limit, under which each finished job adds a scheduling round to every second.
        options.max_jobs_per_timespan, options.scheduler_subsample = None, 4 * cores
        with _forks():
            return bool(args_to_api(options, parser))
    except SystemExit as finished:
        return not finished.code
    except Exception as error:
        print_exception(error)
        return False


def launch(
    rules: Rules, stale: Sequence[Job], overrides: Mapping[str, Any], cores: int, profile: Path, progress: Progress
) -> int:
    """The exit status. Snakemake runs in this process, so the jobs can tell when it is gone."""
    for job in stale:
        rules.ticket(job)
    needed = {earlier.stamp for job in stale for earlier in job.after}
    atomic.write_json(STATE / "config.json", overrides)
    # Our stamps say what is finished, and Snakemake's own records would only contradict them.
    shutil.rmtree(".snakemake/incomplete", ignore_errors=True)
    for job in stale:
        Path(job.stamp).unlink(missing_ok=True)
    arguments = [job.stamp for job in stale if job.stamp not in needed]
    arguments += ["--snakefile", str(share_folder() / "Snakefile"), "--configfile", str(STATE / "config.json")]
    arguments += ["--profile", str(profile), "--cores", str(cores)]
    os.environ[WATCHED], Rules.running = "1", rules
    with _into_log() as screen, progress.following(screen):
        succeeded = _snakemake(arguments, cores)
    if succeeded:
        return 0
    if not progress.failures and shutil.disk_usage(".").free < _LOW_DISK_BYTES:
        raise InputError(f"{Path.cwd()}: No space left on device. Make room, and run the same command again.")
    if bad_input := [text for kind, text in progress.failures if kind == "error"]:
        raise InputError(bad_input[0])
    if progress.failures:
        print(f"{progress.failures[0][1]}\nerror: a stage failed. This is a fault in farfield.", file=sys.stderr)
        return 1
    print(f"The run stopped early; {_LOG} tells why. The same command carries on from here.", file=sys.stderr)
    return 130 if "Terminating processes on user request" in _LOG.read_text(errors="replace") else 1
