"""Noise as an array hears it."""

import numpy as np

from farfield.arrays import Complexes, Floats
from farfield.room.condition import SPEED_OF_SOUND

_SLOPES = {"white": 0.0, "pink": 0.5, "brown": 1.0}
_CORNER_HZ = 100.0  # colours are flat below this, or rumble that no recogniser hears would set the SNR
_COHERENCE_BINS = 513


def coloured(chance: np.random.Generator, colour: str, channels: int, size: int, rate: int) -> Complexes:
    """The spectra (channels, size // 2 + 1) of independent noises."""
    hertz = np.fft.rfftfreq(size, 1 / rate)
    shape = (np.maximum(hertz, _CORNER_HZ) ** -_SLOPES[colour] * (hertz >= 50)).astype(np.float32)
    return np.asarray(chance.standard_normal((channels, 2 * len(hertz)), np.float32).view(np.complex64) * shape)


def diffuse_mixing(microphones: Floats, rate: int) -> Floats:
    """Matrices (bins, channels, channels) that give independent noises the coherence of a diffuse field.

    After Habets, Cohen and Gannot (2008), with the symmetric square root, which is smooth over frequency.
    """
    distances = np.linalg.norm(microphones[:, None] - microphones, axis=-1)
    hertz = np.linspace(0, rate / 2, _COHERENCE_BINS)
    values, vectors = np.linalg.eigh(np.sinc(2 * hertz[:, None, None] * distances / SPEED_OF_SOUND))
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.mT, np.float32)


def make_diffuse(spectra: Complexes, mixing: Floats) -> Complexes:
    nearest = np.rint(np.linspace(0, len(mixing) - 1, spectra.shape[1])).astype(int)
    return np.asarray(sum(mixing[nearest, :, index].T * spectrum for index, spectrum in enumerate(spectra)))
