"""Word alignments of utterances of any length."""

from collections.abc import Sequence

import numpy as np

from farfield.arrays import Ints
from farfield.scoring.wer import align_words

_MAX_TABLE_CELLS = 1_000_000


def word_alignment(reference: Sequence[str], hypothesis: Sequence[str]) -> list[tuple[str, str]]:
    """Pairs of words as `align_words` gives them, in memory that is linear in the words (Hirschberg, 1975).

    `align_words` keeps a cell for every pair of words. So a long reference is halved, and the hypothesis is cut
    where a cheapest alignment crosses that middle.
    """
    if len(reference) < 2 or len(reference) * len(hypothesis) <= _MAX_TABLE_CELLS:
        return align_words(reference, hypothesis)
    middle = len(reference) // 2
    before = _prefix_distances(reference[:middle], hypothesis)
    after = _prefix_distances(reference[middle:][::-1], hypothesis[::-1])[::-1]
    cut = int(np.argmin(before + after))
    return word_alignment(reference[:middle], hypothesis[:cut]) + word_alignment(reference[middle:], hypothesis[cut:])


def _prefix_distances(reference: Sequence[str], hypothesis: Sequence[str]) -> Ints:
    """The edit distance from the reference to each prefix of the hypothesis, as (hypothesis words + 1,)."""
    word_ids = {word: number for number, word in enumerate(hypothesis)}
    heard = np.array([word_ids[word] for word in hypothesis])
    lengths = np.arange(len(hypothesis) + 1, dtype=np.int32)
    row = lengths
    for word in reference:
        substituted = row[:-1] + (heard != word_ids.get(word, -1))
        row = row + 1  # deleted
        row[1:] = np.minimum(row[1:], substituted)
        row = np.minimum.accumulate(row - lengths) + lengths  # followed by any number of insertions
    return row
