"""Checks of audio headers that libsndfile leaves out: it reads a cut-off file short, with no error."""

import re
import struct
from dataclasses import dataclass
from typing import BinaryIO

from farfield.errors import InputError

_SIZES_OF_STREAMS = {0, 0x7FFFF000, 0x7FFFFFFF, 0xFFFFFFFF}


@dataclass(frozen=True)
class Header:
    frames: int | None = None  # the true length, where the file is padded
    zero_size_at: int | None = None  # the offset of a data size of 0 that has audio after it


def check_header(stream: BinaryIO, name: str) -> Header:
    size = stream.seek(0, 2)
    stream.seek(0)
    magic = stream.read(12)
    try:
        if magic[:4] in (b"RIFF", b"RF64") and magic[8:] == b"WAVE":
            return _check_wave(stream, size, name)
        if magic[:4] == b"riff":
            stream.seek(16)
            _require(int.from_bytes(stream.read(8), "little") - 7, size, name)  # W64 pads to 8 bytes
        if magic[:7] == b"NIST_1A":
            return _check_sphere(stream, size, name)
        return Header()
    finally:
        stream.seek(0)


def _require(promised: int, size: int, name: str) -> None:
    if promised > size:
        raise InputError(f"{name} is cut off: its header promises {promised} bytes, but it has {size}.")


def _check_wave(stream: BinaryIO, size: int, name: str) -> Header:
    long_size = None
    while len(chunk := stream.read(8)) == 8:
        kind, length = struct.unpack("<4sI", chunk)
        start = stream.tell()
        if kind == b"ds64":
            long_size = int.from_bytes(stream.read(16)[8:], "little")
        if kind == b"data":
            if long_size or length not in _SIZES_OF_STREAMS:
                _require(start + (long_size or length), size, name)
            unsized = length == 0 and size > start and stream.read(4) not in (b"LIST", b"JUNK", b"id3 ")
            return Header(zero_size_at=start - 4 if unsized else None)
        stream.seek(start + length + length % 2)
    raise InputError(f"{name} is cut off: the WAV header has no audio after it.")


def _check_sphere(stream: BinaryIO, size: int, name: str) -> Header:
    stream.seek(0)
    head = stream.read(1024).decode("latin-1")
    if "shorten" in head:
        raise InputError(f"{name} is shorten-compressed SPHERE. Convert it with: sph2pipe -f wav")
    fields = {key: int(value) for key, value in re.findall(r"(\w+) -i (\d+)", head)}
    if "sample_count" not in fields:
        return Header()
    frame_bytes = fields.get("channel_count", 1) * fields.get("sample_n_bytes", 1)
    _require(1024 + fields["sample_count"] * frame_bytes, size, name)
    return Header(frames=fields["sample_count"])
