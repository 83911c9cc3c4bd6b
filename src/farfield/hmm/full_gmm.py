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
    covariances: Floats  # (gaussians, dims, dims)

    @classmethod
    def of_diagonal(cls, gmms: Gmms) -> "FullGmms":
        return cls(gmms.offsets, gmms.weights, gmms.means, gmms.variances[:, :, None] * np.eye(gmms.dims))

    @classmethod
    def of_matrices(cls, matrices: dict[str, Floats]) -> "FullGmms":
        means = matrices["means"]
        covariances = matrices["covariances"].reshape(*means.shape, -1)
        return cls(matrices["offsets"].astype(int), matrices["weights"], means, covariances)

    def matrices(self) -> dict[str, Floats]:
        """The model as vectors and matrices. The covariances are stacked."""
        stacked = self.covariances.reshape(-1, self.dims)
        return {"offsets": 1.0 * self.offsets, "weights": self.weights, "means": self.means, "covariances": stacked}

    @cached_property
    def _precisions(self) -> Floats:
        return np.linalg.inv(self.covariances)

    @cached_property
    def _stacked_precisions(self) -> Floats:
        return np.ascontiguousarray(self._precisions.reshape(-1, self.dims).T, np.float32)

    @cached_property
    def coefficients(self) -> Floats:
        rows, columns = np.triu_indices(self.dims)
        quadratic = self._precisions[:, rows, columns] * np.where(rows == columns, -0.5, -1.0)
        scaled = np.einsum("gij,gj->gi", self._precisions, self.means)
        spread = np.linalg.slogdet(2 * np.pi * self.covariances)[1] + (scaled * self.means).sum(axis=1)
        return np.column_stack([scaled, quadratic, np.log(self.weights) - spread / 2]).astype(np.float32)

    def expanded(self, features: Floats) -> Floats:
        """Each frame as x, the upper triangle of x xᵀ, and 1."""
        terms = np.concatenate([features.T, pair_products(features), np.ones((1, len(features)))], dtype=np.float32)
        return terms.T

    def times_precisions(self, vector: Floats) -> Floats:
        used = 1 + int(np.flatnonzero(vector).max(initial=0))
        return (vector[:used].astype(np.float32) @ self._stacked_precisions[:used]).reshape(self.means.shape)

    def reestimated(self, moments: Floats) -> "FullGmms":
        counts = moments[:, -1]
        averages = moments / np.maximum(counts, 1e-10)[:, None]
        means, squares = averages[:, : self.dims], np.empty_like(self.covariances)
        rows, columns = np.triu_indices(self.dims)
        squares[:, rows, columns] = squares[:, columns, rows] = averages[:, self.dims : -1]
        own = (counts / (counts + _SMOOTHING_FRAMES))[:, None, None]
        covariances = own * (squares - means[:, :, None] * means[:, None])
        covariances += (1 - own) * self.covariances * np.eye(self.dims)
        weights = counts + 1e-3
        weights /= np.add.reduceat(weights, self.offsets[:-1])[self.pdf_of_gaussian]
        return FullGmms(self.offsets, weights, np.where(counts[:, None] >= _MIN_FRAMES, means, self.means), covariances)
