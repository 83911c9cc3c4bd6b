"""Several views of one utterance in one search: each frame and state takes the view that fits it best."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from farfield.arrays import Floats
from farfield.hmm.align import Scorer
from farfield.hmm.gmm import Mixtures


@dataclass(frozen=True, eq=False)
class Stream:
    """One view of an utterance, such as one beam's features (frames, dims).

    A method that scores frames in another way subclasses this, and overrides both methods.
    """

    features: Floats

    def score_blocks(self, scorer: Scorer) -> Iterable[Floats]:
        """Log likelihoods (frames, pdfs), in blocks of `gmm.BLOCK_FRAMES` frames."""
        return scorer.score_blocks(self.features)

    def mapped(self, affine: Callable[[Floats], Floats]) -> "Stream":
        """The stream after an affine map of its features, such as adding deltas or applying fMLLR."""
        return Stream(affine(self.features))


def best_stream_scores(scorer: Scorer, streams: tuple[Stream, ...]) -> Iterator[Floats]:
    """Blocks of log likelihoods (frames, pdfs), each the largest over all streams. The streams are equally long."""
    blocks_of_streams = [stream.score_blocks(scorer) for stream in streams]
    for blocks in zip(*blocks_of_streams, strict=True):
        yield reduce(np.maximum, blocks)


def half_rate_scores(mixtures: Mixtures, streams: tuple[Stream, ...]) -> Iterator[Floats]:
    """`best_stream_scores` at half the cost: each odd frame gets the scores of the frame before it."""
    frames_left = len(streams[0].features)
    even_frames = tuple(replace(stream, features=stream.features[::2]) for stream in streams)
    for block in best_stream_scores(mixtures, even_frames):
        yield np.repeat(block, 2, axis=0)[:frames_left]
        frames_left -= 2 * len(block)
