"""A time-delay neural network in the place of the Gaussians (Peddinti, Povey and Khudanpur, 2015), in NumPy.

Its posteriors over their priors stand in for likelihoods (Bourlard and Morgan, 1994). `neural.tdnn` trains it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from farfield.arrays import Floats, Ints
from farfield.hmm.gmm import BLOCK_FRAMES

STRIDE = 3  # all layers run at a third of the frame rate
FIRST_TAPS = 9  # frames that the first layer sees
TAPS = 3


def dilation_of(layer: int) -> int:
    """The distance between the taps of a hidden layer, counted from 0, in steps of `STRIDE` frames."""
    return (1, 1, 2)[layer % 3]


@dataclass(frozen=True, eq=False)
class Network:
    """Each layer is an affine transform (outputs, taps * inputs + 1) of spliced frames, with the bias last.

    A hidden layer adds its rectified output to its input. Beyond an utterance's ends, every layer sees zeros.
    """

    first: Floats
    hidden: tuple[Floats, ...]
    last: Floats
    log_priors: Floats  # (pdfs,)

    @classmethod
    def of_matrices(cls, matrices: Mapping[str, Floats]) -> "Network":
        count = sum(name.startswith("hidden") for name in matrices)
        hidden = tuple(matrices[f"hidden{number}"] for number in range(count))
        return cls(matrices["first"], hidden, matrices["last"], matrices["log_priors"])

    def matrices(self) -> dict[str, Floats]:
        hidden = {f"hidden{number}": layer for number, layer in enumerate(self.hidden)}
        return {"first": self.first, **hidden, "last": self.last, "log_priors": self.log_priors}

    @property
    def dims(self) -> int:
        return (self.first.shape[1] - 1) // FIRST_TAPS

    def log_posteriors(self, features: Floats) -> Floats:
        """(steps, pdfs) for features (frames, dims). Step n stands for the frames from `STRIDE * n` on."""
        centres = np.arange(0, len(features), STRIDE) + STRIDE // 2
        state = np.maximum(_affine(self.first, _spliced(features, centres, FIRST_TAPS, 1)), 0)
        steps = np.arange(len(state))
        for number, layer in enumerate(self.hidden):
            state = state + np.maximum(_affine(layer, _spliced(state, steps, TAPS, dilation_of(number))), 0)
        logits = _affine(self.last, state)
        logits -= logits.max(axis=1, keepdims=True)
        return np.asarray(logits - np.log(np.exp(logits).sum(axis=1, keepdims=True)))

    def score_blocks(self, features: Floats, pdfs: Ints | None = None) -> Iterator[Floats]:
        """Scaled log likelihoods (frames, pdfs) of all pdfs or of some, a block of frames at a time."""
        scores = self.log_posteriors(features) - self.log_priors
        scores = scores if pdfs is None else scores[:, pdfs]
        for start in range(0, len(features), BLOCK_FRAMES):
            frames = np.arange(start, min(start + BLOCK_FRAMES, len(features)))
            yield scores[frames // STRIDE]


def _spliced(frames: Floats, centres: Ints, taps: int, dilation: int) -> Floats:
    """(centres, taps * dims): the frames around each centre, the earliest first."""
    reach = taps // 2 * dilation
    padded = np.pad(frames.astype(np.float32, copy=False), [(reach, reach + STRIDE), (0, 0)])
    return padded[centres[:, None] + dilation * np.arange(taps)].reshape(len(centres), taps * frames.shape[1])


def _affine(layer: Floats, inputs: Floats) -> Floats:
    return np.asarray(inputs @ layer[:, :-1].T + layer[:, -1])
