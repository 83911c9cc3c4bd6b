"""Covariances and filters over the channels of each STFT bin, stacked with their own past.

WPE, WPD and the MVDR beamformer spend most of their time here. Their matrices are too small for BLAS to pay, so the
sums are compiled loops over the frames. Real and imaginary parts are stored apart, which lets those loops be
vectorised, and a lagged channel is only an earlier start in the same memory.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from farfield.arrays import Complexes, Floats, Ints
from farfield.jit import kernel, vector_kernel

_BINS_AT_ONCE = 32
_WHOLE_VECTORS = 16  # frames are padded to a multiple of this, since a loop's odd end is not vectorised
_FRAMES_A_SUM = 512  # longer sums would leave the cache, and lose digits in single precision


def bin_groups(bins: int) -> Iterator[slice]:
    """Groups of bins whose work fits in the processor's cache."""
    return (slice(first, first + _BINS_AT_ONCE) for first in range(0, bins, _BINS_AT_ONCE))


def padded_length(frames: int) -> int:
    """The number of frames that a compiled loop should be given."""
    return frames + -frames % _WHOLE_VECTORS


def total_power(spectra: Complexes) -> Floats:
    """|y|² summed over the channels: from (bins, channels, frames) to (bins, frames)."""
    bins, _, frames = spectra.shape
    power = np.zeros((bins, frames), spectra.real.dtype)
    _add_powers(np.ascontiguousarray(spectra), power)
    return power


class Bands:
    """Spectra (bins, channels, frames), seen as vectors ỹ(t) that stack y(t - lag) for each of `lags`.

    Frames before the first are zero. `precision` is `np.float32` or `np.float64`.
    """

    def __init__(self, spectra: Complexes, lags: Sequence[int] = (0,), precision: type = np.float32) -> None:
        bins, channels, self._frames = spectra.shape
        margin = max(lags)
        self._padded_frames = padded_length(self._frames)
        parts: Floats = np.zeros((bins, 2, channels, margin + self._padded_frames), precision)
        _split(np.ascontiguousarray(spectra), margin, parts)
        self._parts = parts.reshape(bins, 2, -1)
        self._starts = np.add.outer(margin - np.asarray(lags), parts.shape[-1] * np.arange(channels)).ravel()
        self._complex = np.result_type(precision, np.complex64)

    def covariances(self, weights: Floats | float = 1.0) -> Complexes:
        """Σ_t w(t) ỹ(t) ỹ(t)ᴴ, as (bins, size, size), for weights w (bins, frames)."""
        bins, size = len(self._parts), len(self._starts)
        padded_weights = np.zeros((bins, self._padded_frames), self._parts.dtype)
        padded_weights[:, : self._frames] = weights
        sums = np.zeros((bins, size, size), self._complex)
        _add_outer_products(self._parts, self._starts, padded_weights, sums)
        return sums

    def filtered(self, filters: Complexes) -> Complexes:
        """Wᴴ ỹ(t), as (bins, outputs, frames), for filters W (bins, size, outputs).

        Shorter filters apply to the last of the lags.
        """
        bins, size, outputs = filters.shape
        result = np.empty((bins, outputs, self._padded_frames), self._complex)
        _filter(
            self._parts, self._starts[len(self._starts) - size :], np.ascontiguousarray(filters, self._complex), result
        )
        return result[..., : self._frames]


@kernel
def _add_powers(spectra: Complexes, power: Floats) -> None:
    for band in range(len(spectra)):
        for channel in range(spectra.shape[1]):
            values, sums = spectra[band, channel], power[band]
            for t in range(len(values)):
                sums[t] += values[t].real * values[t].real + values[t].imag * values[t].imag


@kernel
def _split(spectra: Complexes, margin: int, parts: Floats) -> None:
    """Copy the real and the imaginary parts into `parts` (bins, 2, channels, frames), from the frame `margin` on."""
    for band in range(len(spectra)):
        for channel in range(spectra.shape[1]):
            values = spectra[band, channel]
            real, imag = parts[band, 0, channel, margin:], parts[band, 1, channel, margin:]
            for t in range(len(values)):
                real[t] = values[t].real
                imag[t] = values[t].imag


@vector_kernel
def _add_outer_products(parts: Floats, starts: Ints, weights: Floats, sums: Complexes) -> None:
    """Two rows x and y meet two columns u and v at a time, so that each number that is loaded serves four products."""
    size, frames = len(starts), weights.shape[1]
    weighted = np.empty((4, _FRAMES_A_SUM), parts.dtype)
    x_real, x_imag, y_real, y_imag = weighted[0], weighted[1], weighted[2], weighted[3]
    zero = parts.dtype.type(0)
    for band in range(len(parts)):
        real, imag, matrix = parts[band, 0], parts[band, 1], sums[band]
        for first in range(0, frames, _FRAMES_A_SUM):
            count = np.uint64(min(_FRAMES_A_SUM, frames - first))  # unsigned indices need no check for a sign
            frame_weights = weights[band, first:]
            for row in range(0, size, 2):
                next_row = min(row + 1, size - 1)
                x, y = np.uint64(starts[row] + first), np.uint64(starts[next_row] + first)
                for t in range(count):
                    x_real[t] = frame_weights[t] * real[x + t]
                    x_imag[t] = frame_weights[t] * imag[x + t]
                for t in range(count):
                    y_real[t] = frame_weights[t] * real[y + t]
                    y_imag[t] = frame_weights[t] * imag[y + t]
                for column in range(0, row + 1, 2):
                    next_column = min(column + 1, size - 1)
                    u, v = np.uint64(starts[column] + first), np.uint64(starts[next_column] + first)
                    xu_real = xu_imag = xv_real = xv_imag = yu_real = yu_imag = yv_real = yv_imag = zero
                    for t in range(count):
                        xu_real += x_real[t] * real[u + t] + x_imag[t] * imag[u + t]
                        xu_imag += x_imag[t] * real[u + t] - x_real[t] * imag[u + t]
                        xv_real += x_real[t] * real[v + t] + x_imag[t] * imag[v + t]
                        xv_imag += x_imag[t] * real[v + t] - x_real[t] * imag[v + t]
                        yu_real += y_real[t] * real[u + t] + y_imag[t] * imag[u + t]
                        yu_imag += y_imag[t] * real[u + t] - y_real[t] * imag[u + t]
                        yv_real += y_real[t] * real[v + t] + y_imag[t] * imag[v + t]
                        yv_imag += y_imag[t] * real[v + t] - y_real[t] * imag[v + t]
                    matrix[row, column] += complex(xu_real, xu_imag)
                    if next_column <= row and next_column != column:
                        matrix[row, next_column] += complex(xv_real, xv_imag)
                    if next_row != row:
                        matrix[next_row, column] += complex(yu_real, yu_imag)
                        matrix[next_row, next_column] += complex(yv_real, yv_imag)
        for row in range(size):
            matrix[row, row] = matrix[row, row].real
            for column in range(row):
                matrix[column, row] = matrix[row, column].conjugate()


@vector_kernel
def _filter(parts: Floats, starts: Ints, filters: Complexes, result: Complexes) -> None:
    """Four rows x, y, u and v are added at a time, so that the sums are seldom loaded and stored."""
    size, frames = len(starts), np.uint64(result.shape[2])
    sum_real, sum_imag = np.empty(frames, parts.dtype), np.empty(frames, parts.dtype)
    padded_starts = np.zeros(size + 3, np.uint64)
    gains = np.zeros(size + 3, filters.dtype)
    for row in range(size):
        padded_starts[row] = starts[row]
    for band in range(len(parts)):
        real, imag = parts[band, 0], parts[band, 1]
        for output in range(result.shape[1]):
            for row in range(size):
                gains[row] = filters[band, row, output]
            sum_real[:] = 0
            sum_imag[:] = 0
            for row in range(0, size, 4):
                x, y = padded_starts[row], padded_starts[row + 1]
                u, v = padded_starts[row + 2], padded_starts[row + 3]
                a, b, c, d = gains[row], gains[row + 1], gains[row + 2], gains[row + 3]
                for t in range(frames):
                    new_real, new_imag = sum_real[t], sum_imag[t]
                    new_real += a.real * real[x + t] + a.imag * imag[x + t]
                    new_imag += a.real * imag[x + t] - a.imag * real[x + t]
                    new_real += b.real * real[y + t] + b.imag * imag[y + t]
                    new_imag += b.real * imag[y + t] - b.imag * real[y + t]
                    new_real += c.real * real[u + t] + c.imag * imag[u + t]
                    new_imag += c.real * imag[u + t] - c.imag * real[u + t]
                    new_real += d.real * real[v + t] + d.imag * imag[v + t]
                    new_imag += d.real * imag[v + t] - d.imag * real[v + t]
                    sum_real[t], sum_imag[t] = new_real, new_imag
            for t in range(frames):
                result[band, output, t] = complex(sum_real[t], sum_imag[t])
