"""The sounds of noise sources, and diffuse fields."""

import numpy as np

from farfield.arrays import Complexes, Floats, rfft
from farfield.room.geometry import SPEED_OF_SOUND
from farfield.room.simulator import Context

_SLOPES = {"white": 0.0, "sensor": 0.0, "pink": 0.5, "brown": 1.0}
_VOICES = {"talker": 1, "babble": 3}  # in each independent signal
_CORNER_HZ = 100.0  # colours are flat below this, or rumble that no recogniser hears would set the SNR
_COHERENCE_BINS = 513


def source_spectra(sound: str, count: int, size: int, context: Context, rng: np.random.Generator) -> Complexes:
    """The spectra (count, size // 2 + 1) of independent signals."""
    if sound in _VOICES:
        voices = []
        for _ in range(count):
            voices.append([_chatter(size, context, rng) for _ in range(_VOICES[sound])])
        return rfft(np.sum(voices, axis=1))
    frequencies_hz = np.fft.rfftfreq(size, 1 / context.rate)
    colour = np.maximum(frequencies_hz, _CORNER_HZ) ** -_SLOPES[sound]
    magnitude = np.where(frequencies_hz >= 50, colour, 0).astype(np.float32)
    return np.asarray(rng.standard_normal((count, 2 * len(frequencies_hz)), np.float32).view(np.complex64) * magnitude)


def _chatter(size: int, context: Context, rng: np.random.Generator) -> Floats:
    """One voice (size,): two training utterances at unit variance, looped from a random start."""
    assert context.other_speech is not None
    parts = [context.other_speech(rng), context.other_speech(rng)]
    samples = np.concatenate([(part - part.mean()) / (part.std() + 1e-9) for part in parts])
    return np.resize(np.roll(samples, rng.integers(len(samples))), size)


def diffuse_mixing(microphones: Floats, rate: int) -> Floats:
    """Matrices (bins, channels, channels) that give independent noises the coherence of a diffuse field.

    After Habets, Cohen and Gannot (2008), with the symmetric square root, which is smooth over frequency.
    """
    distances = np.linalg.norm(microphones[:, None] - microphones, axis=-1)
    frequencies_hz = np.linspace(0, rate / 2, _COHERENCE_BINS)
    coherence = np.sinc(2 * frequencies_hz[:, None, None] * distances / SPEED_OF_SOUND)
    values, vectors = np.linalg.eigh(coherence)
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.mT, np.float32)


def make_diffuse(spectra: Complexes, mixing: Floats) -> Complexes:
    """Mix independent spectra (channels, bins) by the matrix of `diffuse_mixing` that is nearest to each bin."""
    nearest = np.rint(np.linspace(0, len(mixing) - 1, spectra.shape[1])).astype(int)
    return np.asarray(sum(mixing[nearest, :, index].T * spectrum for index, spectrum in enumerate(spectra)))
