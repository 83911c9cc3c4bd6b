"""Several views of one utterance in one search: each frame and state takes the view that fits it best."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from farfield.arrays import Floats
from farfield.hmm.gmm import BLOCK_FRAMES, Mixtures, mixture_scores


@dataclass(frozen=True, eq=False)
class Stream:
    """Features (frames, dims). With a `shift` (dims,), it stands for `features + amount * shift` for each amount."""

    features: Floats
    shift: Floats | None = None
    amounts: tuple[float, ...] = (0.0,)


def best_stream_scores(mixtures: Mixtures, streams: tuple[Stream, ...]) -> Iterator[Floats]:
    """Blocks of log likelihoods (frames, pdfs), each the largest over all streams (Wang et al., 2007, eq. 6)."""
    for blocks in zip(*(_scores(mixtures, stream) for stream in streams), strict=True):
        yield reduce(np.maximum, blocks)


def _scores(mixtures: Mixtures, stream: Stream) -> Iterator[Floats]:
    if stream.shift is None:
        yield from mixtures.score_blocks(stream.features)
        return
    # log N(x + a v) = log N(x) - a vᵀP(x - μ) - a² vᵀPv / 2, so all amounts share one more product.
    pulls = mixtures.times_precisions(stream.shift.astype(np.float32))
    at_means, bends = np.einsum("gd,gd->g", pulls, mixtures.means), pulls @ stream.shift
    constants = [(amount * (at_means - amount * bends / 2)).astype(np.float32)[:, None] for amount in stream.amounts]
    for start in range(0, len(stream.features), BLOCK_FRAMES):
        block = stream.features[start : start + BLOCK_FRAMES]
        densities, slopes = mixtures.coefficients @ mixtures.expanded(block).T, pulls @ block.T
        shifted = (
            densities - amount * slopes + constant if amount else densities
            for amount, constant in zip(stream.amounts, constants, strict=True)
        )
        yield reduce(np.maximum, (mixture_scores(each, mixtures.offsets) for each in shifted))
