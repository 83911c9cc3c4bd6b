"""Splitting a long recording at its pauses."""

from itertools import pairwise

import numpy as np

from farfield.arrays import Audio, Floats

STEP_S = 0.05
LONGEST_S = 15.0
_SHORTEST_S = 3.0
_PAUSE_S = 0.35
_LONG_PAUSE_S = 2.0
_MARGIN_S = 0.5
_QUIET_WITHIN_DB = 2.0  # of the floor
_MIN_RANGE_DB = 6.0  # a recording with less is not told apart into speech and pauses


def levels_db(audio: Audio) -> Floats:
    """The level of every step, with the rumble taken out."""
    step = round(STEP_S * audio.rate)
    changes = np.diff(audio.samples, axis=1, prepend=audio.samples[:, :1])
    steps = changes[:, : audio.length // step * step].reshape(audio.channels, -1, step)
    return np.asarray(10 * np.log10(np.median(np.square(steps).mean(axis=2), axis=0) + 1e-20))


def pieces(levels: Floats) -> list[tuple[int, int, bool]]:
    """Stretches (first step, last step + 1, has speech) that cover a recording, none over `LONGEST_S`."""
    smooth = np.convolve(np.pad(levels, _steps(_PAUSE_S) // 2, "edge"), np.ones(_steps(_PAUSE_S)), "valid")
    smooth /= _steps(_PAUSE_S)
    nonsilent = smooth[smooth > -150]
    floor, loud = np.quantile(nonsilent, [0.05, 0.995]) if len(nonsilent) else (0.0, np.inf)
    quiet = smooth < (floor + _QUIET_WITHIN_DB if loud - floor >= _MIN_RANGE_DB else -150)
    edges = np.flatnonzero(np.diff(quiet, prepend=False, append=False)).reshape(-1, 2)
    long = edges[np.diff(edges)[:, 0] >= _steps(_LONG_PAUSE_S)] + np.array([1, -1]) * _steps(_MARGIN_S)
    result = []
    for index, (start, end) in enumerate(pairwise([0, *long.ravel().tolist(), len(levels)])):
        speech = index % 2 == 0 and not quiet[start:end].all()
        while end - start > _steps(LONGEST_S):
            first, last = start + _steps(_SHORTEST_S), min(start + _steps(LONGEST_S), end - _steps(_SHORTEST_S))
            cut = first + int(np.argmin(smooth[first:last]))
            result.append((start, cut, speech))
            start = cut
        result.append((start, end, speech))
    return result


def _steps(seconds: float) -> int:
    return round(seconds / STEP_S)
