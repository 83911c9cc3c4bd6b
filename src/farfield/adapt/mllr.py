"""MLLR of means (Leggetter and Woodland, 1995) and of variances (Gales and Woodland, 1996).

All of it works on `moments`: each Gaussian's weighted sums of (x, x², 1).
"""

from dataclasses import dataclass, replace

import numpy as np

from farfield.arrays import Bools, Floats, Ints
from farfield.hmm.gmm import Gmms
from farfield.hmm.row_updates import weighted_scatters

_KMEANS_ROUNDS = 10
_CLASS_FRAMES = 4.0  # for each dimension, below which a class takes the global transform
_FULL_FRAMES = 4.0  # for each dimension, below which the global transform is diagonal
_DIAGONAL_FRAMES = 30.0  # below which it is a bias
_VARIANCE_PRIOR_FRAMES = 30.0


@dataclass(frozen=True, eq=False)
class Transforms:
    """Gaussian g gets the mean `means[classes[g]] @ (μ, 1)` and its variances times `scales[classes[g]]`."""

    classes: Ints
    means: Floats  # (classes, dims, dims + 1)
    scales: Floats  # (classes, dims)

    def adapted(self, gmms: Gmms) -> Gmms:
        means = np.empty_like(gmms.means)
        for number, matrix in enumerate(self.means):
            own = self.classes == number
            means[own] = gmms.means[own] @ matrix[:, :-1].T + matrix[:, -1]
        return replace(gmms, means=means, variances=gmms.variances * self.scales[self.classes])


def regression_classes(gmms: Gmms, speech_pdfs: Bools, count: int) -> Ints:
    """Each Gaussian's class. Silence is one, and the others are clusters of means."""
    speech = speech_pdfs[gmms.pdf_of_gaussian]
    if count == 1 or speech.sum() < count:
        return np.zeros(len(speech), int)
    points = gmms.means[speech] / np.sqrt(gmms.variances.mean(axis=0))
    centred = points - points.mean(axis=0)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    labels = np.argsort(np.argsort(points @ (axis * np.sign(axis.sum())))) * (count - 1) // len(points)
    for _ in range(_KMEANS_ROUNDS):
        members = labels == np.arange(count - 1)[:, None]
        centres = members @ points / np.maximum(members.sum(axis=1, keepdims=True), 1)
        labels = np.argmax(points @ centres.T - (centres**2).sum(axis=1) / 2, axis=1)
    classes = np.zeros(len(speech), int)
    classes[speech] = labels + 1
    return classes


def estimate_mllr(gmms: Gmms, moments: Floats, classes: Ints, *, variances: bool, prior_frames: float) -> Transforms:
    """One iteration: means, then variances.

    A bias, a diagonal and a full global transform, and then each class's, are estimated in turn, each only
    if there is data enough. Each is pulled toward the one before by `prior_frames` frames that fit it, so
    none can lower the likelihood.
    """
    dims, counts = gmms.dims, moments[:, -1]
    everyone, total = np.ones(len(counts), bool), counts.sum()
    shared: Floats = np.eye(dims, dims + 1)
    if total > 0:
        shared = _improved(shared, gmms, moments, everyone, "bias", 0.0)
    if total >= _DIAGONAL_FRAMES:
        shared = _improved(shared, gmms, moments, everyone, "diagonal", prior_frames / 10)
    if total >= _FULL_FRAMES * dims:
        shared = _improved(shared, gmms, moments, everyone, "full", prior_frames)
    members = classes == np.arange(classes.max() + 1)[:, None]
    own = (members @ counts >= _CLASS_FRAMES * dims) & (len(members) > 1)
    means = [
        _improved(shared, gmms, moments, chosen, "full", prior_frames) if enough else shared
        for chosen, enough in zip(members, own, strict=True)
    ]
    transforms = Transforms(classes, np.array(means), np.ones((len(members), dims)))
    if not variances:
        return transforms
    centres = transforms.adapted(gmms).means
    spread = (moments[:, dims:-1] - 2 * centres * moments[:, :dims] + counts[:, None] * centres**2) / gmms.variances
    prior = _VARIANCE_PRIOR_FRAMES
    overall = (spread.sum(axis=0) + prior) / (total + prior)
    by_class = (members @ spread + prior * overall) / (members @ counts + prior)[:, None]
    return replace(transforms, scales=by_class)


def _improved(start: Floats, gmms: Gmms, moments: Floats, chosen: Bools, form: str, prior_frames: float) -> Floats:
    """The best transform of the chosen Gaussians that differs from `start` by a matrix of that form."""
    means, precisions, counts = gmms.means[chosen], gmms.precisions[chosen], moments[chosen, -1:]
    extended = np.column_stack([means, np.ones(len(means))])
    gradient = (precisions * (moments[chosen, : gmms.dims] - counts * (extended @ start.T))).T @ extended
    weights = precisions * (counts + prior_frames / len(means))
    if form == "full":
        curvature = weighted_scatters(weights, extended)
        curvature += 1e-6 * curvature * np.eye(gmms.dims + 1)
        return np.asarray(start + np.linalg.solve(curvature, gradient[..., None])[..., 0])
    each = np.arange(gmms.dims)
    ones, linear, squares = weights.sum(axis=0), (weights * means).sum(axis=0), (weights * means**2).sum(axis=0)
    slope = (gradient[each, each] - linear * gradient[:, -1] / ones) / (squares - linear**2 / ones + 1e-6)
    slope *= form == "diagonal"
    return np.asarray(start + np.column_stack([np.diag(slope), (gradient[:, -1] - slope * linear) / ones]))


def map_means(gmms: Gmms, moments: Floats, prior_frames: float) -> Floats:
    """MAP estimates (Gauvain and Lee, 1994), in which each old mean counts as `prior_frames` frames."""
    return np.asarray((prior_frames * gmms.means + moments[:, : gmms.dims]) / (prior_frames + moments[:, -1:]))
