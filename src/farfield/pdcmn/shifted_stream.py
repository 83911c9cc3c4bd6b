"""Variable-weight CMN in a single search (Wang, Kitaoka and Nakagawa, equation 6).

The features of the several weights differ by multiples a of one vector v. For a Gaussian with mean μ and
precision P,

    log N(x + a v) = log N(x) - a vᵀP x + a vᵀP μ - a² vᵀP v / 2,

so all weights together cost one more product for each Gaussian and frame: the slope vᵀP x.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import cast
from weakref import WeakKeyDictionary

import numpy as np

from farfield.arrays import Floats, Ints
from farfield.hmm.align import Scorer
from farfield.hmm.full_gmm import FullGmms
from farfield.hmm.gmm import BLOCK_FRAMES, Gmms, Mixtures
from farfield.hmm.streams import Stream
from farfield.jit import vector_kernel

_MIN_SHIFT = 1e-5  # a constant shift leaves the deltas as they are, but for rounding

_stacked_precisions: WeakKeyDictionary[FullGmms, Floats] = WeakKeyDictionary()
"""Each model's precision matrices side by side (dims, gaussians * dims), kept from one utterance to the next."""


@dataclass(frozen=True, eq=False)
class ShiftedStream(Stream):
    """Stands for the streams `features + amount * shift`, one for each of `amounts`. `shift` is (dims,)."""

    shift: Floats
    amounts: tuple[float, ...]

    def score_blocks(self, scorer: Scorer) -> Iterator[Floats]:
        """Blocks of log likelihoods (frames, pdfs), each the largest over all amounts."""
        mixtures = cast(Mixtures, scorer)  # the step needs a GMM
        shift = np.where(np.abs(self.shift) > _MIN_SHIFT, self.shift, 0).astype(np.float32)
        amounts = np.array(self.amounts, np.float32)[:, None]
        scaled_shifts = _times_precisions(mixtures, shift)  # P v
        scaled_means = mixtures.coefficients[:, : mixtures.dims]  # P μ
        constants = amounts * (scaled_means @ shift - amounts / 2 * (scaled_shifts @ shift))
        for start in range(0, len(self.features), BLOCK_FRAMES):
            block = self.features[start : start + BLOCK_FRAMES]
            densities = mixtures.coefficients @ mixtures.expanded(block).T
            slopes = scaled_shifts @ block.T
            yield _best_shifted_scores(densities, slopes, constants, amounts[:, 0], mixtures.offsets)

    def mapped(self, affine: Callable[[Floats], Floats]) -> "ShiftedStream":
        """The features go through the whole map, and the shift through its linear part only."""
        shift = self.shift[None].astype(np.float32)
        mapped_shift = affine(shift) - affine(0 * shift)
        return ShiftedStream(affine(self.features), mapped_shift[0], self.amounts)


def _times_precisions(mixtures: Mixtures, vector: Floats) -> Floats:
    """(gaussians, dims): each Gaussian's inverse covariance times one float32 vector (dims,)."""
    if isinstance(mixtures, Gmms):
        return mixtures.precisions * vector
    assert isinstance(mixtures, FullGmms)
    if mixtures not in _stacked_precisions:
        side_by_side = mixtures.precisions.reshape(-1, mixtures.dims).T
        _stacked_precisions[mixtures] = np.ascontiguousarray(side_by_side, np.float32)
    used_dims = 1 + int(np.flatnonzero(vector).max(initial=0))  # the zeros of the deltas need no products
    products = vector[:used_dims] @ _stacked_precisions[mixtures][:used_dims]
    return products.reshape(mixtures.means.shape)


def _best_shifted_scores(
    densities: Floats, slopes: Floats, constants: Floats, amounts: Floats, offsets: Ints
) -> Floats:
    """Log likelihoods (frames, pdfs): the largest over k of those of `densities - amounts[k] * slopes + constants[k]`.

    The weighted log `densities` and the `slopes` are (gaussians, frames), and `constants` is (amounts, gaussians).
    """
    peaks = np.full((len(offsets) - 1, densities.shape[1]), -1e30, np.float32)
    sums = np.zeros_like(peaks)
    terms = [np.ascontiguousarray(term, np.float32) for term in (densities, slopes, constants, amounts)]
    _best_sums(*terms, offsets.astype(np.int64), peaks, sums)
    peaks += np.log(sums, out=sums)
    return peaks.T


@vector_kernel
def _exp(x: np.float32) -> np.float32:
    """exp(x) for x <= 0. It is a copy of `hmm.gmm._exp`, because a kernel calls only kernels of its own file."""
    power = max(x * np.float32(1.4426950409), np.float32(-100))
    whole = np.floor(power + np.float32(0.5))
    rest = power - whole
    tail = np.float32(0.0555071) + rest * (np.float32(0.0096755) + rest * np.float32(0.0013276))
    fraction = np.float32(1) + rest * (np.float32(0.693147) + rest * (np.float32(0.2402212) + rest * tail))
    return np.float32(fraction * np.int32((np.int32(whole) + np.int32(127)) << np.int32(23)).view(np.float32))


@vector_kernel
def _best_sums(
    densities: Floats, slopes: Floats, constants: Floats, amounts: Floats, offsets: Ints, peaks: Floats, sums: Floats
) -> None:
    """Fill `peaks` and `sums` (pdfs, frames) so that the best amount's log likelihood is peak + log(sum).

    All amounts share one peak, so their sums can be compared without a logarithm.
    """
    frames = densities.shape[1]
    total = np.empty(frames, np.float32)
    for pdf in range(len(offsets) - 1):
        peak, best = peaks[pdf], sums[pdf]
        for k in range(len(amounts)):
            for gaussian in range(offsets[pdf], offsets[pdf + 1]):
                row, slope = densities[gaussian], slopes[gaussian]
                amount, constant = amounts[k], constants[k, gaussian]
                for t in range(frames):
                    peak[t] = max(peak[t], row[t] - amount * slope[t] + constant)
        for k in range(len(amounts)):
            total[:] = 0
            for gaussian in range(offsets[pdf], offsets[pdf + 1]):
                row, slope = densities[gaussian], slopes[gaussian]
                amount, constant = amounts[k], constants[k, gaussian]
                for t in range(frames):
                    total[t] += _exp(row[t] - amount * slope[t] + constant - peak[t])
            for t in range(frames):
                best[t] = max(best[t], total[t])
