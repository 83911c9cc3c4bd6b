"""Choosing the channels that are fit for array processing."""

import numpy as np

from farfield.arrays import Audio
from farfield.errors import warn

_DEAD_BELOW_DB = 35.0  # under the median of the channels that carry anything


def first_channel(audio: Audio) -> Audio:
    """The first microphone that works."""
    return audio if audio.channels == 1 else Audio(live_channels(audio).samples[:1], audio.rate)


def live_channels(audio: Audio) -> Audio:
    if audio.length == 0:
        return audio
    powers = audio.samples.var(axis=1, dtype=np.float64)
    if not (powers > 0).any():
        return audio
    typical = np.quantile(powers[powers > 0], 0.5, method="higher")
    live = powers > typical * 10 ** (-_DEAD_BELOW_DB / 10)
    if live.all():
        return audio
    for channel in np.flatnonzero(~live):
        warn(f"channel {channel + 1} is dead in some audio, and is left out there.", once=f"dead {channel}")
    return Audio(audio.samples[live], audio.rate)


def array_channels(audio: Audio) -> Audio:
    """The live channels without repeats and without their DC offsets."""
    samples = live_channels(audio).samples
    distinct = [
        index
        for index, channel in enumerate(samples)
        if not any(np.array_equal(channel, earlier) for earlier in samples[:index])
    ]
    if len(distinct) < len(samples) and samples.any():
        warn("some channels are copies of others, and are left out.", once="copies")
    if len(distinct) == 1 and samples.any():
        warn("an array method got audio with only one channel to use.", once="one channel")
    samples = samples[distinct]
    return Audio(samples - samples.sum(axis=1, keepdims=True) / max(audio.length, 1), audio.rate)
