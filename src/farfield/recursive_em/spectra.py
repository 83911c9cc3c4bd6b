"""The zero-mean Gaussian mixture of clean DFT coefficients (section 2).

Spectra are the front end's own, divided by what it makes of white noise: so noise that is white at the
microphone is flat, with its variance as its height.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from farfield.arrays import Floats
from farfield.chain.recogniser import HmmRecogniser
from farfield.chain.utterance import Parameters, Utterance
from farfield.features import spectrum
from farfield.features.options import FeatureOptions

COMPONENTS = 128
_MAX_FRAMES = 100_000
_ROUNDS = 3  # after each doubling
_FLOOR = 1e-3  # far below the quantisation noise of 16 bits


@dataclass(frozen=True, eq=False)
class SpectralMixture:
    """Weights (components,) and variances (components, bins) of speech whose `speech_level` is `level`."""

    weights: Floats
    variances: Floats
    level: float

    @classmethod
    def of(cls, parameters: Parameters) -> "SpectralMixture":
        return cls(parameters["weights"], parameters["variances"], float(parameters["level"][0]))


@cache
def white_spectrum(options: FeatureOptions) -> Floats:
    """The mean power in each bin of white noise with a variance of 1, in Kaldi's range of samples."""
    impulses = np.eye(options.window_size) / spectrum.KALDI_SCALE
    tapered = spectrum.windowed(spectrum.centred(impulses, replace(options, dither=0.0)), options)
    power = (np.abs(spectrum.spectrum(tapered, options)) ** 2).sum(axis=0)
    return np.asarray(np.maximum(power, 1e-6 * power.max()))


def flat_powers(frames: Floats, options: FeatureOptions) -> Floats:
    """|Y|² (frames, bins) of frames of samples."""
    centred = spectrum.centred(frames.astype(float), replace(options, dither=0.0))
    bins = spectrum.spectrum(spectrum.windowed(centred, options), options)
    return np.asarray((bins.real**2 + bins.imag**2) / white_spectrum(options) + _FLOOR)


def speech_level(powers: Floats) -> float:
    """The power of the louder frames, less that of the quieter ones."""
    quiet, loud = np.quantile(powers.mean(axis=1), [0.2, 0.9]) if len(powers) else (0.0, 1.0)
    return float(max(loud - quiet, 0.1 * loud))


def prepare(speakers: Iterable[Sequence[Utterance]], recogniser: HmmRecogniser) -> Parameters:
    options = recogniser.acoustic.front_end.options
    blocks, levels, stride = [], [], 2
    for utterances in speakers:
        own = np.concatenate(
            [flat_powers(spectrum.cut_frames(each.audio.samples[0], options), options) for each in utterances]
        )
        levels.append(speech_level(own))
        blocks.append((own[::stride] / levels[-1]).astype(np.float32))
        if sum(map(len, blocks)) > 1.5 * _MAX_FRAMES:
            blocks, stride = [block[::2].copy() for block in blocks], 2 * stride
    level = float(np.median(levels))
    weights, variances = train_mixture(np.concatenate(blocks), COMPONENTS)
    return {"weights": weights, "variances": variances * level, "level": np.array([level])}


def train_mixture(powers: Floats, components: int) -> tuple[Floats, Floats]:
    """EM on |X|² (frames, bins). Each component is split along the main axis of its log spectra."""
    shares = np.ones((len(powers), 1), np.float32)
    logs = np.log(powers[:, ::4])
    while True:
        for _ in range(_ROUNDS):
            shares = shares[:, shares.sum(axis=0) >= 2]
            counts = shares.sum(axis=0)
            variances = shares.T @ powers / counts[:, None]
            scores = np.log(counts) - np.log(variances).sum(axis=1) - powers @ (1 / variances).T
            shares = np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -30))
            shares /= shares.sum(axis=1, keepdims=True)
        if 2 * len(counts) > 1.3 * components or len(powers) < 40 * len(counts):
            return (counts / counts.sum()).astype(float), variances.astype(float)
        labels = shares.argmax(axis=1)
        for number in range(len(counts)):
            own = np.flatnonzero(labels == number)
            centred = logs[own] - logs[own].sum(axis=0) / max(len(own), 1)
            labels[own[centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1] > 0]] += len(counts)
        shares = np.eye(2 * len(counts), dtype=np.float32)[labels]
