"""Stretches of digital silence. Array methods would take them for the noise floor, and smear sound into them."""

import numpy as np

from farfield.arrays import Audio, Bools, runs

_SHORTEST_S = 0.02


def outside_gaps(audio: Audio) -> Bools | None:
    """A mask (samples,) that is false where all channels are constant for 20 ms or more.

    It is None if that would keep all of the samples or none.
    """
    shortest = round(_SHORTEST_S * audio.rate)
    constant = np.abs(np.diff(audio.samples)).max(axis=0, initial=0) < 1e-9
    if constant.sum() < shortest or constant.all():
        return None
    gaps = runs(constant)
    kept = np.ones(audio.length, bool)
    for start, end in gaps[np.diff(gaps)[:, 0] >= shortest]:
        kept[start : end + 1] = False
    return kept if 0 < kept.sum() < len(kept) else None


def closed(audio: Audio, kept: Bools) -> Audio:
    """The audio with its gaps cut out. Audio of another length than the mask `kept` stays as it is."""
    return Audio(np.ascontiguousarray(audio.samples[:, kept]), audio.rate) if audio.length == len(kept) else audio


def reopened(audio: Audio, kept: Bools) -> Audio:
    """The gaps put back, unless a step has changed the length."""
    if audio.length != kept.sum():
        return audio
    samples = np.zeros((audio.channels, len(kept)), audio.samples.dtype)
    samples[:, kept] = audio.samples
    return Audio(samples, audio.rate)
