"""Arrays kept on disk between passes, so that memory does not grow with the corpus."""

import os
import tempfile
import threading
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class _Extent(NamedTuple):
    """The bytes of the file that belong to a key, and the shape and type of each array in them."""

    offset: int
    capacity: int
    layouts: list[tuple[tuple[int, ...], np.dtype[Any]]]


class ScratchArrays:
    """A mapping from keys to lists of arrays, in a temporary file that threads may share.

    The file has no name, so nothing is left behind, however the process ends.
    """

    def __init__(self, folder: Path | None = None) -> None:
        if folder is not None:  # beside a job's outputs, since /tmp is often small
            folder.mkdir(parents=True, exist_ok=True)
        self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
        self._lock = threading.Lock()
        self._end = 0
        self._index: dict[Hashable, _Extent] = {}

    def __setitem__(self, key: Hashable, arrays: Sequence[NDArray[Any]]) -> None:
        size = sum(array.nbytes for array in arrays)
        with self._lock:
            previous = self._index.get(key)
            if previous is not None and previous.capacity >= size:
                offset, capacity = previous.offset, previous.capacity
            else:
                offset, capacity = self._end, size
                self._end += size
            self._index[key] = _Extent(offset, capacity, [(array.shape, array.dtype) for array in arrays])
        for array in arrays:
            rest = np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
            while rest:
                written = os.pwrite(self._file.fileno(), rest, offset)
                rest = rest[written:]
                offset += written

    def __getitem__(self, key: Hashable) -> list[NDArray[Any]]:
        extent = self._index[key]
        arrays = [np.empty(shape, dtype) for shape, dtype in extent.layouts]
        os.preadv(self._file.fileno(), [array.reshape(-1).view(np.uint8).data for array in arrays], extent.offset)
        return arrays
