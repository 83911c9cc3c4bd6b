"""Masks from a complex angular central Gaussian mixture, the cACGMM (Ito, Araki and Nakatani, 2016).

In each bin, the direction z = y / |y| of a frame's D channels comes from a class k, a talker or the noise:

    p(z | k) ∝ 1 / (det B_k (zᴴ B_k⁻¹ z)^D)

Both steps of EM are linear in the outer products z zᴴ. These are computed once, and each is packed into D² real
numbers: the diagonal, then the real and the imaginary parts of the upper triangle. The sums over frames and the
quadratic forms are then one real matrix product each.
"""

import numpy as np

from farfield.arrays import Bools, Complexes, Floats

_BANDS_AT_ONCE = 16
_LEAST_PRIOR = 1e-3


class Cacgmm:
    """The mixture for spectra (bins, channels, frames). The noise is a last class, whose mask is the rest of 1.

    All bands share each frame's class weights, which keeps the classes in the same order without a permutation solver.
    """

    def __init__(self, spectra: Complexes) -> None:
        self._channels = spectra.shape[1]
        self._outer_products = _packed_outer_products(spectra)

    def first_masks(self, examples: Floats, noise: Floats) -> Floats:
        """Masks to start from, if only some of each talker's speech is known.

        `examples` (bins, talkers, frames) and `noise` (bins, frames) mark points of each class.
        """
        weights = np.concatenate([examples, noise[:, None]], axis=1)
        shape_matrices = _m_step(self._outer_products, weights, self._channels)
        return _e_step(self._outer_products, shape_matrices, np.zeros(examples.shape[1:], np.float32))[0]

    def masks(self, start: Floats, iterations: int, bias: Floats | None = None) -> Floats:
        """The talkers' posteriors (bins, talkers, frames) after EM from the masks `start`.

        `bias` is added to the talkers' log odds, and brings in what is known from elsewhere.
        """
        bins, talkers, frames = start.shape
        masks = start
        quadratic_forms = np.ones((bins, talkers + 1, frames), np.float32)
        for _ in range(iterations):
            weights = np.concatenate([masks, np.maximum(1 - masks.sum(axis=1, keepdims=True), 0)], axis=1)
            weights /= quadratic_forms
            shape_matrices = _m_step(self._outer_products, weights, self._channels)
            prior = _prior_log_odds(masks) if bias is None else _prior_log_odds(masks) + bias
            masks, quadratic_forms = _e_step(self._outer_products, shape_matrices, prior)
            # The density does not depend on the scale of B, which would otherwise drift.
            quadratic_forms /= quadratic_forms.mean(axis=2, keepdims=True)
        return masks


def speech_mask(spectra: Complexes, iterations: int) -> Floats:
    """The posterior (bins, frames) of a single talker at each point of spectra (bins, channels, frames)."""
    return Cacgmm(spectra).masks(above_noise(spectra)[:, None], iterations)[:, 0]


def above_noise(spectra: Complexes, quiet_share: float = 0.2, frames: Bools | slice = slice(None)) -> Floats:
    """A first mask of speech (bins, frames): near 0 up to three times the noise floor, and toward 1 above that.

    The floor is the power that `quiet_share` of the `frames` stay under.
    """
    power = (spectra.real**2 + spectra.imag**2).sum(axis=1)
    noise_floor = np.quantile(power[:, frames], quiet_share, axis=1, keepdims=True)
    snr = power / (noise_floor + 1e-20)
    return np.asarray(np.clip(1 - 3 / (snr + 1e-9), 0.02, 0.98), np.float32)


def _m_step(outer_products: Floats, frame_weights: Floats, channels: int) -> Complexes:
    """The shape matrices B (bins, classes, channels, channels).

        B_k ∝ Σ_t p(k | z_t) z_t z_tᴴ / (z_tᴴ B_k⁻¹ z_t)

    `frame_weights` (bins, classes, frames) are the posteriors over the denominators, which have the previous B.
    """
    packed = frame_weights @ outer_products.mT
    diagonal = packed[..., :channels]
    packed[..., :channels] = diagonal + 1e-3 * diagonal.mean(-1, keepdims=True) + 1e-9  # keeps B invertible
    return _unpack_hermitian(packed, channels)


def _prior_log_odds(masks: Floats) -> Floats:
    """log(π_k / π_noise) (talkers, frames), where a frame's class weight π is its mean posterior over the bins."""
    priors = np.clip(masks.mean(axis=0), _LEAST_PRIOR, 1 - _LEAST_PRIOR)
    return np.asarray(np.log(priors / np.maximum(1 - priors.sum(axis=0), _LEAST_PRIOR / 2)))


def _e_step(outer_products: Floats, shape_matrices: Complexes, prior_log_odds: Floats) -> tuple[Floats, Floats]:
    """The talkers' posteriors, and the quadratic forms q_k = zᴴ B_k⁻¹ z (bins, classes, frames).

    A talker's log odds against the noise are the prior's + D log(q_noise / q_k) + log det B_noise - log det B_k.
    """
    channels = shape_matrices.shape[-1]
    coefficients = _pack_quadratic_form(np.linalg.inv(shape_matrices))
    quadratic_forms = np.maximum(coefficients @ outer_products, 1e-12)
    log_determinants = np.linalg.slogdet(shape_matrices).logabsdet.astype(np.float32)
    log_odds = channels * np.log(quadratic_forms[:, -1:] / quadratic_forms[:, :-1])
    log_odds += log_determinants[:, -1:, None] - log_determinants[:, :-1, None]
    log_odds += prior_log_odds
    if log_odds.shape[1] == 1:
        return 0.5 + 0.5 * np.tanh(log_odds / 2), quadratic_forms  # the logistic function, which is faster
    # The bounds keep the odds from overflowing, and from the subnormal numbers that slow every later step.
    odds = np.exp(np.clip(log_odds, -30, 30, out=log_odds), out=log_odds)
    odds /= 1 + odds.sum(axis=1, keepdims=True)
    return odds, quadratic_forms


def _packed_outer_products(spectra: Complexes) -> Floats:
    """The packed z zᴴ (bins, channels², frames) of spectra (bins, channels, frames)."""
    bins, channels, frames = spectra.shape
    rows, columns = np.triu_indices(channels, 1)
    packed = np.empty((bins, channels**2, frames), np.float32)
    for start in range(0, bins, _BANDS_AT_ONCE):
        bands = slice(start, start + _BANDS_AT_ONCE)
        directions = _directions(spectra[bands])
        upper = directions[:, rows] * directions[:, columns].conj()
        packed[bands] = np.hstack([np.abs(directions) ** 2, upper.real, upper.imag])
    return packed


def _unpack_hermitian(packed: Floats, channels: int) -> Complexes:
    """From packed matrices (..., channels²) to Hermitian ones (..., channels, channels)."""
    rows, columns = np.triu_indices(channels, 1)
    diagonal = np.arange(channels)
    real, imaginary = np.split(packed[..., channels:], 2, axis=-1)
    matrices = np.zeros((*packed.shape[:-1], channels, channels), complex)
    matrices[..., diagonal, diagonal] = packed[..., :channels]
    matrices[..., rows, columns] = real + 1j * imaginary
    matrices[..., columns, rows] = real - 1j * imaginary
    return matrices


def _pack_quadratic_form(matrices: Complexes) -> Floats:
    """For Hermitian A (..., channels, channels), the vectors whose dot product with a packed z zᴴ is zᴴ A z."""
    channels = matrices.shape[-1]
    rows, columns = np.triu_indices(channels, 1)
    diagonal = np.arange(channels)
    upper = 2 * matrices[..., rows, columns]  # stands for the lower triangle too
    return np.concatenate([matrices[..., diagonal, diagonal].real, upper.real, upper.imag], axis=-1, dtype=np.float32)


def _directions(spectra: Complexes) -> Complexes:
    """Whitened unit vectors z, from and to (bins, channels, frames).

    Whitening changes no posterior, but lets single precision serve small arrays.
    """
    precise = spectra.astype(complex)
    covariance = precise @ precise.conj().mT
    loading = 1e-7 * np.trace(covariance, axis1=1, axis2=2)[:, None, None] + 1e-30
    covariance += loading * np.eye(spectra.shape[1])
    whitening = np.linalg.inv(np.linalg.cholesky(covariance))
    white = (whitening @ precise).astype(np.complex64)
    return np.asarray(white / (np.linalg.norm(white, axis=1, keepdims=True) + 1e-12))
