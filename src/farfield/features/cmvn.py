"""Cepstral mean and variance normalisation, with Kaldi's statistics."""

import numpy as np

from farfield.arrays import Floats


def cmvn_stats(features: Floats) -> Floats:
    """(2, dims + 1): the sums and the frame count, then the sums of squares. Statistics add up."""
    values = features.astype(np.float64)
    sums = values.sum(axis=0)
    squares = (values**2).sum(axis=0)
    return np.array([[*sums, len(values)], [*squares, 0]])


def apply_cmvn(features: Floats, stats: Floats, *, variances: bool = False) -> Floats:
    """Features (frames, dims) less the mean of these `cmvn_stats`, and with `variances` scaled to unit variance."""
    frames = stats[0, -1]
    mean, mean_square = stats[:, :-1] / max(frames, 1)
    deviation = np.sqrt(np.maximum(mean_square - mean**2, 1e-10)) if variances else 1.0
    return np.asarray((features - mean) / deviation, np.float32)
