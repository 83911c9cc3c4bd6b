"""Several views of one utterance in one search: each frame and state takes the view that fits it best."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from farfield.arrays import Floats
from farfield.hmm.gmm import BLOCK_FRAMES, Mixtures, best_shifted_scores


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
    shift = np.where(np.abs(stream.shift) > 1e-5, stream.shift, 0).astype(np.float32)  # derivatives do not move
    pulls, amounts = mixtures.times_precisions(shift), np.array(stream.amounts, np.float32)[:, None]
    constants = amounts * (mixtures.coefficients[:, : mixtures.dims] @ shift - amounts / 2 * (pulls @ shift))
    for start in range(0, len(stream.features), BLOCK_FRAMES):
        block = stream.features[start : start + BLOCK_FRAMES]
        densities = mixtures.coefficients @ mixtures.expanded(block).T
        yield best_shifted_scores(densities, pulls @ block.T, constants, amounts[:, 0], mixtures.offsets)
