"""Kaldi archives (`ark`) and their indexes (`scp`). Nothing in them is ever run or unpickled."""

import gzip
import io
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from farfield.arrays import Floats
from farfield.errors import InputError
from farfield.io import atomic, kaldi_binary
from farfield.io.kaldi_binary import BINARY_MARK, KaldiReader
from farfield.io.pipes import command_in, output_of
from farfield.io.text import TableLine, read_bytes, read_table

Entries = Iterable[tuple[str, NDArray[Any]]]
_LOCATION = re.compile(r"(.+?)(?::(\d+))?(?:\[([\d:,]*)\])?")
_ROW_OVERSHOOT = 3  # Kaldi lets a range pass the last row by less than this


def _open(path: Path) -> BinaryIO:
    if path.suffix == ".gz" or not path.is_file():
        return io.BytesIO(read_bytes(path))
    return path.open("rb")


def read_ark(path: Path, *, integers: bool = False) -> Iterator[tuple[str, Any]]:
    """The matrices of an archive or, with `integers`, its integer rows."""
    with _open(path) as stream:
        while key := _read_key(stream):
            reader = KaldiReader(stream, f'{path}, entry "{key}"')
            yield key, reader.integer_row() if integers else reader.array()


def _read_key(stream: BinaryIO) -> str:
    key = bytearray()
    while byte := stream.read(1):
        if not byte.isspace():
            key += byte
        elif key:
            if byte in b"\r\n":
                stream.seek(-1, 1)
            break
    return key.decode(errors="replace")


def read_scp(path: Path, *, integers: bool = False, allow_pipes: bool = False) -> Iterator[tuple[str, Any]]:
    for key, entry in read_table(path).items():
        yield key, read_entry(entry, integers=integers, allow_pipes=allow_pipes)


def read_entry(entry: TableLine, *, integers: bool = False, allow_pipes: bool = False) -> Any:
    """What one line of an index points to."""
    location = _LOCATION.fullmatch(entry.value)
    if location is None:
        raise InputError(f"{entry.where}: expected FILE:OFFSET after the key.")
    name, offset, ranges = location.groups()
    command = command_in(TableLine(name, entry.where), allow_pipes=allow_pipes)
    with _open(Path(name)) if command is None else io.BytesIO(output_of(command, f"{entry.where}: ")) as stream:
        stream.seek(min(int((offset or "0")[:19]), stream.seek(0, 2)))
        reader = KaldiReader(stream, f"{entry.where}: {name}")
        values = reader.integer_row() if integers else reader.array()
    return values if ranges is None else _cut(values, ranges, entry.where)


def _cut(matrix: NDArray[Any], ranges: str, where: str) -> NDArray[Any]:
    slices = []
    for part, size, slack in zip(ranges.split(","), matrix.shape, (_ROW_OVERSHOOT, 0), strict=False):
        bounds = re.fullmatch(r"(\d+):(\d+)", f"0:{size - 1}" if part == ":" else part)
        if bounds is None or not int(bounds[1]) <= int(bounds[2]) < size + slack:
            raise InputError(f"{where}: the range [{ranges}] does not fit a matrix of shape {matrix.shape}.")
        slices.append(slice(int(bounds[1]), int(bounds[2]) + 1))
    return matrix[tuple(slices)]


def read_matrix(path: Path) -> Floats:
    return KaldiReader.of_file(path).array()


def write_matrix(path: Path, matrix: Floats) -> None:
    atomic.write_bytes(path, BINARY_MARK + kaldi_binary.array(matrix))


def _as_text(values: NDArray[Any]) -> bytes:
    rows = (" ".join(f"{value:.7g}" for value in row) for row in np.atleast_2d(values) if len(row))
    return (" [" + "".join(f"\n  {row}" for row in rows) + " ]\n").encode()


def write_ark(path: Path | None, entries: Entries, *, scp: Path | None = None, text: bool = False) -> None:
    """Write an archive, to standard output if `path` is None, and optionally its index."""
    index, offset = [], 0
    with atomic.writing(path) if path else nullcontext(sys.stdout.buffer) as file:
        zipped = path is not None and path.suffix == ".gz"
        with gzip.GzipFile("", "wb", 1, file, mtime=0) if zipped else nullcontext(file) as stream:
            for key, values in entries:
                if key.split() != [key]:
                    raise InputError(f'"{key}" cannot be a key in an archive: it is empty or has a space.')
                offset += stream.write(f"{key} ".encode())
                index.append(f"{key} {path}:{offset}")
                offset += stream.write(_as_text(values) if text else BINARY_MARK + kaldi_binary.array(values))
    if scp is not None:
        atomic.write_lines(scp, index)


@dataclass(frozen=True)
class Wspecifier:
    """Where Kaldi's `ark,scp:feats.ark,feats.scp` and its kin send an archive."""

    ark: Path | None
    scp: Path | None
    text: bool

    @classmethod
    def parse(cls, specifier: str) -> "Wspecifier":
        head, _, target = specifier.partition(":")
        flags = head.split(",")
        kinds = [flag for flag in flags if flag in ("ark", "scp")]
        names = target.split(",", 1) if len(kinds) == 2 else [target]
        known = set(flags) <= {"ark", "scp", "t", "b", "f", "nf", "p"}
        if not known or "ark" not in kinds or len(names) != len(kinds) or not all(names) or "|" in target:
            raise InputError(
                f'"{specifier}" is not a place to write to. '
                "Use ark:FILE, ark,t:FILE, ark,scp:FILE,INDEX, or ark:- for standard output."
            )
        paths = dict(zip(kinds, names, strict=True))
        if paths["ark"] == "-" and "scp" in paths:
            raise InputError(f'"{specifier}": an index cannot point into standard output.')
        ark = None if paths["ark"] == "-" else Path(paths["ark"])
        return cls(ark, Path(paths["scp"]) if "scp" in paths else None, "t" in flags)
