"""Gaussian mixtures, one for each pdf: their scores and their posteriors."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from farfield.arrays import Floats, Ints, ragged_indices
from farfield.jit import vector_kernel

BLOCK_FRAMES = 128
_MIN_POSTERIOR = 1e-3
_WHOLE_VECTORS = 16


@dataclass(frozen=True, eq=False)
class Posteriors:
    """Sparse responsibilities: Gaussian `gaussian[i]` has `weight[i]` of frame `frame[i]`.

    `log_likelihood` is the weighted sum over the frames, each under the pdf that it is aligned to.
    """

    frame: Ints
    gaussian: Ints
    weight: Floats
    log_likelihood: float


def _expanded(features: Floats) -> Floats:
    """Each frame as (x, x², 1), in which a Gaussian's log density is linear."""
    frames, dims = features.shape
    result = np.empty((frames, 2 * dims + 1), np.float32)
    _expand(np.require(features, np.result_type(features, np.float32), ["C", "W"]), result)
    return result


class Packed(NamedTuple):
    """Mixtures as the compiled loops take them, which score four Gaussians at a time over whole vectors.

    `coefficients` (gaussians + 3, padded terms) leaves out the constant term, which is in `constants`.
    """

    coefficients: Floats
    constants: Floats
    offsets: Ints


@dataclass(frozen=True, eq=False)
class Mixtures(ABC):
    """A Gaussian mixture for each pdf (tied HMM state), with all Gaussians in one array.

    Pdf p owns the rows `offsets[p] : offsets[p + 1]` of `weights` (gaussians,) and `means` (gaussians, dims).
    """

    offsets: Ints
    weights: Floats
    means: Floats

    @property
    def pdfs(self) -> int:
        return len(self.offsets) - 1

    @property
    def dims(self) -> int:
        return self.means.shape[1]

    @cached_property
    def pdf_of_gaussian(self) -> Ints:
        return np.repeat(np.arange(self.pdfs), np.diff(self.offsets))

    @cached_property
    @abstractmethod
    def coefficients(self) -> Floats:
        """(gaussians, terms): the weight of each term of `expanded` in each weighted log density."""

    @abstractmethod
    def expanded(self, features: Floats) -> Floats:
        """(frames, terms): the functions of a frame in which the log densities are linear. The last is 1."""

    @cached_property
    def packed(self) -> Packed:
        padding = -(self.coefficients.shape[1] - 1) % _WHOLE_VECTORS
        coefficients = np.pad(self.coefficients[:, :-1], [(0, 3), (0, padding)])
        constants = np.pad(self.coefficients[:, -1], (0, 3))
        return Packed(np.ascontiguousarray(coefficients), constants, self.offsets.astype(np.int64))

    def terms(self, features: Floats) -> Floats:
        """The `expanded` frames that go with `packed`. Their width is checked, as compiled loops check no index."""
        frames = np.ascontiguousarray(self.expanded(features))
        if frames.shape[1] != self.coefficients.shape[1]:
            raise ValueError(f"Features of {features.shape[1]} dimensions do not fit these Gaussians.")
        return frames

    def score_blocks(self, features: Floats, pdfs: Ints | None = None) -> Iterator[Floats]:
        """Log likelihoods (frames, pdfs) of all pdfs or of some, a block of frames at a time."""
        coefficients, offsets = self.coefficients, self.offsets
        if pdfs is not None:
            counts = offsets[pdfs + 1] - offsets[pdfs]
            coefficients = coefficients[ragged_indices(offsets[pdfs], counts)]
            offsets = np.concatenate([[0], np.cumsum(counts)])
        for start in range(0, len(features), BLOCK_FRAMES):
            terms = self.expanded(features[start : start + BLOCK_FRAMES])
            yield mixture_scores(coefficients @ terms.T, offsets)

    def scores(self, features: Floats) -> Floats:
        """The log likelihoods (frames, pdfs) of features (frames, dims), all at once."""
        return np.concatenate([np.zeros((0, self.pdfs), np.float32), *self.score_blocks(features)])

    def posteriors(self, features: Floats, pdfs: Ints, weights: Floats | None = None) -> Posteriors:
        """Share each frame, times its weight, among the Gaussians of the pdf that it is aligned to.

        `features` is (frames, dims), and `pdfs` and `weights` are (frames,). Shares below a thousandth are dropped.
        """
        weights = np.ones(len(pdfs), np.float32) if weights is None else weights.astype(np.float32)
        capacity = int(np.diff(self.offsets)[pdfs].sum())
        frame = np.empty(capacity, np.int32)
        gaussian = np.empty(capacity, np.int32)
        weight = np.empty(capacity, np.float32)
        count, log_likelihood = _share(
            self.terms(features),
            pdfs.astype(np.int32),
            weights,
            self.packed,
            frame,
            gaussian,
            weight,
        )
        return Posteriors(frame[:count], gaussian[:count], weight[:count], log_likelihood)

    def moments(self, features: Floats, posteriors: Posteriors) -> Floats:
        """(gaussians, terms): each Gaussian's weighted sums of the expanded frames. They add up."""
        return scatter(
            self.expanded(features), posteriors.frame, posteriors.gaussian, posteriors.weight, len(self.means)
        )


@dataclass(frozen=True, eq=False)
class Gmms(Mixtures):
    """Mixtures with diagonal covariances (gaussians, dims)."""

    variances: Floats

    @classmethod
    def of_matrices(cls, matrices: dict[str, Floats]) -> "Gmms":
        """The inverse of `matrices`."""
        return cls(matrices["offsets"].astype(int), matrices["weights"], matrices["means"], matrices["variances"])

    def matrices(self) -> dict[str, Floats]:
        """The model as named floating-point arrays, which a Kaldi archive can hold."""
        return {
            "offsets": 1.0 * self.offsets,
            "weights": self.weights,
            "means": self.means,
            "variances": self.variances,
        }

    @cached_property
    def precisions(self) -> Floats:
        return (1 / self.variances).astype(np.float32)

    @cached_property
    def coefficients(self) -> Floats:
        linear = self.means / self.variances
        normaliser = (np.log(2 * np.pi * self.variances) + self.means * linear).sum(axis=1)
        constant = np.log(np.maximum(self.weights, 1e-30)) - 0.5 * normaliser
        return np.column_stack([linear, -0.5 * self.precisions, constant]).astype(np.float32)

    def expanded(self, features: Floats) -> Floats:
        return _expanded(features)


def mixture_scores(densities: Floats, offsets: Ints) -> Floats:
    """From weighted log densities (gaussians, frames) to log likelihoods (frames, pdfs)."""
    peaks = np.empty((len(offsets) - 1, densities.shape[1]), np.float32)
    sums = np.zeros_like(peaks)
    _sum_exponentials(np.ascontiguousarray(densities, np.float32), offsets.astype(np.int64), peaks, sums)
    peaks += np.log(sums, out=sums)
    return peaks.T


def frame_moments(features: Floats, classes: Ints, size: int) -> Floats:
    """(size, 2 dims + 1): the sums of (x, x², 1) over the frames of each class."""
    return scatter(_expanded(features), np.arange(len(classes)), classes, np.ones(len(classes)), size)


def scatter(rows: Floats, sources: Ints, targets: Ints, weights: Floats, size: int) -> Floats:
    """The sums (size, columns) to which each `rows[sources[i]] * weights[i]` is added at `targets[i]`."""
    sums = np.zeros((size, rows.shape[1]))
    indices = (np.ascontiguousarray(index, np.int32) for index in (sources, targets))
    _scatter(np.require(rows, np.float32, ["C", "W"]), *indices, np.ascontiguousarray(weights, np.float32), sums)
    return sums


@vector_kernel
def _expand(features: Floats, expanded: Floats) -> None:
    dims = features.shape[1]
    for t in range(len(features)):
        x, values, squares = features[t], expanded[t], expanded[t, dims:]
        for d in range(dims):
            values[d] = x[d]
        for d in range(dims):
            squares[d] = x[d] * x[d]
        squares[dims] = 1


@vector_kernel
def _exp(x: np.float32) -> np.float32:
    """exp(x) for x <= 0 to a relative 1e-6, in a form that vectorises.

    It is 2^whole times 2^rest: the first is written into a float's exponent bits, and the second is a polynomial.
    """
    power = max(x * np.float32(1.4426950409), np.float32(-100))
    whole = np.floor(power + np.float32(0.5))
    rest = power - whole
    tail = np.float32(0.0555071) + rest * (np.float32(0.0096755) + rest * np.float32(0.0013276))
    fraction = np.float32(1) + rest * (np.float32(0.693147) + rest * (np.float32(0.2402212) + rest * tail))
    return np.float32(fraction * np.int32((np.int32(whole) + np.int32(127)) << np.int32(23)).view(np.float32))


@vector_kernel
def _sum_exponentials(densities: Floats, offsets: Ints, peaks: Floats, sums: Floats) -> None:
    """Fill `peaks` and add to `sums` (pdfs, frames), so that a pdf's log likelihood is peak + log(sum)."""
    frames = densities.shape[1]
    for pdf in range(len(offsets) - 1):
        peak, total = peaks[pdf], sums[pdf]
        for t in range(frames):
            peak[t] = densities[offsets[pdf], t]
        for gaussian in range(offsets[pdf] + 1, offsets[pdf + 1]):
            row = densities[gaussian]
            for t in range(frames):
                peak[t] = max(peak[t], row[t])
        for gaussian in range(offsets[pdf], offsets[pdf + 1]):
            row = densities[gaussian]
            for t in range(frames):
                total[t] += _exp(row[t] - peak[t])


@vector_kernel
def _share(
    frames: Floats,
    pdfs: Ints,
    weights: Floats,
    packed: Packed,
    frame: Ints,
    gaussian: Ints,
    weight: Floats,
) -> tuple[int, float]:
    """The E-step of `Mixtures.posteriors`, on expanded `frames` (frames, terms).

    It fills `frame`, `gaussian` and `weight`, and returns how many entries they have and the log likelihood.
    """
    coefficients, constants, offsets = packed
    shares = np.empty(len(coefficients), np.float32)
    x = np.zeros(coefficients.shape[1], np.float32)
    count, log_likelihood = 0, 0.0
    for t in range(len(frames)):
        if weights[t] == 0:
            continue
        first = offsets[pdfs[t]]
        size = offsets[pdfs[t] + 1] - offsets[pdfs[t]]
        for term in range(frames.shape[1] - 1):
            x[term] = frames[t, term]
        for k in range(0, size, 4):
            row = first + k
            a, b, c, d = constants[row], constants[row + 1], constants[row + 2], constants[row + 3]
            for term in range(len(x)):
                a += coefficients[row, term] * x[term]
                b += coefficients[row + 1, term] * x[term]
                c += coefficients[row + 2, term] * x[term]
                d += coefficients[row + 3, term] * x[term]
            shares[k], shares[k + 1], shares[k + 2], shares[k + 3] = a, b, c, d
        peak = np.float32(-1e30)
        for k in range(size):
            peak = max(peak, shares[k])
        total = np.float32(0)
        for k in range(size):
            shares[k] = _exp(shares[k] - peak)
            total += shares[k]
        log_likelihood += weights[t] * (peak + np.log(total))
        for k in range(size):
            if shares[k] >= _MIN_POSTERIOR * total:
                frame[count] = t
                gaussian[count] = first + k
                weight[count] = weights[t] * shares[k] / total
                count += 1
    return count, log_likelihood


@vector_kernel
def _scatter(rows: Floats, sources: Ints, targets: Ints, weights: Floats, sums: Floats) -> None:
    for i in range(len(sources)):
        row, total, weight = rows[sources[i]], sums[targets[i]], weights[i]
        for d in range(len(row)):
            total[d] += weight * row[d]
