"""Masks from a complex angular central Gaussian mixture, the cACGMM (Ito, Araki and Nakatani, 2016).

In each bin, the direction z = y / |y| of a frame's D channels comes from a class k, a talker or the noise:

    p(z | k) ∝ 1 / (det B_k (zᴴ B_k⁻¹ z)^D)

The M-step is B_k ∝ Σ_t p(k | z_t) z_t z_tᴴ / (z_tᴴ B_k⁻¹ z_t), with the previous B in the denominator. It runs in
one pass over the frames with the E-step before it: see `clustering_kernels`.
"""

import numpy as np

from farfield.arrays import Bools, Complexes, Floats
from farfield.enhance.bands import Bands, bin_groups, padded_length, total_power
from farfield.enhance.clustering_kernels import em_pass, shape_sums
from farfield.enhance.hermitian import solve_positive

_LEAST_PRIOR = 1e-3
_MOST_LOG_ODDS = 300.0  # the determinants of a large array could overflow


class Cacgmm:
    """The mixture for spectra (bins, channels, frames). The noise is a last class, whose mask is the rest of 1.

    All bands share each frame's class weights, which keeps the classes in the same order without a permutation solver.
    """

    def __init__(self, spectra: Complexes) -> None:
        bins, channels, self._frames = spectra.shape
        self._directions = np.zeros((bins, 2, channels, padded_length(self._frames)), np.float32)
        for group in bin_groups(bins):
            directions = _directions(spectra[group])
            self._directions[group, 0, :, : self._frames] = directions.real
            self._directions[group, 1, :, : self._frames] = directions.imag

    def directions(self) -> Complexes:
        """The unit vectors z (bins, channels, frames)."""
        real, imag = self._directions[:, 0, :, : self._frames], self._directions[:, 1, :, : self._frames]
        return np.asarray(real + 1j * imag)

    def first_masks(self, examples: Floats, noise: Floats) -> Floats:
        """Masks to start from, if only some of each talker's speech is known.

        `examples` (bins, talkers, frames) and `noise` (bins, frames) mark points of each class.
        """
        shapes = self._first_shapes(examples, noise[:, None])
        masks = np.empty(examples.shape, np.float32)
        self._em_pass(shapes, np.ones(examples.shape[1:]), np.ones(1), masks, is_last=True)
        return masks

    def masks(self, start: Floats, iterations: int, bias: Floats | None = None) -> Floats:
        """The talkers' posteriors (bins, talkers, frames) after EM from the masks `start`.

        `bias` is added to the talkers' log odds, and brings in what is known from elsewhere.
        """
        masks = np.array(start, np.float32, order="C")
        shapes = self._first_shapes(masks, np.maximum(1 - masks.sum(axis=1, keepdims=True), 0))
        known_odds = np.ones(1) if bias is None else np.exp(bias)
        for iteration in range(1, iterations + 1):
            shapes = self._em_pass(shapes, _prior_odds(masks), known_odds, masks, is_last=iteration == iterations)
        return masks

    def _first_shapes(self, talkers: Floats, noise: Floats) -> Complexes:
        """The matrices B (bins, classes, channels, channels) of an M-step that has no previous ones."""
        return shape_sums(self._directions, np.concatenate([talkers, noise], axis=1, dtype=np.float32))

    def _em_pass(
        self, shapes: Complexes, prior_odds: Floats, known_odds: Floats, masks: Floats, *, is_last: bool
    ) -> Complexes:
        """Write the posteriors that the matrices `shapes` give into `masks`, and return the next matrices."""
        bins, classes, channels, _ = shapes.shape
        matrices = shapes.reshape(-1, channels, channels)
        diagonal = np.einsum("mcc->mc", matrices)
        diagonal += 1e-3 * diagonal.mean(axis=1, keepdims=True) + 1e-9  # keeps B invertible
        inverses, log_determinants = solve_positive(matrices, np.eye(channels, dtype=complex))
        log_determinants = log_determinants.reshape(bins, classes)
        log_odds = log_determinants[:, -1:] - log_determinants[:, :-1]
        band_odds = np.exp(np.clip(log_odds, -_MOST_LOG_ODDS, _MOST_LOG_ODDS))
        return em_pass(
            self._directions, inverses.reshape(shapes.shape), band_odds, prior_odds, known_odds, masks, is_last=is_last
        )


def speech_mask(spectra: Complexes, iterations: int) -> Floats:
    """The posterior (bins, frames) of a single talker at each point of spectra (bins, channels, frames)."""
    return Cacgmm(spectra).masks(above_noise(spectra)[:, None], iterations)[:, 0]


def above_noise(spectra: Complexes, quiet_share: float = 0.2, frames: Bools | slice = slice(None)) -> Floats:
    """A first mask of speech (bins, frames): near 0 up to three times the noise floor, and toward 1 above that.

    The floor is the power that `quiet_share` of the `frames` stay under.
    """
    power = total_power(spectra)
    noise_floor = np.quantile(power[:, frames], quiet_share, axis=1, keepdims=True)
    snr = power / (noise_floor + 1e-20)
    return np.asarray(np.clip(1 - 3 / (snr + 1e-9), 0.02, 0.98), np.float32)


def _prior_odds(masks: Floats) -> Floats:
    """π_k / π_noise (talkers, frames), where a frame's class weight π is its mean posterior over the bins."""
    priors = np.clip(masks.mean(axis=0), _LEAST_PRIOR, 1 - _LEAST_PRIOR)
    return np.asarray(priors / np.maximum(1 - priors.sum(axis=0), _LEAST_PRIOR / 2))


def _directions(spectra: Complexes) -> Complexes:
    """Whitened unit vectors z, from and to (bins, channels, frames).

    Whitening changes no posterior, but lets single precision serve small arrays.
    """
    covariance = Bands(spectra, precision=np.float64).covariances()
    loading = 1e-7 * np.trace(covariance, axis1=1, axis2=2)[:, None, None] + 1e-30
    covariance += loading * np.eye(spectra.shape[1])
    white = np.linalg.inv(np.linalg.cholesky(covariance)).astype(np.complex64) @ spectra
    lengths = np.sqrt(total_power(white))[:, None]
    return np.asarray(white * (1 / (lengths + 1e-12)))
