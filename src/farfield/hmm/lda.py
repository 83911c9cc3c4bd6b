"""Linear discriminant analysis, and the transform that makes diagonal Gaussians fit (MLLT)."""

import numpy as np

from farfield.arrays import Floats
from farfield.hmm.gmm import Gmms, Posteriors
from farfield.hmm.row_updates import optimise_rows, weighted_scatters


def lda_matrix(class_sums: Floats, scatter: Floats, dims: int) -> Floats:
    """(dims, input dims), from each class's sums of (x, 1) and the sum of x xᵀ. Classes get unit variance."""
    counts, sums = class_sums[class_sums[:, -1] > 0, -1], class_sums[class_sums[:, -1] > 0, :-1]
    total, explained = counts.sum(), sums.T @ (sums / counts[:, None])
    within = (scatter - explained) / total
    between = explained / total - np.outer(sums.sum(axis=0), sums.sum(axis=0)) / total**2
    whitening = np.linalg.inv(np.linalg.cholesky(within + 1e-8 * np.trace(within) * np.eye(len(within))))
    _, directions = np.linalg.eigh(whitening @ between @ whitening.T)
    return np.asarray(directions[:, ::-1][:, :dims].T @ whitening)


def mllt_stats(gmms: Gmms, features: Floats, posteriors: Posteriors) -> tuple[float, Floats]:
    """The frame count, and for each dimension the scatter of residuals weighted by its precision."""
    chosen = posteriors.weight > 0.05
    gaussian, weight = posteriors.gaussian[chosen], posteriors.weight[chosen]
    residuals = features[posteriors.frame[chosen]] - gmms.means.astype(np.float32)[gaussian]
    return float(weight.sum()), weighted_scatters(weight[:, None] * gmms.precisions[gaussian], residuals)


def mllt_matrix(count: float, scatters: Floats) -> Floats:
    dims = len(scatters)
    return optimise_rows(np.eye(dims), count, np.zeros((dims, dims)), scatters, passes=100)
