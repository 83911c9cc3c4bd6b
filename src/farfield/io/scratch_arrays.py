"""Arrays kept on disk between passes, so that memory does not grow with the corpus."""

import os
import tempfile
import threading
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray


class ScratchArrays:
    """The file has no name, so nothing is left behind, however the process ends."""

    def __init__(self, folder: Path | None = None) -> None:
        if folder is not None:  # beside a job's outputs, since /tmp is often small
            folder.mkdir(parents=True, exist_ok=True)
        self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
        self._lock, self._end = threading.Lock(), 0
        self._index: dict[Hashable, tuple[int, int, list[tuple[tuple[int, ...], np.dtype[Any]]]]] = {}

    def __setitem__(self, key: Hashable, arrays: Sequence[NDArray[Any]]) -> None:
        size = sum(array.nbytes for array in arrays)
        with self._lock:
            offset, room, _ = self._index.get(key, (0, -1, []))
            if room < size:
                offset, room, self._end = self._end, size, self._end + size
            self._index[key] = offset, room, [(array.shape, array.dtype) for array in arrays]
        for array in arrays:
            rest = np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
            while rest:
                written = os.pwrite(self._file.fileno(), rest, offset)
                rest, offset = rest[written:], offset + written

    def __getitem__(self, key: Hashable) -> list[NDArray[Any]]:
        offset, _, forms = self._index[key]
        arrays = [np.empty(shape, dtype) for shape, dtype in forms]
        os.preadv(self._file.fileno(), [array.reshape(-1).view(np.uint8).data for array in arrays], offset)
        return arrays
