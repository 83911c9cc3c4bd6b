"""Features that look at neighbouring frames, and linear transforms of features."""

from functools import cache

import numpy as np

from farfield.arrays import Floats, Ints


def neighbours(count: int, left: int, right: int) -> Ints:
    """(frames, left + 1 + right): the frames around each; the first and last repeat at the ends."""
    return np.clip(np.arange(count)[:, None] + np.arange(-left, right + 1), 0, count - 1)


def splice(features: Floats, left: int, right: int) -> Floats:
    """(frames, dims * (left + 1 + right)): each frame joined with its neighbours, the earliest first."""
    count, dims = features.shape
    return np.take(features, neighbours(count, left, right), axis=0).reshape(count, dims * (left + right + 1))


@cache
def delta_matrix(dims: int, order: int, window: int) -> Floats:
    """The transform that turns frames spliced by `order * window` on each side into statics and deltas."""
    slope = np.arange(-window, window + 1.0)
    taps = [np.ones(1)]
    for _ in range(order):
        taps.append(np.convolve(taps[-1], slope / (slope @ slope)))
    padded = [np.pad(row, (len(taps[-1]) - len(row)) // 2) for row in taps]
    return np.kron(np.array(padded), np.eye(dims)).astype(np.float32)


def add_deltas(features: Floats, order: int = 2, window: int = 2) -> Floats:
    """(frames, dims * (order + 1)): the features, then their deltas, each a regression over ±`window` frames."""
    reach = order * window
    return splice(features, reach, reach) @ delta_matrix(features.shape[1], order, window).T


def transform(features: Floats, matrix: Floats) -> Floats:
    """Apply a linear transform, or an affine one whose last column is the offset."""
    dims = features.shape[1]
    matrix = matrix.astype(features.dtype, copy=False)
    linear = features @ matrix[:, :dims].T
    return linear if matrix.shape[1] == dims else linear + matrix[:, dims]
