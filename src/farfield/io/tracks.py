"""One long channel that is put together from parts, without ever being in memory as a whole."""

import tempfile
import wave
from pathlib import Path

import numpy as np

from farfield.arrays import Floats
from farfield.io import atomic

_BLOCK = 1 << 20  # samples that are written at a time


class Track:
    """`length` samples, which are zero at first. They wait in a nameless file in `folder`, whose zeros take no room."""

    def __init__(self, folder: Path, length: int, rate: int) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 (`write` closes it)
        self._file.truncate(4 * length)
        self._length, self._rate = length, rate
        self._peak = 0.0

    def _read(self, first: int, count: int) -> Floats:
        self._file.seek(4 * first)
        return np.frombuffer(self._file.read(4 * count), np.float32)

    def add(self, first: int, samples: Floats, *, replacing: bool = False) -> None:
        """Add samples from the sample `first` on, or replace those that are there. Any beyond the end are dropped."""
        present = self._read(first, len(samples))
        summed = ((0 if replacing else present) + samples[: len(present)]).astype(np.float32)
        self._peak = max(self._peak, float(np.abs(summed).max(initial=0)))
        self._file.seek(4 * first)
        self._file.write(summed.tobytes())

    def write(self, path: Path) -> None:
        """Write a 16-bit WAV file whose peak is near full scale, which keeps a quiet talker's precision."""
        gain = 0.9 * 32768 / (self._peak or 1.0)
        with self._file, atomic.writing(path) as stream, wave.open(stream, "wb") as sound:
            sound.setparams((1, 2, self._rate, self._length, "NONE", ""))
            for first in range(0, self._length, _BLOCK):
                sound.writeframesraw(np.rint(gain * self._read(first, _BLOCK)).astype(np.int16).tobytes())
