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
    """The part of the mel energies (frames, bands) that was spoken at least `early` frames before, by equation 1."""
    echoes = np.zeros(energies.shape)
    _predict(np.array(energies, float), np.array(room.means, float), min(early, len(room.means)), echoes)
    return echoes.astype(np.float32)


@vector_kernel
def _predict(energies: Floats, gains: Floats, early: int, echoes: Floats) -> None:
    """Fill `echoes` frame by frame. What the echo leaves of a frame is the speech that later frames echo."""
    speech, early_gain = np.zeros(energies.shape), gains[:early].sum(axis=0) + 1e-30
    for frame in range(len(energies)):
        for delay in range(early, min(len(gains), frame + 1)):
            for band in range(energies.shape[1]):
                echoes[frame, band] += gains[delay, band] * speech[frame - delay, band]
        for band in range(energies.shape[1]):
            speech[frame, band] = max(energies[frame, band] - echoes[frame, band], 0.0) / early_gain[band]


def subtracted(energies: Floats, echoes: Floats) -> Floats:
    """A first estimate of the clean log-mel spectra (frames, bands), by spectral subtraction floored at -10 dB."""
    return log_mel(np.maximum(energies - echoes, 0.1 * energies))


def clean_spectra(
    energies: Floats, echoes: Floats, states: Gmms, channel: Floats, *, sharpness: float, echo_variance: float
) -> Floats:
    """The expected clean log-mel spectra, from mel energies and their predicted echoes, all (frames, bands).

    `states` has one log-mel Gaussian (μ, σ²) a state, for spectra less `channel` (bands,), the speaker's mean.
    A state predicts the observation log(exp μ + echo). Linearised about μ, with w the speech's share of that sum,
    the residual r has the variance v = w² σ² + (1 - w)² `echo_variance`, and the clean estimate is μ + w σ² r / v.
    `sharpness` scales the log likelihoods from which the states' posteriors come.
    """
    observed = (log_mel(energies) - channel).astype(np.float32)
    means = states.means.astype(np.float32)
    state_variances = states.variances.astype(np.float32)
    relative_echoes = (echoes / np.exp(channel)).astype(np.float32)
    state_energies = np.exp(means)
    clean = np.empty_like(observed)
    for start in range(0, len(observed), _BLOCK_FRAMES):
        block = slice(start, start + _BLOCK_FRAMES)
        predicted = state_energies + relative_echoes[block, None]
        speech_share = state_energies / predicted
        residual = observed[block, None] - np.log(predicted)
        covariances = speech_share * state_variances
        variances = speech_share * covariances + (1 - speech_share) ** 2 * np.float32(echo_variance)
        scaled_residual = residual / variances
        scores = -sharpness / 2 * (residual * scaled_residual + np.log(variances)).sum(axis=2)
        posteriors = np.exp(scores - scores.max(axis=1, keepdims=True))
        posteriors /= posteriors.sum(axis=1, keepdims=True)
        clean[block] = (posteriors[:, None] @ (means + covariances * scaled_residual))[:, 0]
    return np.asarray(clean + channel)
