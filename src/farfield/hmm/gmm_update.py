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
    """Means and variances (..., dims) from sums of (x, x², 1), which are (..., 2 dims + 1)."""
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

    `moments` is (gaussians, 2 dims + 1). `smoothing` counts that many frames of the pdf's overall variance into
    each Gaussian's. Gaussians with too few frames are dropped.
    """
    counts = moments[:, -1]
    pdfs = gmms.pdf_of_gaussian
    means, variances = mean_and_variance(moments)
    _, pdf_variances = mean_and_variance(np.add.reduceat(moments, gmms.offsets[:-1]))
    _, global_variance = mean_and_variance(moments.sum(axis=0))
    pdf_share = smoothing / (counts + smoothing + 1e-10)
    variances += pdf_share[:, None] * (pdf_variances[pdfs] - variances)
    variances = np.maximum(variances, _VARIANCE_FLOOR * global_variance)

    # A pdf is starved if none of its Gaussians has enough frames. It stays as it is.
    has_enough = counts >= _MIN_FRAMES
    starved = ~np.logical_or.reduceat(has_enough, gmms.offsets[:-1])[pdfs]
    means[starved] = gmms.means[starved]
    variances[starved] = gmms.variances[starved]

    kept = has_enough | starved
    weights = np.where(starved, gmms.weights, counts)[kept]
    offsets = np.searchsorted(pdfs[kept], np.arange(gmms.pdfs + 1))
    weights /= np.add.reduceat(weights, offsets[:-1])[pdfs[kept]]
    return Gmms(offsets, weights, means[kept], variances[kept]), counts[kept]


def allocate(gmms: Gmms, counts: Floats, total: int) -> Ints:
    """(pdfs,): how many Gaussians each pdf should have, in proportion to a power of its frames and `total` in all.

    `counts` (gaussians,) are the frames of each Gaussian. No pdf shrinks, or grows beyond what its frames can train.
    """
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
    """Split the heaviest Gaussians of each pdf in two until it has its entry of `sizes` (pdfs,)."""
    while True:
        missing = sizes - np.diff(gmms.offsets)
        if missing.max() <= 0:
            return gmms
        gmms = _split_once(gmms, missing, rng)


def _split_once(gmms: Gmms, missing: Ints, rng: np.random.Generator) -> Gmms:
    """Split up to `missing` (pdfs,) Gaussians of each pdf. The halves move apart in a random direction."""
    pdfs = gmms.pdf_of_gaussian
    heaviest_first = np.lexsort((-gmms.weights, pdfs))
    rank_in_pdf = np.arange(len(pdfs)) - gmms.offsets[pdfs]
    copies = np.ones(len(pdfs), int)
    copies[heaviest_first[rank_in_pdf < missing[pdfs]]] = 2
    parents = np.repeat(np.arange(len(pdfs)), copies)
    is_first_copy = np.diff(parents, prepend=-1) != 0
    side = (copies[parents] - 1) * np.where(is_first_copy, 1, -1)  # 0 for a Gaussian that is not split
    step = _SPLIT_DISTANCE * np.sqrt(gmms.variances) * rng.choice([-1.0, 1.0], gmms.means.shape)
    return Gmms(
        offsets=np.searchsorted(pdfs[parents], np.arange(gmms.pdfs + 1)),
        weights=(gmms.weights / copies)[parents],
        means=gmms.means[parents] + side[:, None] * step[parents],
        variances=gmms.variances[parents],
    )
