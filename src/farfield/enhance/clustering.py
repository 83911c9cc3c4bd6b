"""Masks from a complex angular central Gaussian mixture (Ito, Araki and Nakatani, 2016)."""

import numpy as np

from farfield.arrays import Complexes, Floats

_BANDS_AT_ONCE = 16


def speech_mask(spectra: Complexes, iterations: int) -> Floats:
    """The talker's share (bins, frames) of each point of (bins, channels, frames).

    Two classes start from how far each point lies above its band's noise floor. All bands share each
    frame's class weights, which keeps the classes in the same order without a permutation solver.
    """
    bins, channels, frames = spectra.shape
    power = (spectra.real**2 + spectra.imag**2).sum(axis=1)
    above = power / (np.quantile(power, 0.2, axis=1, keepdims=True) + 1e-20)
    mask = np.clip(1 - 3 / (above + 1e-9), 0.02, 0.98).astype(np.float32)
    rows, columns = np.triu_indices(channels, 1)
    each = np.arange(channels)
    products = np.empty((bins, channels**2, frames), np.float32)
    for start in range(0, bins, _BANDS_AT_ONCE):
        unit = _directions(spectra[start : start + _BANDS_AT_ONCE])
        cross = unit[:, rows] * unit[:, columns].conj()
        products[start : start + _BANDS_AT_ONCE] = np.hstack([np.abs(unit) ** 2, cross.real, cross.imag])
    distances = np.ones((bins, 2, frames), np.float32)
    for _ in range(iterations):
        sums = (np.stack([mask, 1 - mask], axis=1) / distances) @ products.mT
        real, imaginary = np.split(sums[..., channels:], 2, axis=-1)
        shapes = np.zeros((bins, 2, channels, channels), complex)
        shapes[..., rows, columns], shapes[..., columns, rows] = real + 1j * imaginary, real - 1j * imaginary
        shapes[..., each, each] = sums[..., :channels] + 1e-3 * sums[..., :channels].mean(-1, keepdims=True) + 1e-9
        inverse = np.linalg.inv(shapes)
        upper = 2 * inverse[..., rows, columns]
        weights = np.concatenate([inverse[..., each, each].real, upper.real, upper.imag], axis=-1, dtype=np.float32)
        distances = np.maximum(weights @ products, 1e-12)
        spread = np.linalg.slogdet(shapes)[1].astype(np.float32)
        prior = np.clip(mask.mean(axis=0), 1e-3, 1 - 1e-3)
        odds = channels * np.log(distances[:, 1] / distances[:, 0]) + np.diff(spread) + np.log(prior / (1 - prior))
        mask = 0.5 + 0.5 * np.tanh(odds / 2)
        distances /= distances.mean(axis=2, keepdims=True)
    return mask


def _directions(spectra: Complexes) -> Complexes:
    """Unit vectors. Whitening changes no posterior, but lets single precision serve small arrays."""
    wide = spectra.astype(complex)
    covariance = wide @ wide.conj().mT
    covariance += (1e-7 * np.trace(covariance, axis1=1, axis2=2)[:, None, None] + 1e-30) * np.eye(spectra.shape[1])
    white = (np.linalg.inv(np.linalg.cholesky(covariance)) @ wide).astype(np.complex64)
    return np.asarray(white / (np.linalg.norm(white, axis=1, keepdims=True) + 1e-12))
