"""Speaker embeddings from an ONNX model, and how alike two voices are by them."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from farfield.analysis.voice_activity import RATE
from farfield.arrays import Audio, Floats, unit
from farfield.errors import InputError
from farfield.features.options import FbankOptions
from farfield.features.static import static_features
from farfield.meetings import resemblyzer
from farfield.recognisers.onnx_session import session

WINDOW_S = 1.6  # as in the default encoder's training

_LEVEL = 10 ** (-26 / 20)  # the default encoder's features are powers, and not their logarithms, so the level matters
_WINDOWS_AT_ONCE = 32
# All thresholds on voices are for embeddings with these cosines between two windows, which are the default encoder's.
_USUAL_COSINE = 0.75  # of one distant talker
STRANGERS_COSINE = 0.56  # of two talkers
_PRIOR_PAIRS = 6.0  # as which `_USUAL_COSINE` counts


class VoiceEncoder:
    """A model that takes samples (windows, samples), or Kaldi's log filter bank less its mean (windows, frames, bands).

    `strangers` is the usual cosine between its embeddings of two people.
    """

    def __init__(self, model: Path | bytes, strangers: float = STRANGERS_COSINE) -> None:
        self._network = session(model)
        self._input = self._network.get_inputs()[0]
        self._shared = (STRANGERS_COSINE - strangers) / (1 - strangers)

    def embed(self, windows: Sequence[Floats]) -> Floats:
        """Unit vectors (windows, dims) for stretches (samples,) of speech. Each is looped or cut to `WINDOW_S`.

        A last dimension that all share brings the cosine between strangers to that of the default encoder.
        """
        if not len(windows):
            return np.zeros((0, 1), np.float32)
        at_once = 1 if self._input.shape[0] == 1 else _WINDOWS_AT_ONCE
        outputs = []
        for first in range(0, len(windows), at_once):
            some = np.array([np.resize(each, round(WINDOW_S * RATE)) for each in windows[first : first + at_once]])
            some = (some * (_LEVEL / (some.std(axis=1, keepdims=True) + 1e-9))).astype(np.float32)
            outputs.append(self._network.run(None, {self._input.name: self._features(some)})[0].reshape(len(some), -1))
        own = np.sqrt(1 - self._shared) * unit(np.concatenate(outputs))
        return np.column_stack([own, np.full(len(own), np.sqrt(self._shared))]).astype(np.float32)

    def _features(self, samples: Floats) -> Floats:
        if len(self._input.shape) == 2:
            return samples
        options = FbankOptions(num_mel_bins=self._input.shape[2], window_type="hamming", dither=0)
        features = np.array([static_features(Audio(window[None], RATE), options) for window in samples], np.float32)
        return np.asarray(features - features.mean(axis=1, keepdims=True))


@cache
def voice_encoder(path: str = "", strangers: float = 0.0, *, download: bool = True) -> VoiceEncoder:
    """The ONNX model at `path`, with its cosine between `strangers`, or else the default."""
    if not path:
        return VoiceEncoder(resemblyzer.onnx_model(download=download))
    if not Path(path).is_file():
        raise InputError(f"{path}: there is no such file. The option encoder names an ONNX model.")
    try:
        encoder = VoiceEncoder(Path(path), strangers)
        encoder.embed([np.sin(np.arange(RATE))] * 2)
    except Exception as error:  # onnxruntime's errors have no base of their own
        raise InputError(
            f"{path} is no ONNX model from (windows, samples) or (windows, frames, bands) to embeddings: {error}"
        ) from None
    return encoder


def voice_likeness(one: Floats, other: Floats) -> float:
    """The mean cosine between two sets of embeddings (windows, dims), over that within each.

    It is about 1 for one voice and 0.75 for two, whatever the noise and however few the windows are.
    """
    counts = np.array([len(one), len(other)], float)
    first, second = voice_centres(np.array([one.sum(axis=0), other.sum(axis=0)]), counts, counts)
    return float(first @ second)


def voice_centres(sums: Floats, weights: Floats, squared_weights: Floats) -> Floats:
    """Vectors (voices, dims) whose products are the `voice_likeness`.

    Each voice is given by the weighted sum of its embeddings, the sum of the weights, and that of their squares.
    """
    cosines = (sums**2).sum(axis=1) - squared_weights + _PRIOR_PAIRS * _USUAL_COSINE
    within = cosines / (weights**2 - squared_weights + _PRIOR_PAIRS)
    return np.asarray(sums / (weights * np.sqrt(np.maximum(within, 1e-3)))[:, None])
