"""MLLR of means (Leggetter and Woodland, 1995) and of variances (Gales and Woodland, 1996).

All of it works on `moments`: each Gaussian's weighted sums of (x, x², 1).
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from farfield.arrays import Bools, Floats, Ints
from farfield.hmm.gmm import Gmms
from farfield.hmm.row_updates import weighted_scatters

_KMEANS_ROUNDS = 10
_DIAGONAL_FRAMES = 30.0  # below which the global transform is a bias
_CHANCE = 8.0  # the squared distance that each weight gets by chance. It would be 1 if frames were independent
_VARIANCE_PRIOR_FRAMES = 30.0
_NO_PRIOR_FRAMES = 1.0  # so that a class without frames gets the global scales


@dataclass(frozen=True, eq=False)
class Transforms:
    """Gaussian g gets the mean `means[classes[g]] @ (μ, 1)` and its variances times `scales[classes[g]]`."""

    classes: Ints
    means: Floats  # (classes, dims, dims + 1)
    scales: Floats  # (classes, dims)

    def adapted(self, gmms: Gmms) -> Gmms:
        means = np.empty_like(gmms.means)
        for number, matrix in enumerate(self.means):
            in_class = self.classes == number
            means[in_class] = gmms.means[in_class] @ matrix[:, :-1].T + matrix[:, -1]
        return replace(gmms, means=means, variances=gmms.variances * self.scales[self.classes])


def regression_classes(gmms: Gmms, speech_pdfs: Bools, count: int) -> Ints:
    """(gaussians,): each Gaussian's class, of `count`. Silence is class 0, and the others are clusters of means."""
    is_speech = speech_pdfs[gmms.pdf_of_gaussian]
    classes = np.zeros(len(is_speech), int)
    if count == 1 or is_speech.sum() < count:
        return classes
    points = gmms.means[is_speech] / np.sqrt(gmms.variances.mean(axis=0))
    classes[is_speech] = _kmeans(points, count - 1) + 1
    return classes


def _kmeans(points: Floats, clusters: int) -> Ints:
    """The cluster of each row of `points`. It starts from equal slices along the principal axis, and needs no seed."""
    centred = points - points.mean(axis=0)
    axis = np.linalg.eigh(centred.T @ centred).eigenvectors[:, -1]
    axis = axis * np.sign(axis.sum())  # an eigenvector's sign is arbitrary
    ranks = np.argsort(np.argsort(points @ axis))
    labels = ranks * clusters // len(points)
    for _ in range(_KMEANS_ROUNDS):
        members = labels == np.arange(clusters)[:, None]
        centres = members @ points / np.maximum(members.sum(axis=1, keepdims=True), 1)
        labels = np.argmax(points @ centres.T - (centres**2).sum(axis=1) / 2, axis=1)  # the nearest centre
    return labels


def estimate_mllr(
    gmms: Gmms, moments: Floats, classes: Ints, *, variances: bool, prior_frames: float, min_frames: float
) -> Transforms:
    """One iteration of MLLR from `moments` (gaussians, 2 dims + 1): the means, then the variances.

    A bias, a diagonal and a full global transform, and then each class's, are estimated in turn. A class with
    fewer than `min_frames` takes the global transform, as in the paper, and with fewer in all that stays diagonal.
    Each is pulled toward the one before by `prior_frames` frames that fit it, so none can lower the likelihood.
    With a prior, a change that chance would give is not made. With none, it is plain maximum likelihood.
    """
    global_matrix = global_transform(gmms, moments, prior_frames, min_frames)
    members = classes == np.arange(classes.max() + 1)[:, None]  # (classes, gaussians)
    class_frames = members @ moments[:, -1]
    matrices = []
    for in_class, frames in zip(members, class_frames, strict=True):
        if len(members) > 1 and frames >= min_frames:
            matrices.append(_improved(global_matrix, gmms, moments, in_class, "full", prior_frames))
        else:
            matrices.append(global_matrix)
    transforms = Transforms(classes, np.array(matrices), np.ones((len(members), gmms.dims)))
    if not variances:
        return transforms
    prior = _VARIANCE_PRIOR_FRAMES if prior_frames else _NO_PRIOR_FRAMES
    return replace(transforms, scales=_variance_scales(gmms, moments, members, transforms.adapted(gmms).means, prior))


def global_transform(gmms: Gmms, moments: Floats, prior_frames: float, min_frames: float) -> Floats:
    """(dims, dims + 1): one transform of all means, in the richest form that there are frames for."""
    frames = moments[:, -1].sum()
    all_gaussians = np.ones(len(moments), bool)
    matrix: Floats = np.eye(gmms.dims, gmms.dims + 1)
    if frames > 0:
        matrix = _improved(matrix, gmms, moments, all_gaussians, "bias", 0.0)
    if frames >= _DIAGONAL_FRAMES:
        matrix = _improved(matrix, gmms, moments, all_gaussians, "diagonal", prior_frames / 10)
    if prior_frames:
        matrix = _shrunk(matrix, gmms, moments)
    if frames >= min_frames:
        matrix = _improved(matrix, gmms, moments, all_gaussians, "full", prior_frames)
    return matrix


def _shrunk(matrix: Floats, gmms: Gmms, moments: Floats) -> Floats:
    """A diagonal transform, taken back toward the identity by the share of it that chance would give (James-Stein).

    Where the model fits already, one utterance says more of its own words than of the speaker or the room.
    """
    identity = np.eye(gmms.dims, gmms.dims + 1)
    moves = gmms.means * (matrix.diagonal() - 1) + matrix[:, -1]
    evidence = float(moments[:, -1] @ (moves**2 * gmms.precisions).sum(axis=1))
    return np.asarray(identity + max(0.0, 1 - _CHANCE * 2 * gmms.dims / (evidence + 1e-9)) * (matrix - identity))


def _variance_scales(gmms: Gmms, moments: Floats, members: Bools, adapted_means: Floats, prior: float) -> Floats:
    """(classes, dims): each class's mean squared distance from the adapted means, in units of the old variances.

    It is pulled toward that of all Gaussians, and that toward 1, by `prior` frames. `members` is (classes, gaussians).
    """
    sums = moments[:, : gmms.dims]
    squares = moments[:, gmms.dims : -1]
    counts = moments[:, -1]
    distances = (squares - 2 * adapted_means * sums + counts[:, None] * adapted_means**2) / gmms.variances
    global_scales = (distances.sum(axis=0) + prior) / (counts.sum() + prior)
    return (members @ distances + prior * global_scales) / (members @ counts + prior)[:, None]


def _improved(
    start: Floats,
    gmms: Gmms,
    moments: Floats,
    chosen: Bools,
    form: Literal["bias", "diagonal", "full"],
    prior_frames: float,
) -> Floats:
    """The best transform (dims, dims + 1) of the chosen Gaussians that differs from `start` by a matrix of that form.

    The log likelihood is quadratic in each row, so one Newton step reaches its maximum.
    """
    means = gmms.means[chosen]
    precisions = gmms.precisions[chosen]
    counts = moments[chosen, -1:]
    extended = np.column_stack([means, np.ones(len(means))])
    residuals = moments[chosen, : gmms.dims] - counts * (extended @ start.T)
    gradient = (precisions * residuals).T @ extended
    weights = precisions * (counts + prior_frames / len(means))
    if form == "full":
        curvature = weighted_scatters(weights, extended)
        curvature += 1e-6 * curvature * np.eye(gmms.dims + 1)
        return np.asarray(start + np.linalg.solve(curvature, gradient[..., None])[..., 0])

    # Each dimension is a weighted regression on its own mean.
    total_weights = weights.sum(axis=0)
    sums = (weights * means).sum(axis=0)
    bias_gradient = gradient[:, -1]
    if form == "diagonal":
        squares = (weights * means**2).sum(axis=0)
        slope = (gradient.diagonal() - sums * bias_gradient / total_weights) / (
            squares - sums**2 / total_weights + 1e-6
        )
    else:
        slope = np.zeros(gmms.dims)
    bias = (bias_gradient - slope * sums) / total_weights
    return np.asarray(start + np.column_stack([np.diag(slope), bias]))


def map_means(gmms: Gmms, moments: Floats, prior_frames: float) -> Floats:
    """MAP estimates (Gauvain and Lee, 1994), in which each old mean counts as `prior_frames` frames."""
    return np.asarray((prior_frames * gmms.means + moments[:, : gmms.dims]) / (prior_frames + moments[:, -1:]))
