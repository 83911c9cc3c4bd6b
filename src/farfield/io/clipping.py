"""Telling audio that was recorded too loud."""

import numpy as np

from farfield.arrays import Audio, Bools, Floats
from farfield.errors import warn

_HEAVY_SHARE = 0.005  # of the samples that lie within a flat top


def at_extremes(samples: Floats) -> Bools:
    """Which of samples (..., samples) equal their channel's largest or smallest value."""
    highest, lowest = samples.max(axis=-1, keepdims=True), samples.min(axis=-1, keepdims=True)
    return np.asarray((samples == highest) | (samples == lowest))


def warn_of_clipping(audio: Audio, name: str) -> None:
    """Warn if every channel that has sound is heavily clipped, since then none can stand in for the others."""
    shares = []
    for samples in audio.samples if audio.length > 2 else ():
        if samples.min() < 0 < samples.max():
            is_flat = (samples[:-2] == samples[1:-1]) & (samples[1:-1] == samples[2:])
            shares.append(float(np.mean(is_flat & at_extremes(samples)[1:-1])))
            if shares[-1] < _HEAVY_SHARE:
                return
    if shares:
        warn(
            f"{name} is heavily clipped{' on all channels' if audio.channels > 1 else ''}: at least "
            f"{100 * min(shares):.1f} % of its samples are cut off. Expect more errors, and record at a lower gain.",
            once="heavy clipping",
        )
