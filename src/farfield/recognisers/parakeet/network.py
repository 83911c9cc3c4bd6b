"""A converted Parakeet at work: from samples to tokens with their times, by a greedy search."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from farfield.analysis.voice_activity import RATE
from farfield.arrays import Floats
from farfield.io.text import read_json
from farfield.recognisers.conversion import cached_conversion, cached_folder
from farfield.recognisers.onnx_session import session
from farfield.recognisers.parakeet.features import HOP, features

SUBSAMPLING = 8
FRAME_S = SUBSAMPLING * HOP / RATE
MOST_FRAMES = 400  # of the encoder: the longest window, and a little before it
_PIECE_FRAMES = 256  # of features that are subsampled at a time, so that the planes stay in the processor's cache
_CONVERSION = 2  # raise it when a change of convert.py makes earlier conversions wrong


@dataclass(frozen=True)
class Token:
    """It was written at the encoder's `frame`, and lasts so many `frames`."""

    number: int
    frame: int
    frames: int
    probability: float


def converted(checkpoint: Path, levels: int | None = None) -> Path:
    """The folder of a checkpoint's graphs. Without `levels`, its weights have as many as this processor can take."""
    levels = safe_levels() if levels is None else levels

    def convert(output: Path) -> None:
        from farfield.recognisers.parakeet.convert import convert

        convert(checkpoint, output, levels)

    return cached_conversion(checkpoint, "parakeet", (_CONVERSION, levels), convert)


@cache
def safe_levels() -> int:
    """127, or 63 where the processor adds pairs of 8-bit products in 16 bits, as x86 does without VNNI.

    Such sums saturate with larger weights, and the model then writes gibberish.
    """
    ones = np.ones((64, 64), np.float32)

    def write_trial(folder: Path) -> None:
        from farfield.recognisers.parakeet.graph import Graph  # slow to import

        graph = Graph(folder / "trial.onnx", 127)
        graph.save({"product": graph.linear(graph.input("frames", ["count", 64]), ones)})

    trial = session(cached_folder("saturation", _CONVERSION, write_trial) / "trial.onnx")
    products = [trial.run(None, {"frames": ones[:count]})[0] for count in (1, 64)]
    return 127 if all(np.allclose(product, 64, rtol=1e-3) for product in products) else 63


class Network:
    """Several threads may use it at once."""

    def __init__(self, folder: Path) -> None:
        config = read_json(folder / "config.json")
        self._bands, self._blank = config["encoder_config"]["num_mel_bins"], config["blank_token_id"]
        self._durations, self._most_symbols = config["durations"], config["max_symbols_per_step"]
        self._first_state = np.zeros((2 * config["num_decoder_layers"], config["decoder_hidden_size"]), np.float32)
        self._subsampling, self._encoder, self._predictor, self._joint = (
            session(folder / f"{name}.onnx") for name in ("subsampling", "encoder", "predictor", "joint")
        )

    def tokens(self, samples: Floats) -> list[Token]:
        return self.search(self.encoded(features(samples, self._bands))) if len(samples) >= 2 * HOP else []

    def encoded(self, bands: Floats) -> Floats:
        """From features (frames, bands) to (frames / 8, size)."""
        pieces = []
        for first in range(0, len(bands), _PIECE_FRAMES):
            context = min(first, SUBSAMPLING)  # an output sees its own eight frames and the seven before them
            (frames,) = self._subsampling.run(None, {"features": bands[first - context : first + _PIECE_FRAMES]})
            pieces.append(frames[context // SUBSAMPLING :])
        return np.asarray(self._encoder.run(None, {"frames": np.concatenate(pieces)})[0])

    def search(self, encoded: Floats) -> list[Token]:
        """At each frame the likeliest token or blank, and the likeliest number of frames to move on by."""
        prediction, state = self._predicted(self._blank, self._first_state)
        tokens, frame, symbols = [], 0, 0
        while frame < len(encoded):
            (scores,) = self._joint.run(None, {"sum": encoded[frame] + prediction})[0]
            of_tokens, of_durations = scores[: -len(self._durations)], scores[-len(self._durations) :]
            number, frames = int(of_tokens.argmax()), self._durations[of_durations.argmax()]
            if number != self._blank:
                tokens.append(Token(number, frame, frames, float(1 / np.exp(of_tokens - of_tokens[number]).sum())))
                prediction, state = self._predicted(number, state)
                symbols += 1
            if frames or number == self._blank or symbols >= self._most_symbols:
                frame, symbols = frame + max(frames, 1), 0
        return tokens

    def _predicted(self, token: int, state: Floats) -> list[Floats]:
        return list(self._predictor.run(None, {"token": np.array([token]), "state": state}))
