"""REMOS for log-mel and cepstral mixture models.

Derivatives and transforms of features rule out an estimate for each path. So the inner optimisation is
done for all states at once, before the search: the reverberation model predicts each frame's echo from the
frames before, each state explains the frame as its own spectrum plus that echo, and the states' clean
spectra are averaged by their posteriors.
"""

import numpy as np

from farfield.arrays import Floats
from farfield.features.cepstra import log_mel
from farfield.hmm.gmm import Gmms
from farfield.jit import vector_kernel
from farfield.remos.reverberation import Reverberation

_BLOCK_FRAMES = 32


def late_echoes(energies: Floats, room: Reverberation, early: int) -> Floats:
    """What of each frame (frames, bands) was spoken at least `early` frames before, by equation 1."""
    echoes = np.zeros(energies.shape)
    _predict(np.array(energies, float), np.array(room.means, float), min(early, len(room.means)), echoes)
    return echoes.astype(np.float32)


@vector_kernel
def _predict(energies: Floats, gains: Floats, early: int, echoes: Floats) -> None:
    speech, early_gain = np.zeros(energies.shape), gains[:early].sum(axis=0) + 1e-30
    for frame in range(len(energies)):
        for delay in range(early, min(len(gains), frame + 1)):
            for band in range(energies.shape[1]):
                echoes[frame, band] += gains[delay, band] * speech[frame - delay, band]
        for band in range(energies.shape[1]):
            speech[frame, band] = max(energies[frame, band] - echoes[frame, band], 0.0) / early_gain[band]


def subtracted(energies: Floats, echoes: Floats) -> Floats:
    """A first estimate of the clean log-mel spectra, with no model."""
    return log_mel(np.maximum(energies - echoes, 0.1 * energies))


def clean_spectra(
    energies: Floats, echoes: Floats, states: Gmms, channel: Floats, *, sharpness: float, echo_variance: float
) -> Floats:
    """Log-mel spectra (frames, bands). `channel` (bands,) is their mean over the speaker's speech."""
    observed = (log_mel(energies) - channel).astype(np.float32)
    means, spreads = states.means.astype(np.float32), states.variances.astype(np.float32)
    relative, own = (echoes / np.exp(channel)).astype(np.float32), np.exp(means)
    clean = np.empty_like(observed)
    for start in range(0, len(observed), _BLOCK_FRAMES):
        block = slice(start, start + _BLOCK_FRAMES)
        total = own + relative[block, None]
        share = own / total
        residual = observed[block, None] - np.log(total)
        spread = share * spreads
        variances = share * spread + (1 - share) ** 2 * np.float32(echo_variance)
        pull = residual / variances
        scores = -sharpness / 2 * (residual * pull + np.log(variances)).sum(axis=2)
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
        odds /= odds.sum(axis=1, keepdims=True)
        clean[block] = (odds[:, None] @ (means + spread * pull))[:, 0]
    return np.asarray(clean + channel)
