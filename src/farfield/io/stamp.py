"""The record that a finished job leaves in its folder."""

import hashlib
import json
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field, fields
from functools import lru_cache
from pathlib import Path
from typing import Any

from farfield.io import atomic

FORMAT_VERSION = 3
"""Stamps of earlier versions are read, and count as stale. They may lack files and libraries that this one has."""


@dataclass(frozen=True)
class Stamp:
    """Paths start from the work folder, but those of `files` from the job's `folder`."""

    stage: str
    folder: str
    settings: dict[str, Any]
    code: str
    inputs: dict[str, str]  # the digest of each stamp that the job came after
    files: dict[str, list[Any]]  # size, modification time and SHA-256
    versions: dict[str, str] = field(default_factory=dict)  # of farfield, Python and the libraries that it used
    commit: str = ""  # of farfield, where it has one
    found: list[str] = field(default_factory=list)  # those of `files` that farfield's own writers did not write
    cpu_s: float = 0.0
    peak_mb: float = 0.0
    warnings: list[str] = field(default_factory=list)
    format: int = FORMAT_VERSION
    used: dict[str, str] = field(default_factory=dict)  # options in full, where `settings` has only those given
    processor: str = ""  # its kind, as far as that decides how sums are rounded
    points_elsewhere: bool = False  # its wav.scp names audio that it has not written
    places: dict[str, str] = field(default_factory=dict)  # if so, a hash of each earlier job's wav.scp
    freed: list[str] = field(default_factory=list)  # those of `files` that `farfield clean` has removed
    made_from: dict[str, dict[str, str]] = field(default_factory=dict)  # of a score: see `report.settings.recorded`


USED: dict[str, str] = {}
"""What the job of this process has noted for its stamp's `used`."""

JOB_IDENTITY: ContextVar[str] = ContextVar("job_identity")
"""A hash of the settings, code and inputs of the job of this process, by which it knows its own unfinished work."""


def file_sha256(path: Path) -> str:
    """The first 20 hex digits of the SHA-256 of a file's content."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:20]


def is_as_written(path: Path, stamp: Stamp, name: str) -> bool:
    """Whether the file at `path` still has the content that the stamp has for its file `name`."""
    size, modified_ns, sha256 = stamp.files[name]
    status = path.stat()
    return (status.st_size, status.st_mtime_ns) == (size, modified_ns) or file_sha256(path) == sha256


def read_stamp(path: Path) -> Stamp | None:
    """None where there is no stamp, or it is damaged."""
    try:
        status = path.stat()
        return _parsed(path.absolute(), status.st_ino, status.st_size, status.st_ctime_ns)
    except (OSError, ValueError, TypeError):
        return None


@lru_cache(maxsize=4096)  # the plan, the check of staleness and the estimate all read a run's stamps
def _parsed(path: Path, *state: int) -> Stamp:
    content = json.loads(path.read_bytes())
    return Stamp(**{each.name: content[each.name] for each in fields(Stamp) if each.name in content})


def write_stamp(path: Path, stamp: Stamp) -> None:
    atomic.write_json(path, asdict(stamp))


def flattened(value: Any, prefix: str = "") -> dict[str, str]:
    """Nested settings by their dotted names."""
    if isinstance(value, list) and any(isinstance(each, dict) for each in value):
        value = {str(number): each for number, each in enumerate(value, 1)}
    if not isinstance(value, dict):
        return {prefix: value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)}
    return {
        name: text
        for key, each in value.items()
        for name, text in flattened(each, f"{prefix}.{key}" if prefix else key).items()
    }
