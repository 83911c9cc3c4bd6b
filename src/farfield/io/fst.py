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
    """A weighted transducer in the tropical semiring. Label 0 is epsilon.

    The arrays are (arcs,), but `final` is (states,): each state's final cost, or infinity.
    """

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
    """Write a binary vector FST of the standard arc type."""
    atomic.write_bytes(path, _serialised(fst))


def _serialised(fst: Fst) -> bytes:
    order = np.argsort(fst.source, kind="stable")
    arcs = np.zeros(len(order), _ARC)
    for field in ("input", "output", "cost", "target"):
        arcs[field] = getattr(fst, field)[order]
    states = np.zeros(fst.states, [("final", "<f4"), ("arcs", "<i8")])
    states["final"] = fst.final
    states["arcs"] = np.bincount(fst.source, minlength=fst.states)
    is_arc = _vector_layout(states["arcs"])
    words = np.empty(len(is_arc), "<i4")
    words[is_arc] = arcs.view("<i4")
    words[~is_arc] = states.view("<i4")
    # Magic number, FST type, arc type, version, flags, properties, start state, state count and an unused arc count.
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
    """A string that follows its length, and the offset after it."""
    (length,) = struct.unpack_from("<I", content, offset)
    return content[offset + 4 : offset + 4 + length], offset + 4 + length


def _after_symbols(content: bytes, offset: int) -> int:
    """The offset after the symbol table that starts at `offset`."""
    _name, offset = _string_at(content, offset + 4)  # after the magic number
    _next_key, symbol_count = struct.unpack_from("<qq", content, offset)
    offset += 16
    for _ in range(symbol_count):
        _symbol, offset = _string_at(content, offset)
        offset += 8  # its key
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
        final, counts, arcs = _const_body(content, offset, states, arc_count, alignment)
    else:
        final, counts, arcs = _vector_body(content[offset:], states)
    if counts.sum() != len(arcs):
        raise ValueError("its arcs do not add up")
    source = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    target, inputs, outputs, cost = (arcs[field].copy() for field in ("target", "input", "output", "cost"))
    return Fst(source, target, inputs, outputs, cost, final.copy(), start)


def _const_body(
    content: bytes, offset: int, states: int, arc_count: int, alignment: int
) -> tuple[Floats, Ints, NDArray[Any]]:
    """The final costs, arc counts and arcs of a const FST, which stores all states and then all arcs."""
    offset += -offset % alignment
    table = np.frombuffer(content, "<i4", 5 * states, offset).reshape(-1, 5)
    final, _first_arc, counts, _input_epsilons, _output_epsilons = table.T
    offset += table.nbytes
    offset += -offset % alignment
    return final.view("<f4"), counts, np.frombuffer(content, _ARC, arc_count, offset)


def _vector_body(content: bytes, states: int) -> tuple[Floats, Ints, NDArray[Any]]:
    """The final costs, arc counts and arcs of a vector FST, which stores each state's arcs right after it."""
    words = np.frombuffer(content, "<i4")
    view = words.data  # faster than the array for single elements
    position = 0
    arc_counts = []
    while position < len(words):
        arc_count = view[position + 1]
        if arc_count < 0:
            raise ValueError("a state has a negative number of arcs")
        arc_counts.append(arc_count)
        position += 3 + 4 * arc_count
    if position != len(words) or len(arc_counts) < states:
        raise ValueError("it is cut off")
    counts = np.array(arc_counts, np.int32)
    is_arc = _vector_layout(counts)
    return words[~is_arc][::3].view("<f4"), counts, words[is_arc].view(_ARC)


def to_openfst(fst: Fst) -> Any:
    """A kaldifst graph. Going through a file is far faster than adding arcs from Python."""
    import kaldifst

    with tempfile.NamedTemporaryFile() as file:
        file.write(_serialised(fst))
        file.flush()
        return kaldifst.StdVectorFst.read(file.name)


def from_openfst(graph: Any) -> Fst:
    """The arrays of a kaldifst graph."""
    with tempfile.NamedTemporaryFile() as file:
        graph.write(file.name)
        return _parsed(Path(file.name).read_bytes())
