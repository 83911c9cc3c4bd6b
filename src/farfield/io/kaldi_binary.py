"""Kaldi's serialisation of tokens, numbers, vectors and matrices, in its binary and text forms."""

import io
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from farfield.arrays import Floats, Ints
from farfield.errors import InputError
from farfield.io.text import read_bytes

BINARY_MARK = b"\0B"
_MAX_TOKEN_BYTES = 1000
_PLAIN = {"FM": "<f4", "DM": "<f8", "FV": "<f4", "DV": "<f8"}
_COMPRESSED_BYTES = {"CM": 1, "CM2": 2, "CM3": 1}


class KaldiReader:
    """Reads one Kaldi object from the current position of a seekable stream."""

    def __init__(self, stream: BinaryIO, name: str) -> None:
        self.stream, self.name = stream, name
        start = stream.tell()
        self.size = stream.seek(0, 2)
        stream.seek(start)
        self.binary = stream.read(2) == BINARY_MARK
        if not self.binary:
            stream.seek(start)

    @classmethod
    def of_file(cls, path: Path) -> "KaldiReader":
        return cls(io.BytesIO(read_bytes(path)), str(path))

    def fail(self, cause: str) -> InputError:
        """An error to raise, which names the file and the position in it."""
        return InputError(f"{self.name}: {cause} (at byte {self.stream.tell()}).")

    @contextmanager
    def parsing(self) -> Iterator[None]:
        """Report as damage the errors that a file's wrong counts and indices cause within the block."""
        try:
            yield
        except (ValueError, IndexError, OverflowError, RecursionError):
            raise self.fail("the file is damaged") from None

    def raw(self, count: int) -> bytes:
        """Exactly `count` bytes. A count past the end is refused before any memory is taken."""
        if not 0 <= count <= self.size - self.stream.tell():
            raise self.fail("the file is cut off or damaged")
        return self.stream.read(count)

    def token(self) -> str:
        """The next word, such as `<Topology>`, and the one space after it."""
        token = bytearray()
        while True:
            byte = self.stream.read(1)
            if not byte or len(token) >= _MAX_TOKEN_BYTES:
                break
            if not byte.isspace():
                token += byte
            elif token:
                break
        if not token:
            raise self.fail("the file is cut off")
        return token.decode(errors="replace")

    def peek(self, count: int = 1) -> bytes:
        start = self.stream.tell()
        ahead = self.stream.read(count)
        self.stream.seek(start)
        return ahead

    def expect(self, wanted: str) -> None:
        actual = self.token()
        if actual != wanted:
            raise self.fail(f"expected {wanted} but found {actual[:30]!r}")

    def integer(self) -> int:
        if not self.binary:
            return int(self.real())
        size, value = struct.unpack("<bi", self.raw(5))
        if abs(size) != 4:
            raise self.fail("expected an integer")
        return int(value)

    def real(self) -> float:
        if not self.binary:
            return float(self._numbers([self.token()])[0])
        form = "<f" if self.raw(1) == b"\4" else "<d"
        return float(struct.unpack(form, self.raw(struct.calcsize(form)))[0])

    def integers(self) -> list[int]:
        """A list of integers inside a model or a tree."""
        if not self.binary:
            return [int(value) for value in self.array().ravel()]
        return np.frombuffer(self.raw(4 * self.integer()), "<i4").tolist()

    def integer_row(self) -> Ints:
        """A list of integers as an archive holds it."""
        if not self.binary:
            with self.parsing():
                return np.array(list(map(int, self.stream.readline().split())), np.int32)
        cells = np.frombuffer(self.raw(5 * self.integer()), [("size", "i1"), ("value", "<i4")])
        return cells["value"].astype(np.int32)

    def array(self) -> Floats:
        """A matrix or a vector."""
        if not self.binary:
            return self._text_array()
        kind = self.token()
        if kind in _COMPRESSED_BYTES:
            return self._compressed(kind)
        if kind not in _PLAIN:
            raise self.fail("this is not a Kaldi matrix or vector")
        is_matrix = kind.endswith("M")
        rows = self.integer()
        columns = self.integer() if is_matrix else 1
        dtype = np.dtype(_PLAIN[kind])
        if min(rows, columns) < 0:
            raise self.fail("a matrix has a negative size")
        values = np.frombuffer(self.raw(rows * columns * dtype.itemsize), dtype)
        return values.reshape(rows, columns) if is_matrix else values

    def _compressed(self, kind: str) -> Floats:
        """Kaldi's CompressedMatrix, after its token. kaldiio unpacks it once its size has been checked."""
        from kaldiio.matio import read_matrix_or_vector

        header = self.raw(16)
        rows, columns = struct.unpack("<ii", header[8:])
        if rows <= 0 or columns <= 0:
            if self.peek(4) == bytes(4):  # Kaldi writes a longer header for an empty matrix
                self.raw(4)
            return np.zeros((0, 0), np.float32)
        body = self.raw(rows * columns * _COMPRESSED_BYTES[kind] + (8 * columns if kind == "CM" else 0))
        content = io.BytesIO(BINARY_MARK + f"{kind} ".encode() + header + body)
        return np.asarray(read_matrix_or_vector(content), np.float32)

    def _text_array(self) -> Floats:
        if self.token() != "[":
            raise self.fail("this is not a Kaldi matrix or vector")
        start = self.stream.tell()
        lines = []
        line = self.stream.readline()
        while b"]" not in line:
            if not line:
                raise self.fail("a matrix has no closing bracket")
            lines.append(line)
            line = self.stream.readline()
        lines.append(line[: line.index(b"]")])
        self.stream.seek(start + sum(map(len, lines)) + 1)
        rows = [self._numbers(line.decode(errors="replace").split()) for line in lines if line.strip()]
        if len({len(row) for row in rows}) > 1:
            raise self.fail("the rows of a matrix differ in length")
        return np.array(rows, np.float32) if rows else np.zeros((0, 0), np.float32)

    def _numbers(self, fields: list[str]) -> Floats:
        try:
            return np.array(fields, np.float64)
        except ValueError:
            raise self.fail("expected numbers") from None


def token(*texts: str) -> bytes:
    """Tokens in binary form: each is followed by a space."""
    return "".join(f"{text} " for text in texts).encode()


def integer(*values: int) -> bytes:
    """Separate int32 values, each after a byte that gives its size."""
    return b"".join(struct.pack("<bi", 4, value) for value in values)


def real(value: float) -> bytes:
    """A float32 after a byte that gives its size."""
    return struct.pack("<bf", 4, value)


def integers(values: Sequence[int]) -> bytes:
    """A list inside a model or a tree: its length, then packed int32 values."""
    return integer(len(values)) + np.asarray(values, "<i4").tobytes()


def array(values: Floats) -> bytes:
    """A matrix or a vector inside a model. It is stored as float32 unless it is float64."""
    kind = ("D" if values.dtype == np.float64 else "F") + ("M" if values.ndim == 2 else "V")
    shape = values.shape if values.size else (0,) * values.ndim
    return token(kind) + integer(*shape) + values.astype(_PLAIN[kind]).tobytes()
