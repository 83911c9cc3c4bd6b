"""Linear discriminant analysis, and the transform that makes diagonal Gaussians fit (MLLT)."""

import numpy as np

from farfield.arrays import Floats
from farfield.hmm.gmm import Gmms, Posteriors
from farfield.hmm.row_updates import optimise_rows, weighted_scatters


def lda_matrix(class_sums: Floats, scatter: Floats, dims: int) -> Floats:
    """The projection (dims, input dims) that best separates the classes, and gives them unit variance.

    `class_sums` (classes, input dims + 1) has each class's sums of (x, 1). `scatter` is the sum of x xᵀ.
    """
    seen = class_sums[:, -1] > 0
    counts = class_sums[seen, -1]
    sums = class_sums[seen, :-1]
    frames = counts.sum()
    scatter_of_means = sums.T @ (sums / counts[:, None])
    within = (scatter - scatter_of_means) / frames
    between = scatter_of_means / frames - np.outer(sums.sum(axis=0), sums.sum(axis=0)) / frames**2
    ridge = 1e-8 * np.trace(within) * np.eye(len(within))
    whitening = np.linalg.inv(np.linalg.cholesky(within + ridge))
    _, directions = np.linalg.eigh(whitening @ between @ whitening.T)
    strongest = directions[:, ::-1][:, :dims]
    return np.asarray(strongest.T @ whitening)


def mllt_stats(gmms: Gmms, features: Floats, posteriors: Posteriors) -> tuple[float, Floats]:
    """The frame count, and (dims, dims, dims): for each dimension, the residuals' scatter weighted by its precision."""
    chosen = posteriors.weight > 0.05
    gaussian, weight = posteriors.gaussian[chosen], posteriors.weight[chosen]
    residuals = features[posteriors.frame[chosen]] - gmms.means.astype(np.float32)[gaussian]
    return float(weight.sum()), weighted_scatters(weight[:, None] * gmms.precisions[gaussian], residuals)


def mllt_matrix(count: float, scatters: Floats) -> Floats:
    """The MLLT transform (dims, dims) for summed `mllt_stats`."""
    dims = len(scatters)
    return optimise_rows(np.eye(dims), count, np.zeros((dims, dims)), scatters, passes=100)
