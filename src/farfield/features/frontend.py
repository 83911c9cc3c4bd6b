"""A model's whole front end: static features, their normalisation, and context."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate
from operator import add
from typing import Literal, TypeVar

import numpy as np

from farfield.arrays import Audio, Bools, Floats
from farfield.features import dynamic
from farfield.features.cmvn import apply_cmvn, cmvn_stats
from farfield.features.options import FeatureOptions
from farfield.features.static import fill_silence, nonsilent_frames, static_features

T = TypeVar("T")
Scope = Literal["speaker", "utterance", "running", "none"]
"""What a mean is taken over. "running" is the speaker's utterances so far, the present one included."""


@dataclass(frozen=True, eq=False)
class Static:
    """Static features (frames, dims). Frames that are not `nonsilent` stay out of all statistics."""

    values: Floats
    nonsilent: Bools

    @classmethod
    def of(cls, audio: Audio, options: FeatureOptions) -> "Static":
        nonsilent = nonsilent_frames(audio, options)
        return cls(fill_silence(static_features(audio, options), nonsilent), nonsilent)

    @property
    def stats(self) -> Floats:
        """The `cmvn_stats` (2, dims + 1) of the nonsilent frames."""
        return cmvn_stats(self.values[self.nonsilent])


def pooled(stats: Sequence[T], scope: Scope) -> list[T]:
    """For each of a speaker's utterances, the sum of the statistics that the scope lets it see."""
    if scope == "speaker":
        return [reduce(add, stats)] * len(stats) if stats else []
    return list(accumulate(stats) if scope == "running" else stats)


@dataclass(frozen=True, eq=False)
class FrontEnd:
    """How a model's features are made: static features by `options`, normalised over `scope`, then context.

    Context is `deltas` (order, window), unless frames are spliced (left, right). `matrix`, such as LDA+MLLT,
    comes last.
    """

    options: FeatureOptions
    scope: Scope = "speaker"
    normalise_variances: bool = False
    peak_energy: bool = False  # the first feature is measured from the utterance's peak, not from its mean
    deltas: tuple[int, int] = (2, 2)
    splice: tuple[int, int] | None = None
    matrix: Floats | None = None

    def normalise(self, statics: Sequence[Static]) -> list[Floats]:
        """Normalise the utterances of one speaker."""
        if self.scope == "none":
            return [static.values for static in statics]
        sums = pooled([static.stats for static in statics], self.scope)
        return [
            self.from_peak(apply_cmvn(static.values, stats, variances=self.normalise_variances))
            for static, stats in zip(statics, sums, strict=True)
        ]

    def from_peak(self, normalised: Floats) -> Floats:
        """With `peak_energy`, shift the first feature in place so that its maximum is 0."""
        if self.peak_energy and len(normalised):
            normalised[:, 0] -= normalised[:, 0].max()
        return normalised

    def context_map(self, dims: int) -> tuple[int, int, Floats]:
        """`add_context` as the frames spliced on the left and on the right, and an affine transform."""
        if self.splice and self.matrix is not None:
            left, right = self.splice
            matrix = self.matrix
        else:
            order, window = self.deltas
            left = right = order * window
            matrix = dynamic.delta_matrix(dims, order, window)
        affine_columns = dims * (left + right + 1) + 1  # a linear matrix gets an offset of zeros
        return left, right, np.pad(matrix, [(0, 0), (0, affine_columns - matrix.shape[1])])

    def add_context(self, normalised: Floats) -> Floats:
        """From normalised static features (frames, static dims) to the model's features before fMLLR (frames, dims)."""
        if self.splice:
            features = dynamic.splice(normalised, *self.splice)
        else:
            features = dynamic.add_deltas(normalised, *self.deltas)
        return features if self.matrix is None else dynamic.transform(features, self.matrix)
