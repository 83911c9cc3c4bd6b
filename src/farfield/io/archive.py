"""Kaldi archives (`ark`) and their indexes (`scp`). Nothing in them is ever run or unpickled."""

import gzip
import importlib
import io
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import nullcontext, redirect_stderr
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from farfield.arrays import Floats
from farfield.errors import InputError
from farfield.io import atomic, kaldi_binary
from farfield.io.kaldi_binary import BINARY_MARK, KaldiReader
from farfield.io.pipes import command_in, output_of
from farfield.io.scp import find_file
from farfield.io.text import TableLine, read_bytes

Entries = Iterable[tuple[str, NDArray[Any]]]
_LOCATION = re.compile(r"(.+?)(?::(\d+))?(?:\[([\d:,]*)\])?")  # FILE:OFFSET[ROWS,COLUMNS]
_ROW_OVERSHOOT = 3  # Kaldi lets a range pass the last row by less than this


def _open(path: Path) -> BinaryIO:
    """A seekable stream. Gzipped files and pipes are read into memory."""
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
    """The next key of an archive, or "" at its end."""
    key = bytearray()
    while byte := stream.read(1):
        if not byte.isspace():
            key += byte
        elif key:
            if byte in b"\r\n":
                stream.seek(-1, io.SEEK_CUR)
            break
    return key.decode(errors="replace")


def read_entry(entry: TableLine, *, integers: bool = False, allow_pipes: bool = False) -> Any:
    """The array at `FILE:OFFSET` or in the output of `COMMAND |`, cut to the `[ROWS,COLUMNS]` that may follow."""
    location = _LOCATION.fullmatch(entry.value)
    if location is None:
        raise InputError(f"{entry.where}: expected FILE:OFFSET after the key.")
    name, offset, ranges = location.groups()
    command = command_in(TableLine(name, entry.where), allow_pipes=allow_pipes)
    stream: BinaryIO
    if command is None:
        stream = _open(find_file(name, entry.folder, entry.where) or Path(name))
    else:
        stream = io.BytesIO(output_of(command, f"{entry.where}: "))
    with stream:
        size = stream.seek(0, io.SEEK_END)
        position = int((offset or "0")[:19])  # 19 digits are past the end of any file
        stream.seek(min(position, size))
        reader = KaldiReader(stream, f"{entry.where}: {name}")
        values = reader.integer_row() if integers else reader.array()
    return values if ranges is None else _cut(values, ranges, entry.where)


def read_audio_entry(path: Path, offset: int, name: str) -> bytes:
    """The audio file that starts at `offset` in an archive. `name` is what messages call it.

    Kaldi stores a WAV file as it is. kaldiio, and so ESPnet, stores other formats after `AUDIO` and their size.
    """
    with _open(path) as stream:
        end = stream.seek(0, io.SEEK_END)
        stream.seek(min(offset, end))
        head = stream.read(16)
        if head[:4] in (b"RIFF", b"RIFX"):
            start, size = offset, 8 + int.from_bytes(head[4:8], "little" if head[:4] == b"RIFF" else "big")
        elif head[:5] == b"AUDIO" and len(head) > 5:
            size_bytes = head[5]
            start, size = offset + 6 + size_bytes, int.from_bytes(head[6 : 6 + size_bytes], "little")
        else:
            raise InputError(f"{name}: no audio starts at this offset. The index may be that of another archive.")
        if start + size > end:
            raise InputError(f"{name} is cut off: the archive ends {start + size - end} bytes before it does.")
        stream.seek(start)
        return stream.read(size)


def _cut(matrix: NDArray[Any], ranges: str, where: str) -> NDArray[Any]:
    """Apply Kaldi's ranges, such as `0:9,3:5`. They include their ends, and `:` stands for all."""
    slices = []
    for part, size, slack in zip(ranges.split(","), matrix.shape, (_ROW_OVERSHOOT, 0), strict=False):
        bounds = re.fullmatch(r"(?P<first>\d+):(?P<last>\d+)", f"0:{size - 1}" if part == ":" else part)
        if bounds is None or not int(bounds["first"]) <= int(bounds["last"]) < size + slack:
            raise InputError(f"{where}: the range [{ranges}] does not fit a matrix of shape {matrix.shape}.")
        slices.append(slice(int(bounds["first"]), int(bounds["last"]) + 1))
    return matrix[tuple(slices)]


def read_matrix(path: Path) -> Floats:
    """A file with one matrix and no key, such as `final.mat`, in binary or text form."""
    return KaldiReader.of_file(path).array()


def write_matrix(path: Path, matrix: Floats) -> None:
    """Write one binary matrix with no key."""
    atomic.write_bytes(path, BINARY_MARK + kaldi_binary.array(matrix))


def _as_text(values: NDArray[Any]) -> bytes:
    """An entry without its key, as Kaldi's `ark,t` writes a matrix."""
    rows = (" ".join(f"{value:.7g}" for value in row) for row in np.atleast_2d(values) if len(row))
    return (" [" + "".join(f"\n  {row}" for row in rows) + " ]\n").encode()


@cache
def _import_kaldi_io() -> ModuleType:
    """Import kaldi_io without its banner about KALDI_ROOT, and undo its changes to the environment."""
    saved = {name: os.environ.get(name) for name in ("KALDI_ROOT", "PATH")}
    try:
        with redirect_stderr(io.StringIO()):
            return importlib.import_module("kaldi_io")
    finally:
        for name, value in saved.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


class _EntryBuffer(io.BytesIO):
    """kaldi_io writes only to streams that have this `mode`."""

    mode = "wb"


def _as_binary(kaldi_io: ModuleType, values: NDArray[Any]) -> bytes:
    """An entry without its key. Integers are stored as int32, and any float but float64 as float32."""
    if values.dtype.kind in "iu":  # kaldi_io packs these one by one, which takes seconds for a set's alignments
        numbers = np.empty(len(values) + 1, [("size", "u1"), ("value", "<i4")])
        numbers["size"], numbers["value"] = 4, np.append(len(values), values)
        return b"\0B" + numbers.tobytes()
    buffer = _EntryBuffer()
    if values.dtype != np.float64:
        values = values.astype(np.float32, copy=False)
    if not values.size:  # Kaldi refuses an empty matrix unless it is 0 by 0
        values = values.reshape((0,) * values.ndim)
    write = kaldi_io.write_mat if values.ndim == 2 else kaldi_io.write_vec_flt
    write(buffer, values)
    return buffer.getvalue()


def write_ark(path: Path | None, entries: Entries, *, scp: Path | None = None, text: bool = False) -> None:
    """Write an archive, to standard output if `path` is None, and optionally its index.

    An entry is a key with a matrix, a vector of floats or a vector of integers. A path ending in `.gz` is gzipped.
    """
    serialise = _as_text if text else partial(_as_binary, _import_kaldi_io())
    index = []
    offset = 0
    with atomic.writing(path) if path else nullcontext(sys.stdout.buffer) as file:
        zipped = path is not None and path.suffix == ".gz"
        with gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0) if zipped else nullcontext(file) as stream:
            for key, values in entries:
                if key.split() != [key]:
                    raise InputError(f'"{key}" cannot be a key in an archive: it is empty or has a space.')
                offset += stream.write(f"{key} ".encode())  # as UTF-8, where kaldi_io would write Latin-1
                index.append(f"{key} {path}:{offset}")
                offset += stream.write(serialise(values))
    if scp is not None:
        atomic.write_lines(scp, index)


@dataclass(frozen=True)
class Wspecifier:
    """Kaldi's write specifier, such as `ark,scp:feats.ark,feats.scp`. `ark` is None for standard output."""

    ark: Path | None
    scp: Path | None
    text: bool

    @classmethod
    def parse(cls, specifier: str) -> "Wspecifier":
        head, _, target = specifier.partition(":")
        flags = head.split(",")
        kinds = [flag for flag in flags if flag in ("ark", "scp")]
        names = target.split(",", 1) if len(kinds) == 2 else [target]
        flags_are_known = set(flags) <= {"ark", "scp", "t", "b", "f", "nf", "p"}
        files_are_named = len(names) == len(kinds) and all(names)
        if not flags_are_known or "ark" not in kinds or not files_are_named or "|" in target:
            raise InputError(
                f'"{specifier}" is not a place to write to. '
                "Use ark:FILE, ark,t:FILE, ark,scp:FILE,INDEX, or ark:- for standard output."
            )
        paths = dict(zip(kinds, names, strict=True))
        if paths["ark"] == "-" and "scp" in paths:
            raise InputError(f'"{specifier}": an index cannot point into standard output.')
        ark = None if paths["ark"] == "-" else Path(paths["ark"])
        return cls(ark, Path(paths["scp"]) if "scp" in paths else None, "t" in flags)
