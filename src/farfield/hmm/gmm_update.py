"""Re-estimating Gaussian mixtures from their moments, and growing them."""

import heapq

import numpy as np

from farfield.arrays import Floats, Ints
from farfield.hmm.gmm import Gmms

_MIN_FRAMES = 3.0  # a Gaussian with fewer is dropped
_FRAMES_TO_SPLIT = 20.0  # for each Gaussian of a pdf
_ALLOCATION_POWER = 0.25
_VARIANCE_FLOOR = 0.01  # of the variance of all frames
_SPLIT_DISTANCE = 0.2  # standard deviations


def mean_and_variance(moments: Floats) -> tuple[Floats, Floats]:
    """From sums of (x, x², 1) along the last axis."""
    dims = moments.shape[-1] // 2
    averages = moments[..., :-1] / np.maximum(moments[..., -1:], 1e-10)
    return averages[..., :dims], np.maximum(averages[..., dims:] - averages[..., :dims] ** 2, 1e-10)


def single_gaussians(moments: Floats) -> Gmms:
    """One Gaussian for each row of moments. A row with no frames gets the Gaussian of all frames."""
    count = len(moments)
    means, variances = mean_and_variance(np.tile(moments.sum(axis=0), (count, 1)))
    return reestimate(Gmms(np.arange(count + 1), np.ones(count), means, variances), moments)[0]


def merged(gmms: Gmms) -> Gmms:
    """One Gaussian for each pdf, with the mean and variance of its mixture."""
    moments = np.column_stack([gmms.means, gmms.variances + gmms.means**2, np.ones(len(gmms.means))])
    means, variances = mean_and_variance(np.add.reduceat(gmms.weights[:, None] * moments, gmms.offsets[:-1]))
    return Gmms(np.arange(gmms.pdfs + 1), np.ones(gmms.pdfs), means, variances)


def reestimate(gmms: Gmms, moments: Floats, *, smoothing: float = 0.0) -> tuple[Gmms, Floats]:
    """The maximum-likelihood mixtures, and the frames that each of their Gaussians got.

    `smoothing` counts that many frames of the pdf's overall variance into each Gaussian's.
    """
    counts, pdfs = moments[:, -1], gmms.pdf_of_gaussian
    means, variances = mean_and_variance(moments)
    pdf_variances = mean_and_variance(np.add.reduceat(moments, gmms.offsets[:-1]))[1]
    variances += (smoothing / (counts + smoothing + 1e-10))[:, None] * (pdf_variances[pdfs] - variances)
    variances = np.maximum(variances, _VARIANCE_FLOOR * mean_and_variance(moments.sum(axis=0))[1])

    enough = counts >= _MIN_FRAMES
    starved = ~np.logical_or.reduceat(enough, gmms.offsets[:-1])[pdfs]  # such a pdf stays as it is
    kept = enough | starved
    means[starved], variances[starved] = gmms.means[starved], gmms.variances[starved]
    weights = np.where(starved, gmms.weights, counts)[kept]
    offsets = np.searchsorted(pdfs[kept], np.arange(gmms.pdfs + 1))
    weights /= np.add.reduceat(weights, offsets[:-1])[pdfs[kept]]
    return Gmms(offsets, weights, means[kept], variances[kept]), counts[kept]


def allocate(gmms: Gmms, counts: Floats, total: int) -> Ints:
    """How many Gaussians each pdf should have: in proportion to a power of its frames, `total` in all."""
    frames = np.add.reduceat(counts, gmms.offsets[:-1]).tolist()
    sizes = np.diff(gmms.offsets).tolist()
    queue = [(-(frames[pdf] ** _ALLOCATION_POWER) / size, pdf) for pdf, size in enumerate(sizes)]
    heapq.heapify(queue)
    missing = total - len(counts)
    while queue and missing > 0:
        _, pdf = heapq.heappop(queue)
        if frames[pdf] >= _FRAMES_TO_SPLIT * (sizes[pdf] + 1):
            sizes[pdf] += 1
            missing -= 1
            heapq.heappush(queue, (-(frames[pdf] ** _ALLOCATION_POWER) / sizes[pdf], pdf))
    return np.array(sizes)


def allocate_evenly(gmms: Gmms, counts: Floats, size: int) -> Ints:
    """`size` Gaussians for every pdf that has the frames for them."""
    affordable = np.add.reduceat(counts, gmms.offsets[:-1]) // _FRAMES_TO_SPLIT
    return np.maximum(np.minimum(affordable, size).astype(int), np.diff(gmms.offsets))


def split(gmms: Gmms, sizes: Ints, rng: np.random.Generator) -> Gmms:
    """Halve the heaviest Gaussians of each pdf until it has its size."""
    while (missing := sizes - np.diff(gmms.offsets)).max() > 0:
        pdfs = gmms.pdf_of_gaussian
        order = np.lexsort((-gmms.weights, pdfs))
        copies = np.ones(len(pdfs), int)
        copies[order[np.arange(len(pdfs)) - gmms.offsets[pdfs] < missing[pdfs]]] = 2
        parents = np.repeat(np.arange(len(pdfs)), copies)
        side = (copies[parents] - 1) * np.where(np.diff(parents, prepend=-1), 1, -1)
        step = _SPLIT_DISTANCE * np.sqrt(gmms.variances) * rng.choice([-1.0, 1.0], gmms.means.shape)
        gmms = Gmms(
            np.searchsorted(pdfs[parents], np.arange(gmms.pdfs + 1)),
            (gmms.weights / copies)[parents],
            gmms.means[parents] + side[:, None] * step[parents],
            gmms.variances[parents],
        )
    return gmms
