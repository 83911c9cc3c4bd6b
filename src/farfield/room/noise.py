"""The sounds of noise sources, and diffuse fields."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from farfield.arrays import SPEED_OF_SOUND, Complexes, Floats, rfft, smoothed
from farfield.errors import InputError
from farfield.io.audio import AudioFile, probe, read_audio, resample
from farfield.room.context import Context
from farfield.room.directivity import all_directions, microphone_gains
from farfield.room.geometry import Array, Noise
from farfield.room.octaves import octave_weights

_SLOPES = {"white": 0.0, "sensor": 0.0, "pink": 0.5, "brown": 1.0}
_VOICES = {"talker": 1, "babble": 3}  # in each independent signal
_REMARK_S, _PAUSE_S = (1.5, 5.0), (1.0, 3.0)  # of a neighbour
_FADE_S = 0.02
_CORNER_HZ = 100.0  # colours are flat below this, or rumble that no recogniser hears would set the SNR
_COHERENCE_BINS = 513
_FIELD_DIRECTIONS = 1000
_PARTS_OF_A_FILE = {"test": (0.0, 0.4), "dev": (0.4, 0.6), "train": (0.6, 1.0)}  # so that the sets share no noise
_SHORTEST_FILE_S = 5.0
_LONGEST_PART_S = 600.0


def source_spectra(noise: Noise, count: int, size: int, context: Context, rng: np.random.Generator) -> Complexes:
    """The spectra (count, size // 2 + 1) of independent signals."""
    spectra = _plain_spectra(noise, count, size, context, rng)
    if noise.octave_db:
        gains_db = np.array(noise.octave_db, np.float32) @ octave_weights(np.fft.rfftfreq(size, 1 / context.rate))
        spectra *= 10 ** (gains_db / 20)
    return spectra


def _plain_spectra(noise: Noise, count: int, size: int, context: Context, rng: np.random.Generator) -> Complexes:
    if noise.file:
        return rfft(_stretches(_recorded(noise.file, context.group, context.rate), count, size, rng))
    sound = noise.sound
    if sound in _VOICES:
        voices = []
        for _ in range(count):
            voices.append([_chatter(size, context, rng) for _ in range(_VOICES[sound])])
        return rfft(np.sum(voices, axis=1))
    if sound == "neighbour":
        return rfft(np.array([_remarks(size, context, rng) for _ in range(count)]))
    frequencies_hz = np.fft.rfftfreq(size, 1 / context.rate)
    colour = np.maximum(frequencies_hz, _CORNER_HZ) ** -_SLOPES[sound]
    magnitude = np.where(frequencies_hz >= 50, colour, 0).astype(np.float32)
    return np.asarray(rng.standard_normal((count, 2 * len(frequencies_hz)), np.float32).view(np.complex64) * magnitude)


@lru_cache(maxsize=8)
def _recorded(file: str, group: str, rate: int) -> Floats:
    """A group's part (samples,) of the first channel of a recording of noise."""
    _, _, seconds = probe(AudioFile(Path(file)), f'"{file}"')
    if seconds < _SHORTEST_FILE_S:
        raise InputError(f'"{file}" lasts {seconds:.1f} s, but a noise needs at least {_SHORTEST_FILE_S:g} s.')
    start, end = (share * seconds for share in _PARTS_OF_A_FILE[group])
    samples = resample(read_audio(Path(file), start=start, end=min(end, start + _LONGEST_PART_S)), rate).samples[0]
    if not np.ptp(samples):
        raise InputError(f'"{file}" is silent from {start:.1f} to {end:.1f} s, which is the noise of the {group} set.')
    return np.asarray(samples - samples.mean())


def _stretches(samples: Floats, count: int, size: int, rng: np.random.Generator) -> Floats:
    """Stretches (count, size) of a looped recording, whose starts are as far apart as they can be."""
    starts = rng.integers(len(samples)) + np.arange(count) * len(samples) // count
    return samples.take(starts[:, None] + np.arange(size), mode="wrap")


def _chatter(size: int, context: Context, rng: np.random.Generator) -> Floats:
    """One voice (size,): two training utterances at unit variance, looped from a random start."""
    assert context.other_speech is not None
    parts = [context.other_speech(rng), context.other_speech(rng)]
    samples = np.concatenate([(part - part.mean()) / (part.std() + 1e-9) for part in parts])
    return np.resize(np.roll(samples, rng.integers(len(samples))), size)


def _remarks(size: int, context: Context, rng: np.random.Generator) -> Floats:
    """One voice (size,) that comes and goes, as one side of a call does. It starts within a remark."""
    voice = _chatter(size, context, rng)
    lengths_s = [rng.uniform(*bounds) for _ in range(size // context.rate + 2) for bounds in (_REMARK_S, _PAUSE_S)]
    edges = (np.cumsum(lengths_s) - rng.uniform(0, lengths_s[0] - 1)) * context.rate
    is_speaking = np.searchsorted(edges, np.arange(size)) % 2 == 0
    return np.asarray(voice * smoothed(is_speaking.astype(float), round(_FADE_S * context.rate)), np.float32)


def diffuse_mixing(array: Array, rate: int) -> Floats | Complexes:
    """Matrices (bins, channels, channels) that give independent noises the coherence of a diffuse field.

    After Habets, Cohen and Gannot (2008), with the symmetric square root, which is smooth over frequency.
    """
    values, vectors = np.linalg.eigh(_diffuse_coherence(array, np.linspace(0, rate / 2, _COHERENCE_BINS)))
    roots = (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.conj().mT
    return roots.astype(np.complex64) if np.iscomplexobj(roots) else roots.astype(np.float32)


def _diffuse_coherence(array: Array, frequencies_hz: Floats) -> Floats | Complexes:
    """(frequencies, channels, channels): a sinc or, for microphones with a pattern, the mean over plane waves."""
    microphones = np.array(array.microphones)
    if array.pattern == "omni":
        distances = np.linalg.norm(microphones[:, None] - microphones, axis=-1)
        return np.sinc(2 * frequencies_hz[:, None, None] * distances / SPEED_OF_SOUND)
    directions = all_directions(_FIELD_DIRECTIONS)
    gains, leads_s = microphone_gains(array, directions), microphones @ directions.T / SPEED_OF_SOUND
    waves = (gains * np.exp(2j * np.pi * frequency_hz * leads_s) for frequency_hz in frequencies_hz)
    return np.array([wave @ wave.conj().T for wave in waves]) / _FIELD_DIRECTIONS


def make_diffuse(spectra: Complexes, mixing: Floats | Complexes) -> Complexes:
    """Mix independent spectra (channels, bins) by the matrix of `diffuse_mixing` that is nearest to each bin."""
    nearest = np.rint(np.linspace(0, len(mixing) - 1, spectra.shape[1])).astype(int)
    return np.asarray(sum(mixing[nearest, :, index].T * spectrum for index, spectrum in enumerate(spectra)))
