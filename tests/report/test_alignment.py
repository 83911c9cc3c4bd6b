import random

import pytest

from farfield.report import alignment
from farfield.scoring.wer import align_words, count_errors


@pytest.mark.parametrize(("said", "heard"), [(300, 280), (40, 300), (300, 3), (300, 0)])
def test_a_long_alignment_is_a_cheapest_one_and_needs_only_small_tables(monkeypatch, said, heard):
    def small_only(reference, hypothesis):
        assert len(reference) * len(hypothesis) <= 300
        return align_words(reference, hypothesis)

    monkeypatch.setattr(alignment, "_MAX_TABLE_CELLS", 100)
    monkeypatch.setattr(alignment, "align_words", small_only)
    rng = random.Random(0)
    reference, hypothesis = rng.choices("ABCD", k=said), rng.choices("BCDE", k=heard)
    pairs = alignment.word_alignment(reference, hypothesis)
    assert [list(filter(None, side)) for side in zip(*pairs, strict=True)] == [reference, hypothesis]
    assert sum(ours != theirs for ours, theirs in pairs) == count_errors(reference, hypothesis).total
