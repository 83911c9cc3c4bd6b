"""Running one job: its log, its action, and the stamp that says it is done."""

import contextlib
import gc
import json
import logging
import os
import pkgutil
import resource
import sys
import time
import traceback
from dataclasses import replace
from pathlib import Path
from typing import TextIO

from farfield.chain.user_code import is_built_in
from farfield.errors import InputError, describe, one_run
from farfield.io import atomic, pipes
from farfield.io.download import DOWNLOADS_ALLOWED
from farfield.io.stamp import JOB_IDENTITY, USED, Stamp, file_sha256, read_stamp, write_stamp
from farfield.report.settings import record_of
from farfield.runtime import processor_kind
from farfield.workflow.digests import is_index, output_digest, output_hashes, places_digest
from farfield.workflow.fingerprints import Fingerprints, digest
from farfield.workflow.job_files import END_OF_LOG, earlier_outputs, file_states, log_path, note_outputs
from farfield.workflow.job_spec import JobSpec
from farfield.workflow.layout import STATE
from farfield.workflow.libraries import installed_version, loaded_libraries, with_requirements
from farfield.workflow.locks import locked
from farfield.workflow.watch import end_with_the_run

_KEPT_WARNINGS = 20
_LONGEST_SETTINGS = 10_000  # characters in a log. A report's are longer, and are in its stamp


class _LogHandler(logging.Handler):
    """Writes farfield's messages to the log. Warnings are also kept for the stamp, and shown on `screen`."""

    def __init__(self, screen: TextIO | None) -> None:
        super().__init__()
        self.screen = screen
        self.warnings: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.write(record.getMessage(), on_screen=record.levelno >= logging.WARNING)
        if record.levelno >= logging.WARNING:
            self.warnings.append(record.getMessage().removeprefix("warning: "))

    def write(self, text: str, *, on_screen: bool) -> None:
        for stream in (sys.stderr, *([self.screen] if on_screen and self.screen else [])):
            with contextlib.suppress(OSError):  # a full disk is reported by the write that matters
                print(text, file=stream, flush=True)


def run_job(spec: JobSpec, screen: TextIO | None = None) -> int:
    """Do a job in this process, and return the exit status: 2 for bad input, and 1 for a fault of farfield's.

    From here on, all that the process prints goes to the job's log. Warnings and errors go to `screen` too.
    """
    end_with_the_run()
    started = time.monotonic()
    messages = _LogHandler(screen)
    logger = logging.getLogger("farfield")
    logger.handlers, logger.propagate = [messages], False
    logger.setLevel(logging.INFO)
    lock = STATE / "locks" / digest(spec.rule, spec.folder)
    status = 0
    try:
        with locked(lock, f"{spec.folder} is being written by another run.", patience_s=30), one_run():
            _start_log(spec)
            _run(spec, messages.warnings)
    except (InputError, OSError, MemoryError) as error:
        messages.write(f"error: {describe(error)}", on_screen=True)
        status = 2
    except KeyboardInterrupt:
        status = 130
    except Exception:
        messages.write(f"{traceback.format_exc()}error: the stage failed. This is a fault in farfield.", on_screen=True)
        status = 1
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    messages.write(f"{END_OF_LOG}{status} after {time.monotonic() - started:.1f} s", on_screen=False)
    return status


def _start_log(spec: JobSpec) -> None:
    """Send both output streams, and those of any command that a step runs, to a new log."""
    path = log_path(spec.folder, spec.rule)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)
    with path.open("a", encoding="utf-8") as log:
        settings = json.dumps(spec.settings, ensure_ascii=False)
        log.write(f"# {spec.command}\n# Started at {time.strftime('%Y-%m-%d %H:%M:%S')} in {Path.cwd()}\n")
        log.write(f"# Settings: {settings}\n" if len(settings) < _LONGEST_SETTINGS else "")
        log.flush()
        for number, stream in enumerate((sys.stdout, sys.stderr), 1):
            os.dup2(log.fileno(), number)
            stream.reconfigure(line_buffering=True, encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]


def _run(spec: JobSpec, warnings: list[str]) -> None:
    folder = Path(spec.folder)
    pipes.ALLOWED.set(spec.allow_pipes)
    DOWNLOADS_ALLOWED.set(spec.download)
    inputs, places = _input_digests(spec)
    _remove_earlier_outputs(spec)
    files_before, others_libraries = file_states(folder), _others_libraries(spec)
    # Imports make many objects that live to the end, and which the collector would go through again and again.
    gc.disable()
    action = pkgutil.resolve_name(spec.action)
    gc.freeze()
    gc.set_threshold(50_000)
    gc.enable()
    USED.clear()
    JOB_IDENTITY.set(digest(spec.settings, spec.code, inputs))
    arguments = {key: value for key, value in spec.settings.items() if key != "fingerprint"}
    with atomic.recording() as written:
        action(folder, **arguments, **spec.hints)
    if "farfield.jit" in sys.modules:
        sys.modules["farfield.jit"].note_used_kernels()
    ours = {str(path.relative_to(folder)): path for path in written if path.is_relative_to(folder) and path.exists()}
    changed = [name for name, state in file_states(folder).items() if files_before.get(name) != state]
    found = sorted(set(changed) - set(ours))
    files = {}
    for name in (*ours, *found):
        status = (folder / name).stat()
        files[name] = [status.st_size, status.st_mtime_ns, file_sha256(folder / name)]
    versions = {name: installed_version(name) for name in loaded_libraries() - others_libraries}
    points_elsewhere = any(_points_elsewhere(folder / name, folder) for name in ours if is_index(name))
    stamp = Stamp(
        stage=spec.stage,
        folder=spec.folder,
        settings=spec.settings,
        code=spec.code,
        inputs=inputs,
        files=files,
        versions=versions | {"farfield": installed_version("farfield"), "python": sys.version.split()[0]},
        commit=spec.commit,
        found=found,
        cpu_s=round(sum(os.times()[:4]), 2),
        peak_mb=round(_peak_mb()),
        warnings=warnings[:_KEPT_WARNINGS],
        used=dict(USED),
        processor=processor_kind(),
        points_elsewhere=points_elsewhere,
        places=places if points_elsewhere else {},
    )
    if spec.rule == "score":
        stamp = replace(stamp, made_from=record_of(stamp))
    note_outputs(spec.folder, spec.rule, ours)
    write_stamp(folder / f"{spec.rule}.json", stamp)


def _input_digests(spec: JobSpec) -> tuple[dict[str, str], dict[str, str]]:
    """A stamp's `inputs` and `places`."""
    digests, places, fingerprints = {}, {}, Fingerprints()
    for path in spec.after:
        stamp = read_stamp(Path(path))
        if stamp is None:
            raise InputError(f"{path} is missing or damaged. Make it with: farfield run {Path(path).parent}")
        hashes = output_hashes(stamp, fingerprints)
        digests[path], places[path] = output_digest(stamp, hashes), places_digest(hashes)
    return digests, places


def _points_elsewhere(wav_scp: Path, folder: Path) -> bool:
    return any(f"{folder}/" not in line for line in wav_scp.read_text(encoding="utf-8").splitlines())


def _remove_earlier_outputs(spec: JobSpec) -> None:
    """The stamp goes first, so that a job which is killed from here on counts as not done."""
    folder = Path(spec.folder)
    earlier = [folder / name for name in earlier_outputs(spec.folder, spec.rule)]
    half_written = [*folder.glob(".*.part"), *folder.glob("wav/.*.part")]
    for path in (folder / f"{spec.rule}.json", *earlier, *half_written):
        path.unlink(missing_ok=True)


def _others_libraries(spec: JobSpec) -> set[str]:
    """The libraries that this process has imported for the planner or for earlier jobs, and not for this one.

    What a user's function imports is not known, so a job with one is taken to use all.
    """
    if not all(map(is_built_in, filter(None, spec.modules))):
        return set()
    return loaded_libraries() - with_requirements(spec.packages)


def _peak_mb() -> float:
    """Linux starts a child's `ru_maxrss` at its parent's, so its own high-water mark is read where there is one."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)
