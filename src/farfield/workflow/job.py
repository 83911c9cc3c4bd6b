"""A job, and whether it has to run."""

import json
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass, is_dataclass
from pathlib import Path
from typing import Any

from farfield.errors import listing
from farfield.io.stamp import Stamp, flattened, read_stamp
from farfield.workflow.fingerprints import Fingerprints, digest


def plain(value: Any) -> Any:
    """Dataclasses, tuples and paths as JSON holds them."""
    return json.loads(json.dumps(value, default=lambda each: asdict(each) if is_dataclass(each) else str(each)))  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Job:
    """`action` is "module:function", which is called with the folder and the settings.

    `modules` are those that it imports by name. `hints` are passed too, but cannot change the result.
    """

    stage: str
    rule: str
    folder: str
    action: str
    settings: dict[str, Any]
    after: tuple["Job", ...] = ()
    modules: tuple[str, ...] = ()
    hints: dict[str, Any] | None = None

    @property
    def stamp(self) -> str:
        return f"{self.folder}/{self.rule}.json"


def upstream(jobs: Iterable[Job]) -> list[Job]:
    """The jobs and all before them, each after those it needs."""
    found: dict[str, Job] = {}

    def visit(job: Job) -> None:
        if job.stamp not in found:
            for earlier in job.after:
                visit(earlier)
            found[job.stamp] = job

    for job in jobs:
        visit(job)
    return list(found.values())


def output_hashes(stamp: Stamp, fingerprints: Fingerprints) -> dict[str, str]:
    """The present hash of each of a job's files. A file that a user has edited stays, and is noticed."""
    hashes = {}
    for name, (size, modified, sha) in stamp.files.items():
        path = f"{stamp.folder}/{name}"
        try:
            status = os.stat(path)  # noqa: PTH116
        except OSError:
            hashes[name] = "missing"
        else:
            hashes[name] = (
                sha if (status.st_size, status.st_mtime_ns) == (size, modified) else fingerprints.file(Path(path))
            )
    return hashes


def stamp_digest(stamp: Stamp, hashes: dict[str, str]) -> str:
    return digest(stamp.settings, stamp.inputs, hashes)


class Staleness:
    """Snakemake sees neither library code nor an input that was replaced by an older file, so stamps decide."""

    def __init__(self, fingerprints: Fingerprints, *, watch_code: bool) -> None:
        self.fingerprints, self.watch_code = fingerprints, watch_code
        self.forced: set[str] = set()
        self._reasons: dict[str, str] = {}
        self._digests: dict[str, str] = {}

    def code(self, job: Job) -> str:
        return self.fingerprints.code([target.partition(":")[0] for target in (job.action, *job.modules)])

    def reason(self, job: Job) -> str:
        """Why the job has to run, or nothing."""
        if job.stamp not in self._reasons:
            self._reasons[job.stamp] = self._reason(job)
        return self._reasons[job.stamp]

    def _reason(self, job: Job) -> str:
        stamp = read_stamp(Path(job.stamp))
        if stamp is None:
            return "has not run yet"
        if job.stage in self.forced:
            return "forced by --from"
        if stamp.settings != job.settings:
            old, new = flattened(stamp.settings), flattened(job.settings)
            changes = (
                "the content of an input file"
                if key.endswith("fingerprint")
                else f"{key} {old.get(key, '-')} -> {new.get(key, '-')}"
                for key in sorted(old | new)
                if old.get(key) != new.get(key)
            )
            return f"settings changed: {listing(changes, 3)}"
        hashes = output_hashes(stamp, self.fingerprints)
        if missing := [name for name, sha in hashes.items() if sha == "missing"]:
            return f"{listing(missing, 2)} is missing"
        if self.watch_code and stamp.code != self.code(job):
            return "its code changed"
        for earlier in job.after:
            if self.reason(earlier):
                return f"follows {earlier.rule} of {earlier.folder}"
            if stamp.inputs.get(earlier.stamp) != self._digests[earlier.stamp]:
                return f"the files of {earlier.folder} changed"
        self._digests[job.stamp] = stamp_digest(stamp, hashes)
        return ""
