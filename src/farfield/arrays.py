"""Array types shared by the whole library."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Audio:
    """Samples of shape (channels, samples), nominally in ±1, at `rate` samples a second."""

    samples: Floats
    rate: int

    @property
    def channels(self) -> int:
        return self.samples.shape[0]

    @property
    def length(self) -> int:
        return self.samples.shape[1]

    @property
    def seconds(self) -> float:
        return self.length / self.rate


def fft_size(length: int) -> int:
    """A size of at least `length` that the FFT handles fast: a small multiple of a power of two."""
    unit = 1 << max(0, length.bit_length() - 4)
    return next(unit * factor for factor in (1, 2, 4, 8, 9, 10, 12, 15, 16) if unit * factor >= length)


def rfft(samples: Floats, size: int | None = None) -> Complexes:
    """`np.fft.rfft` along the last axis, several times faster.

    numpy transforms single precision as such only if it has to scale, and several rows at once only if
    it has not to pad.
    """
    length = samples.shape[-1]
    size = size or length
    if length < size:
        padded = np.zeros((*samples.shape[:-1], size), samples.dtype)
        padded[..., :length] = samples
        samples = padded
    spectra = np.fft.rfft(samples, size, norm="forward")
    spectra *= size
    return spectra


def ragged_indices(starts: Ints, counts: Ints) -> Ints:
    """The ranges `start .. start + count`, joined into one index array."""
    ends = np.cumsum(counts)
    return np.arange(ends[-1] if len(ends) else 0) + np.repeat(starts - (ends - counts), counts)
