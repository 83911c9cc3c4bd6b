"""Weighted transducers as arrays, and OpenFst's binary files of them."""

import struct
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from farfield.arrays import Floats, Ints
from farfield.errors import InputError
from farfield.io import atomic
from farfield.io.text import read_bytes

_MAGIC = 2125659606
_ARC = np.dtype([("input", "<i4"), ("output", "<i4"), ("cost", "<f4"), ("target", "<i4")])
_EXPANDED_AND_MUTABLE = 3
_HAS_SYMBOLS, _IS_ALIGNED = 3, 4


@dataclass(frozen=True, eq=False)
class Fst:
    """One entry for each arc, but `final` has one for each state: its cost, or infinity. Label 0 is epsilon."""

    source: Ints
    target: Ints
    input: Ints
    output: Ints
    cost: Floats
    final: Floats
    start: int = 0

    @classmethod
    def of(cls, arcs: Sequence[tuple[int, int, int, int, float]], finals: dict[int, float], start: int = 0) -> "Fst":
        """From (source, target, input, output, cost) tuples and the final states' costs."""
        table = np.array(arcs, np.float64).reshape(-1, 5)
        source, target, inputs, outputs = np.ascontiguousarray(table[:, :4].T, np.int32)
        final = np.full(max(int(table[:, :2].max(initial=0)), *finals, start) + 1, np.inf, np.float32)
        final[list(finals)] = list(finals.values())
        return cls(source, target, inputs, outputs, table[:, 4].astype(np.float32), final, start)

    @property
    def states(self) -> int:
        return len(self.final)


def _vector_layout(counts: Ints) -> NDArray[np.bool_]:
    """Which 32-bit words of a vector FST belong to arcs: each state has three words, then its arcs."""
    sizes = np.column_stack([np.full(len(counts), 3), 4 * counts]).ravel()
    return np.repeat(np.tile([False, True], len(counts)), sizes)


def write_fst(path: Path, fst: Fst) -> None:
    atomic.write_bytes(path, _serialised(fst))


def _serialised(fst: Fst) -> bytes:
    order = np.argsort(fst.source, kind="stable")
    arcs = np.zeros(len(order), _ARC)
    for field in ("input", "output", "cost", "target"):
        arcs[field] = getattr(fst, field)[order]
    states = np.zeros(fst.states, [("final", "<f4"), ("arcs", "<i8")])
    states["final"], states["arcs"] = fst.final, np.bincount(fst.source, minlength=fst.states)
    is_arc = _vector_layout(states["arcs"])
    words = np.empty(len(is_arc), "<i4")
    words[is_arc], words[~is_arc] = arcs.view("<i4"), states.view("<i4")
    header = struct.pack(
        "<ii6si8siiQqqq", _MAGIC, 6, b"vector", 8, b"standard", 2, 0, _EXPANDED_AND_MUTABLE, fst.start, fst.states, 0
    )
    return header + words.tobytes()


def read_fst(path: Path) -> Fst:
    """Read a vector or const FST of the standard arc type."""
    try:
        fst = _parsed(read_bytes(path))
    except (struct.error, ValueError, IndexError, OverflowError) as error:
        raise InputError(f"{path}: this is not a whole OpenFst graph ({error}).") from None
    if not 0 <= fst.start < fst.states or not ((fst.target >= 0) & (fst.target < fst.states)).all():
        raise InputError(f"{path}: the graph is empty or damaged.")
    return fst


def _string_at(content: bytes, offset: int) -> tuple[bytes, int]:
    (length,) = struct.unpack_from("<I", content, offset)
    return content[offset + 4 : offset + 4 + length], offset + 4 + length


def _after_symbols(content: bytes, offset: int) -> int:
    offset = _string_at(content, offset + 4)[1] + 16
    for _ in range(struct.unpack_from("<q", content, offset - 8)[0]):
        offset = _string_at(content, offset)[1] + 8
    return offset


def _parsed(content: bytes) -> Fst:
    if struct.unpack_from("<i", content)[0] != _MAGIC:
        raise ValueError("it does not start as one")
    kind, offset = _string_at(content, 4)
    arc_type, offset = _string_at(content, offset)
    if kind not in (b"vector", b"const") or arc_type != b"standard":
        raise ValueError("only vector and const graphs with standard arcs are supported")
    version, flags, _, start, states, arc_count = struct.unpack_from("<iiQqqq", content, offset)
    offset += 40
    for _ in range((flags & _HAS_SYMBOLS).bit_count()):
        offset = _after_symbols(content, offset)
    if kind == b"const":
        alignment = 16 if version == 1 or flags & _IS_ALIGNED else 1
        offset += -offset % alignment
        table = np.frombuffer(content, "<i4", 5 * states, offset).reshape(-1, 5)
        offset += table.nbytes
        arcs = np.frombuffer(content, _ARC, arc_count, offset + -offset % alignment)
        final, counts = table[:, 0].view("<f4"), table[:, 2]
    else:
        words = np.frombuffer(content[offset:], "<i4")
        view, position, found = words.data, 0, []
        while position < len(words):
            found.append(view[position + 1])
            if found[-1] < 0:
                raise ValueError("a state has a negative number of arcs")
            position += 3 + 4 * found[-1]
        if position != len(words) or len(found) < states:
            raise ValueError("it is cut off")
        counts = np.array(found, np.int32)
        is_arc = _vector_layout(counts)
        arcs, final = words[is_arc].view(_ARC), words[~is_arc][::3].view("<f4")
    if counts.sum() != len(arcs):
        raise ValueError("its arcs do not add up")
    source = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    target, inputs, outputs, cost = (arcs[field].copy() for field in ("target", "input", "output", "cost"))
    return Fst(source, target, inputs, outputs, cost, final.copy(), start)


def to_openfst(fst: Fst) -> Any:
    """A kaldifst graph. Going through a file is far faster than adding arcs from Python."""
    import kaldifst

    with tempfile.NamedTemporaryFile() as file:
        file.write(_serialised(fst))
        file.flush()
        return kaldifst.StdVectorFst.read(file.name)


def from_openfst(graph: Any) -> Fst:
    with tempfile.NamedTemporaryFile() as file:
        graph.write(file.name)
        return _parsed(Path(file.name).read_bytes())
