"""Feature-space MLLR (Gales, 1998), with a prior that makes it safe on one short utterance."""

from dataclasses import dataclass

import numpy as np

from farfield.arrays import Floats
from farfield.hmm.gmm import Gmms, Posteriors, scatter
from farfield.hmm.row_updates import optimise_rows, weighted_scatters

DIAGONAL_PRIOR_FRAMES = 50.0
FULL_PRIOR_FRAMES = 250.0
_PASSES = 20


@dataclass(frozen=True, eq=False)
class FmllrStats:
    """The sufficient statistics of fMLLR. They add up over utterances.

    In Gales's symbols, `count` is β, `linear` is K (dims, dims + 1), and `quadratic` is G (dims, dims + 1, dims + 1).
    """

    count: float
    linear: Floats
    quadratic: Floats

    @classmethod
    def of(cls, gmms: Gmms, features: Floats, posteriors: Posteriors) -> "FmllrStats":
        """The statistics of `features` (frames, dims), which are those that the transform will be applied to."""
        frames, frame_indices = np.unique(posteriors.frame, return_inverse=True)
        # A Gaussian's coefficients are mean / variance, -1 / (2 variance) and a constant.
        sums = scatter(gmms.coefficients, posteriors.gaussian, frame_indices, posteriors.weight, len(frames))
        scaled_means = sums[:, : gmms.dims]
        precisions = -2 * sums[:, gmms.dims : -1]
        extended = np.column_stack([features[frames], np.ones(len(frames))])
        return cls(float(posteriors.weight.sum()), scaled_means.T @ extended, weighted_scatters(precisions, extended))

    @classmethod
    def expected(cls, gmms: Gmms, pdf_weights: Floats) -> "FmllrStats":
        """The statistics of one frame drawn from the model itself. The identity is their best transform."""
        shares = gmms.weights * pdf_weights[gmms.pdf_of_gaussian]
        weights = (shares / shares.sum())[:, None] * gmms.precisions
        extended = np.column_stack([gmms.means, np.ones(len(shares))])
        quadratic = weighted_scatters(weights, extended)
        diagonal = np.arange(gmms.dims)
        quadratic[:, diagonal, diagonal] += weights.T @ gmms.variances
        return cls(1.0, (weights * gmms.means).T @ extended, quadratic)

    def __add__(self, other: "FmllrStats") -> "FmllrStats":
        return FmllrStats(self.count + other.count, self.linear + other.linear, self.quadratic + other.quadratic)

    def __mul__(self, factor: float) -> "FmllrStats":
        return FmllrStats(self.count * factor, self.linear * factor, self.quadratic * factor)

    def before(self, matrix: Floats) -> "FmllrStats":
        """The statistics of the features that `matrix` would turn into these."""
        inverse = np.linalg.inv(np.vstack([matrix, np.eye(len(matrix) + 1)[-1]]))
        return FmllrStats(self.count, self.linear @ inverse.T, inverse @ self.quadratic @ inverse.T)


def estimate_fmllr(stats: FmllrStats, prior: FmllrStats) -> Floats:
    """A speaker's transform (dims, dims + 1), whose last column is the offset.

    A diagonal transform is pulled toward the identity, and then a full one toward that. `prior` is one frame's
    worth of `FmllrStats.expected`.
    """
    diagonal = _diagonal(stats + prior * DIAGONAL_PRIOR_FRAMES)
    smoothed = stats + prior.before(diagonal) * FULL_PRIOR_FRAMES
    return optimise_rows(diagonal, smoothed.count, smoothed.linear, smoothed.quadratic, _PASSES)


def _diagonal(stats: FmllrStats) -> Floats:
    """The best transform (dims, dims + 1) that has only a scale and an offset for each dimension."""
    dim = np.arange(len(stats.linear))
    squares = stats.quadratic[dim, dim, dim]
    sums = stats.quadratic[dim, dim, -1]
    weights = stats.quadratic[:, -1, -1]
    # With the best offset put in, the scale s is the positive root of a s² - b s - count = 0.
    a = squares - sums**2 / weights
    b = stats.linear[dim, dim] - sums * stats.linear[:, -1] / weights
    scale = (b + np.sqrt(b**2 + 4 * a * stats.count)) / (2 * a)
    offset = (stats.linear[:, -1] - scale * sums) / weights
    return np.column_stack([np.diag(scale), offset])
