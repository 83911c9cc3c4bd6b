"""Weighted delay-and-sum that follows a moving talker, after Anguera, Wooters and Hernando (2007)."""

import numpy as np

from farfield.arrays import Audio, Floats
from farfield.enhance.das import MAX_DELAY_MS, steered
from farfield.enhance.delays import UPSAMPLING, correlations, delay_stft, phases
from farfield.errors import warn

_BLOCK_S = 0.25
_MAX_DRIFT_S = 0.001  # from the steering of the whole utterance
_MOVE_COST = 0.15  # of a step of one sample, against a typical block's correlation peak
_BAD_BELOW = 0.35  # of the median channel's coherence with the others


def weighted_das(audio: Audio, *, max_delay_ms: float = MAX_DELAY_MS) -> Audio:
    """Each channel's delay is tracked against the other channels' sum, and its weight is its likeness to that."""
    audio = steered(audio, max_delay_ms=max_delay_ms)
    if audio.channels == 1:
        return audio
    stft = delay_stft(audio.rate, _MAX_DRIFT_S)
    spectra = stft.forward(audio.samples)
    weighted = phases(spectra)
    frames = np.arange(spectra.shape[1])
    starts = frames[:: max(1, round(_BLOCK_S * audio.rate / stft.hop))]
    # Against the sum of the others, both of two channels would move the whole way.
    anchor = weighted.sum(axis=0) - weighted if audio.channels > 2 else weighted[::-1]
    cross = np.add.reduceat(weighted * anchor.conj(), starts, axis=1)
    curves = correlations(cross.transpose(2, 0, 1), _MAX_DRIFT_S * audio.rate).transpose(1, 2, 0)
    tracks = np.array([_track(own) for own in curves])
    likeness = np.maximum(np.take_along_axis(curves, tracks[..., None], axis=2).sum(axis=(1, 2)), 1e-12)
    good = likeness >= _BAD_BELOW * np.median(likeness)
    if not good.all():
        warn("some channels are unlike the others in some audio, and are left out there.", once="unlike")
    lags = (tracks - curves.shape[2] // 2) / UPSAMPLING * (1 - 1 / audio.channels)
    middles = (starts + np.append(starts[1:], len(frames))) / 2
    smooth = np.array([np.interp(frames, middles, own) for own in lags], np.float32)
    angle = smooth[..., None] * np.linspace(0, np.pi, spectra.shape[2], dtype=np.float32)
    shares = (good * likeness / (good @ likeness)).astype(np.float32)
    beam = np.einsum("c,ctf->tf", shares, spectra * (np.cos(angle) + 1j * np.sin(angle)))
    return Audio(stft.inverse(beam[None], audio.length), audio.rate)


def _track(curves: Floats) -> np.ndarray:
    """The Viterbi path through correlations (blocks, lags)."""
    lags = np.arange(curves.shape[1])
    moves = _MOVE_COST / UPSAMPLING * curves.max(axis=1).mean() * np.abs(lags[:, None] - lags)
    totals, origins = curves[0], []
    for curve in curves[1:]:
        candidates = totals - moves
        origins.append(candidates.argmax(axis=1))
        totals = candidates[lags, origins[-1]] + curve
    path = [int(totals.argmax())]
    for origin in reversed(origins):
        path.append(int(origin[path[-1]]))
    return np.array(path[::-1])
