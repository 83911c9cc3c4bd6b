"""Choosing the channels that are fit for array processing."""

import numpy as np

from farfield.arrays import Audio, Bools, Floats
from farfield.errors import warn
from farfield.io.clipping import at_extremes

_DEAD_BELOW_DB = 35.0  # under the median of the channels that carry anything
_CLIPPED_SHARE = 0.0005  # of the samples at the very peak


def first_channel(audio: Audio) -> Audio:
    """The first microphone that works."""
    return audio if audio.channels == 1 else Audio(audio.samples[live(audio)][:1], audio.rate)


def live(audio: Audio) -> Bools:
    """A mask (channels,) of those that carry sound. If none does, all count."""
    powers = audio.samples.var(axis=1, dtype=np.float64) if audio.length else np.zeros(audio.channels)
    if not (powers > 0).any():
        return np.ones(audio.channels, bool)
    typical = np.quantile(powers[powers > 0], 0.5, method="higher")
    alive: Bools = powers > typical * 10 ** (-_DEAD_BELOW_DB / 10)
    for channel in np.flatnonzero(~alive):
        warn(f"channel {channel + 1} is dead in some audio, and is left out there.", once=f"dead {channel}")
    return alive


def _clipped(samples: Floats) -> Bools:
    """A mask (channels,) of those in samples (channels, samples) that often sit at their own extremes."""
    return np.asarray(at_extremes(samples).sum(axis=1) > 8 + _CLIPPED_SHARE * samples.shape[1])


def _repeats_earlier_channel(samples: Floats, index: int) -> bool:
    return any(np.array_equal(samples[index], earlier) for earlier in samples[:index])


def array_channels(audio: Audio) -> Audio:
    """The channels that are not dead, clipped or repeated, without DC and none louder than the median."""
    samples = audio.samples[live(audio)]
    if not samples.any():
        return Audio(samples[:1], audio.rate)
    clipped = _clipped(samples)
    if 0 < clipped.sum() <= len(samples) / 2:
        warn("some channels are clipped in some audio, and are left out there.", once="clipped")
        samples = samples[~clipped]
    distinct = [index for index in range(len(samples)) if not _repeats_earlier_channel(samples, index)]
    if len(distinct) < len(samples):
        warn("some channels are copies of others, and are left out.", once="copies")
    if len(distinct) == 1:
        warn("an array method got audio with only one channel to use.", once="one channel")
    samples = samples[distinct]
    samples -= samples.mean(axis=1, keepdims=True)
    levels = np.sqrt(np.einsum("ct,ct->c", samples, samples)) + 1e-20
    median_level = np.quantile(levels, 0.5, method="lower")
    samples *= np.minimum(1, median_level / levels)[:, None]
    return Audio(samples, audio.rate)
