"""Gaussian mixtures with full covariances."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from farfield.arrays import Floats
from farfield.hmm.gmm import Gmms, Mixtures
from farfield.hmm.row_updates import pair_products

_SMOOTHING_FRAMES = 60.0  # of a Gaussian's own diagonal, which keeps thinly trained covariances invertible
_MIN_FRAMES = 3.0


@dataclass(frozen=True, eq=False)
class FullGmms(Mixtures):
    """Mixtures with full covariances."""

    covariances: Floats  # (gaussians, dims, dims)

    @classmethod
    def of_diagonal(cls, gmms: Gmms) -> "FullGmms":
        return cls(gmms.offsets, gmms.weights, gmms.means, gmms.variances[:, :, None] * np.eye(gmms.dims))

    @classmethod
    def of_matrices(cls, matrices: dict[str, Floats]) -> "FullGmms":
        """The inverse of `matrices`."""
        means = matrices["means"]
        covariances = matrices["covariances"].reshape(*means.shape, -1)
        return cls(matrices["offsets"].astype(int), matrices["weights"], means, covariances)

    def matrices(self) -> dict[str, Floats]:
        """The model as vectors and matrices. The covariances are stacked."""
        stacked = self.covariances.reshape(-1, self.dims)
        return {"offsets": 1.0 * self.offsets, "weights": self.weights, "means": self.means, "covariances": stacked}

    @cached_property
    def precisions(self) -> Floats:
        """(gaussians, dims, dims): the inverse covariances."""
        return np.linalg.inv(self.covariances)

    @cached_property
    def coefficients(self) -> Floats:
        rows, columns = np.triu_indices(self.dims)
        # A term off the diagonal stands for its mirror image too.
        quadratic = self.precisions[:, rows, columns] * np.where(rows == columns, -0.5, -1.0)
        linear = np.einsum("gij,gj->gi", self.precisions, self.means)
        log_determinants = np.linalg.slogdet(2 * np.pi * self.covariances).logabsdet
        normaliser = log_determinants + (linear * self.means).sum(axis=1)
        constant = np.log(self.weights) - normaliser / 2
        return np.column_stack([linear, quadratic, constant]).astype(np.float32)

    def expanded(self, features: Floats) -> Floats:
        """Each frame as x, the upper triangle of x xᵀ, and 1."""
        terms = np.concatenate([features.T, pair_products(features), np.ones((1, len(features)))], dtype=np.float32)
        return terms.T

    def reestimated(self, moments: Floats) -> "FullGmms":
        """One M-step from `moments` (gaussians, terms). Each covariance is smoothed toward its old diagonal."""
        counts = moments[:, -1]
        averages = moments / np.maximum(counts, 1e-10)[:, None]
        means = averages[:, : self.dims]
        squares = np.empty_like(self.covariances)
        rows, columns = np.triu_indices(self.dims)
        squares[:, rows, columns] = squares[:, columns, rows] = averages[:, self.dims : -1]

        data_share = (counts / (counts + _SMOOTHING_FRAMES))[:, None, None]
        covariances = data_share * (squares - means[:, :, None] * means[:, None])
        covariances += (1 - data_share) * self.covariances * np.eye(self.dims)
        weights = counts + 1e-3
        weights /= np.add.reduceat(weights, self.offsets[:-1])[self.pdf_of_gaussian]
        means = np.where(counts[:, None] >= _MIN_FRAMES, means, self.means)
        return FullGmms(self.offsets, weights, means, covariances)
