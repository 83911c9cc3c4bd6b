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
    """Gales's β, K (dims, dims + 1) and G (dims, dims + 1, dims + 1)."""

    count: float
    linear: Floats
    quadratic: Floats

    @classmethod
    def of(cls, gmms: Gmms, features: Floats, posteriors: Posteriors) -> "FmllrStats":
        """`features` are those that the transform will be applied to."""
        frames, slots = np.unique(posteriors.frame, return_inverse=True)
        sums = scatter(gmms.coefficients, posteriors.gaussian, slots, posteriors.weight, len(frames))
        extended = np.column_stack([features[frames], np.ones(len(frames))])
        quadratic = weighted_scatters(-2 * sums[:, gmms.dims : -1], extended)
        return cls(float(posteriors.weight.sum()), sums[:, : gmms.dims].T @ extended, quadratic)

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

    def objective(self, matrix: Floats) -> float:
        energy = np.einsum("ij,ijk,ik->", matrix, self.quadratic, matrix)
        return float(self.count * np.linalg.slogdet(matrix[:, :-1])[1] + (matrix * self.linear).sum() - energy / 2)


def estimate_fmllr(stats: FmllrStats, prior: FmllrStats) -> Floats:
    """(dims, dims + 1): a diagonal transform pulled toward the identity, then a full one pulled toward that."""
    diagonal = _diagonal(stats + prior * DIAGONAL_PRIOR_FRAMES)
    smoothed = stats + prior.before(diagonal) * FULL_PRIOR_FRAMES
    return optimise_rows(diagonal, smoothed.count, smoothed.linear, smoothed.quadratic, _PASSES)


def _diagonal(stats: FmllrStats) -> Floats:
    each = np.arange(len(stats.linear))
    xx, x1, ones = stats.quadratic[each, each, each], stats.quadratic[each, each, -1], stats.quadratic[:, -1, -1]
    a, b = xx - x1**2 / ones, stats.linear[each, each] - x1 * stats.linear[:, -1] / ones
    scale = (b + np.sqrt(b**2 + 4 * a * stats.count)) / (2 * a)
    return np.column_stack([np.diag(scale), (stats.linear[:, -1] - scale * x1) / ones])
