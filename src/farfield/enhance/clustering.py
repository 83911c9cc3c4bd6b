"""Masks from a complex angular central Gaussian mixture, the cACGMM (Ito, Araki and Nakatani, 2016).

In each bin, the direction z = y / |y| of a frame's D channels comes from one of two classes k, speech or noise:

    p(z | k) ∝ 1 / (det B_k (zᴴ B_k⁻¹ z)^D)

Both steps of EM are linear in the outer products z zᴴ. These are computed once, and each is packed into D² real
numbers: the diagonal, then the real and the imaginary parts of the upper triangle. The sums over frames and the
quadratic forms are then one real matrix product each.
"""

import numpy as np

from farfield.arrays import Complexes, Floats

_BANDS_AT_ONCE = 16
_SPEECH, _NOISE = 0, 1


def speech_mask(spectra: Complexes, iterations: int) -> Floats:
    """The posterior of speech (bins, frames) at each point of spectra (bins, channels, frames).

    Two classes start from how far each point lies above its band's noise floor. All bands share each
    frame's class weights, which keeps the classes in the same order without a permutation solver.
    """
    bins, channels, frames = spectra.shape
    mask = _initial_mask(spectra)
    outer_products = _packed_outer_products(spectra)
    quadratic_forms = np.ones((bins, 2, frames), np.float32)
    for _ in range(iterations):
        shape_matrices, speech_prior = _m_step(outer_products, mask, quadratic_forms, channels)
        mask, quadratic_forms = _e_step(outer_products, shape_matrices, speech_prior)
        # The density does not depend on the scale of B, which would otherwise drift.
        quadratic_forms /= quadratic_forms.mean(axis=2, keepdims=True)
    return mask


def _initial_mask(spectra: Complexes) -> Floats:
    """(bins, frames): near 0 up to three times the bin's noise floor, and rising toward 1 above that."""
    power = (spectra.real**2 + spectra.imag**2).sum(axis=1)
    noise_floor = np.quantile(power, 0.2, axis=1, keepdims=True)
    snr = power / (noise_floor + 1e-20)
    return np.asarray(np.clip(1 - 3 / (snr + 1e-9), 0.02, 0.98), np.float32)


def _m_step(outer_products: Floats, mask: Floats, quadratic_forms: Floats, channels: int) -> tuple[Complexes, Floats]:
    """The shape matrices B (bins, classes, channels, channels) and the prior of speech π (frames,).

        B_k ∝ Σ_t p(k | z_t) z_t z_tᴴ / (z_tᴴ B_k⁻¹ z_t)        π_t = mean over bins of p(speech | z_t)

    `quadratic_forms` (bins, classes, frames) are the denominators, with the previous B.
    """
    frame_weights = np.stack([mask, 1 - mask], axis=1) / quadratic_forms
    packed = frame_weights @ outer_products.mT
    diagonal = packed[..., :channels]
    packed[..., :channels] = diagonal + 1e-3 * diagonal.mean(-1, keepdims=True) + 1e-9  # keeps B invertible
    speech_prior = np.clip(mask.mean(axis=0), 1e-3, 1 - 1e-3)
    return _unpack_hermitian(packed, channels), speech_prior


def _e_step(outer_products: Floats, shape_matrices: Complexes, speech_prior: Floats) -> tuple[Floats, Floats]:
    """The posterior of speech (bins, frames), and the quadratic forms q_k = zᴴ B_k⁻¹ z (bins, classes, frames).

    The log odds of speech are D log(q_noise / q_speech) + log det B_noise - log det B_speech + log(π / (1 - π)).
    """
    channels = shape_matrices.shape[-1]
    coefficients = _pack_quadratic_form(np.linalg.inv(shape_matrices))
    quadratic_forms = np.maximum(coefficients @ outer_products, 1e-12)
    log_determinants = np.linalg.slogdet(shape_matrices).logabsdet.astype(np.float32)
    log_odds = channels * np.log(quadratic_forms[:, _NOISE] / quadratic_forms[:, _SPEECH])
    log_odds += log_determinants[:, _NOISE, None] - log_determinants[:, _SPEECH, None]
    log_odds += np.log(speech_prior / (1 - speech_prior))
    mask = 0.5 + 0.5 * np.tanh(log_odds / 2)  # the logistic function, in a form that cannot overflow
    return mask, quadratic_forms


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
