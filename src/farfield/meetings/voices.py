"""Speaker embeddings, from the voice encoder of Resemblyzer: an LSTM trained with the GE2E loss (Wan et al., 2018).

Its package needs PyTorch, and keeps the weights in a pickle. So the makers' wheel is downloaded and checked against
its hash, and the weights are read from their known places in it. Nothing of the package is run.
"""

import zipfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from faster_whisper.feature_extractor import FeatureExtractor

from farfield.arrays import Floats, rfft, unit
from farfield.io.download import cached_file

RATE = 16000
WINDOW_S = 1.6  # as in its training

_SITE = "https://files.pythonhosted.org/packages/d9/b5/d897d5de5b2123a1ad5d32e8e007d83f76582f5c32c60992577263bd7c7e"
_WHEEL = "Resemblyzer-0.1.4-py3-none-any.whl"
_SHA256 = "8f12eb2f1a9982d32e8db7856de754709b59c93a77bcf0ff536584b619a9dd1f"
_FRAME, _HOP, _BANDS, _UNITS = 400, 160, 40, 256
_LEVEL = 10 ** (-26 / 20)  # its features are powers, and not their logarithms, so the level matters
_WINDOWS_AT_ONCE = 64
_USUAL_COSINE = 0.75  # between two windows of one distant talker
# Byte offsets in resemblyzer/pretrained.pt. For each layer: input weights, recurrent weights, and their two biases.
_LAYERS = (
    (269883, 433723, 5676603, 5680699),
    (1482299, 2530875, 5684795, 5688891),
    (3579451, 4628027, 5692987, 5697083),
)
_OUTPUT = (7731, 6699)


class VoiceEncoder:
    def __init__(self, wheel: Path) -> None:
        with zipfile.ZipFile(wheel) as archive:
            content = archive.read("resemblyzer/pretrained.pt")

        def weights(offset: int, rows: int, columns: int = 1) -> Floats:
            return np.frombuffer(content, "<f4", rows * columns, offset).reshape(rows, columns).T.copy()

        gates = 4 * _UNITS
        self._layers = [
            (weights(given, gates, inputs), weights(own, gates, _UNITS), weights(bias, gates) + weights(other, gates))
            for (given, own, bias, other), inputs in zip(_LAYERS, (_BANDS, _UNITS, _UNITS), strict=True)
        ]
        self._output = weights(_OUTPUT[0], _UNITS, _UNITS), weights(_OUTPUT[1], _UNITS)
        self._mel_filters = FeatureExtractor.get_mel_filters(RATE, _FRAME, _BANDS).T.astype(np.float32)

    def embed(self, windows: Sequence[Floats]) -> Floats:
        """Unit vectors (windows, 256) for stretches (samples,) of speech. Each is looped or cut to `WINDOW_S`."""
        embeddings = [np.zeros((0, _UNITS), np.float32)]
        for first in range(0, len(windows), _WINDOWS_AT_ONCE):
            some = [np.resize(window, round(WINDOW_S * RATE)) for window in windows[first : first + _WINDOWS_AT_ONCE]]
            values = self._mel_powers(np.array(some, np.float32))
            for layer in self._layers:
                values = _lstm(values, *layer)
            embeddings.append(unit(np.maximum(values[-1] @ self._output[0] + self._output[1], 0)))
        return np.concatenate(embeddings)

    def _mel_powers(self, samples: Floats) -> Floats:
        """From (windows, samples) to (frames, windows, bands)."""
        samples = samples * (_LEVEL / (samples.std(axis=1, keepdims=True) + 1e-9))
        padded = np.pad(samples, [(0, 0), (_FRAME // 2, _FRAME // 2 - 1)])
        frames = np.lib.stride_tricks.sliding_window_view(padded, _FRAME, axis=1)[:, ::_HOP].transpose(1, 0, 2)
        spectra = rfft(frames * np.hanning(_FRAME + 1)[:-1].astype(np.float32))
        return np.asarray((spectra.real**2 + spectra.imag**2) @ self._mel_filters)


def _lstm(inputs: Floats, input_weights: Floats, own_weights: Floats, bias: Floats) -> Floats:
    """One layer, from (frames, windows, inputs) to (frames, windows, units), with PyTorch's order of gates."""
    frames, windows, _ = inputs.shape
    driven = (inputs.reshape(frames * windows, -1) @ input_weights + bias).reshape(frames, windows, -1)
    outputs = np.empty((frames, windows, _UNITS), np.float32)
    hidden = cell = np.zeros((windows, _UNITS), np.float32)
    for frame in range(frames):
        entry, forget, candidate, exit_ = np.split(driven[frame] + hidden @ own_weights, 4, axis=1)
        cell = _sigmoid(forget) * cell + _sigmoid(entry) * np.tanh(candidate)
        hidden = outputs[frame] = _sigmoid(exit_) * np.tanh(cell)
    return outputs


def _sigmoid(values: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(values / 2)  # several times faster than scipy's


def voice_likeness(one: Floats, other: Floats) -> float:
    """The mean cosine between two sets of embeddings (windows, dims), over that within each.

    It is about 1 for one voice and 0.75 for two, whatever the noise and however few the windows are.
    """

    def within(voice: Floats) -> float:
        total, pairs = voice.sum(axis=0), len(voice) * (len(voice) - 1)
        return float((total @ total - len(voice) + 6 * _USUAL_COSINE) / (pairs + 6))

    return float(one.mean(axis=0) @ other.mean(axis=0)) / max(within(one) * within(other), 1e-6) ** 0.5


@cache
def voice_encoder(*, download: bool = True) -> VoiceEncoder:
    hint = "Or go by places alone with diarize@voices=false."
    wheel = cached_file(
        "resemblyzer", f"{_SITE}/{_WHEEL}", _SHA256, what="The voice encoder", hint=hint, download=download
    )
    return VoiceEncoder(wheel)
