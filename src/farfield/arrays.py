"""Array types, and the few array functions that the whole library shares."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

SPEED_OF_SOUND = 343.0  # metres a second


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
        """The number of samples in each channel."""
        return self.samples.shape[1]

    @property
    def seconds(self) -> float:
        return self.length / self.rate


Read = Callable[[float, float], Audio]
"""Gives all channels of a recording from one time to another, in seconds, or to its end."""


def reader_of(audio: Audio) -> Read:
    """The same for a recording that is in memory."""

    def read(start_s: float, end_s: float) -> Audio:
        return Audio(audio.samples[:, round(start_s * audio.rate) : round(end_s * audio.rate)], audio.rate)

    return read


def fft_size(length: int) -> int:
    """A size of at least `length` that the FFT handles fast: a small multiple of a power of two."""
    power_of_two = 1 << max(0, length.bit_length() - 4)  # `length` is 8 to 16 times this, unless it is under 8
    sizes = (power_of_two * factor for factor in (1, 2, 4, 8, 9, 10, 12, 15, 16))
    return next(size for size in sizes if size >= length)


def rfft(samples: Floats, size: int | None = None) -> Complexes:
    """`np.fft.rfft(samples, size)`, several times faster: from (..., samples) to (..., size // 2 + 1).

    numpy stays in single precision only when it scales the result, so it is asked to scale and that is undone.
    It transforms several rows at once only when they need no padding, so they are padded here.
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


def runs(flags: Bools) -> Ints:
    """The first index and the end of every run of true values, as (runs, 2)."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def unit(vectors: Floats) -> Floats:
    """Vectors (..., dims) scaled to a length of 1."""
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-9))


def ragged_indices(starts: Ints, counts: Ints) -> Ints:
    """The ranges from each start up to `start + count`, joined into one index array.

    Starts [10, 20] with counts [2, 3] give [10, 11, 20, 21, 22].
    """
    ends_in_result = np.cumsum(counts)
    starts_in_result = ends_in_result - counts
    total = ends_in_result[-1] if len(ends_in_result) else 0
    return np.arange(total) + np.repeat(starts - starts_in_result, counts)


def smoothed(values: Floats, width: int) -> Floats:
    """The moving mean of values (values,) over `width` of them. Beyond the ends, the first and last are repeated."""
    if not len(values):
        return values
    return np.convolve(np.pad(values, (width // 2, (width - 1) // 2), "edge"), np.full(width, 1 / width), "valid")


def long_runs(flags: Bools, least: int) -> Bools:
    """Flags (flags,) without their runs of fewer than `least` true values."""
    kept = np.zeros(len(flags), bool)
    for first, end in runs(flags).tolist():
        kept[first:end] = end - first >= least
    return kept


def bridged(flags: Bools, least_gap: int) -> Bools:
    """Flags (flags,) with their runs of fewer than `least_gap` false values made true."""
    return ~long_runs(~flags, least_gap)


def narrowed(flags: Bools, margin: int) -> Bools:
    """Flags (flags,) with every run of true values made shorter wherever it meets false ones."""
    return ~widened(~flags, margin, margin)


def widened(flags: Bools, before: int, after: int) -> Bools:
    """Flags (flags,) with every run of true values made longer at both ends."""
    wide = np.zeros(len(flags), bool)
    for first, end in runs(flags).tolist():
        wide[max(0, first - before) : end + after] = True
    return wide
