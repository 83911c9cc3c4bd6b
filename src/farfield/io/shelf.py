"""Arrays kept on disk between passes, so that memory does not grow with the corpus."""

import tempfile
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Shelf:
    """The file has no name, so nothing is left behind, however the process ends."""

    def __init__(self, folder: Path | None = None) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._index: dict[Hashable, tuple[int, int, list[tuple[tuple[int, ...], np.dtype[Any]]]]] = {}

    def __setitem__(self, key: Hashable, arrays: Sequence[NDArray[Any]]) -> None:
        size = sum(array.nbytes for array in arrays)
        offset, room, _ = self._index.get(key, (0, -1, []))
        if room < size:
            offset, room = self._file.seek(0, 2), size
        self._file.seek(offset)
        for array in arrays:
            self._file.write(array.tobytes())
        self._index[key] = offset, room, [(array.shape, array.dtype) for array in arrays]

    def __getitem__(self, key: Hashable) -> list[NDArray[Any]]:
        offset, _, forms = self._index[key]
        self._file.seek(offset)
        arrays = [np.empty(shape, dtype) for shape, dtype in forms]
        for array in arrays:
            self._file.readinto(array.reshape(-1).view(np.uint8).data)
        return arrays
