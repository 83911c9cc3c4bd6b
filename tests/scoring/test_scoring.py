from pathlib import Path

import numpy as np
import pytest

from farfield.io.text import read_table, read_transcripts
from farfield.scoring.intervals import estimate_rate
from farfield.scoring.wer import count_errors
from tests.support import command


def test_score_prints_what_compute_wer_prints(golden):
    result = command("score", "wer/ref.txt", "wer/hyp.txt", cwd=golden)
    assert result.stdout == Path("wer/compute-wer.all.txt").read_text()
    assert "count as deletions" in result.stderr


def test_ties_are_broken_as_kaldi_breaks_them(golden):
    said, heard = read_transcripts(Path("wer/ties-ref.txt")), read_transcripts(Path("wer/ties-hyp.txt"))
    for key, entry in read_table(Path("wer/ties-compute-wer.per-utt.txt")).items():
        assert str(count_errors(said[key], heard[key])).partition("[")[2] == entry.value.partition("[")[2]


def _speakers(rng, count):
    """Words and error rates of speakers who differ, with a mean rate of 15 %."""
    return rng.integers(50, 110, count), rng.beta(3, 17, count)


@pytest.mark.parametrize("count", [10, 40])
def test_the_interval_covers_the_truth_in_95_percent_of_trials(count):
    rng, covered = np.random.default_rng(count), 0
    for _ in range(8000):
        words, rates = _speakers(rng, count)
        estimate = estimate_rate(1.0 * rng.binomial(words, rates), 1.0 * words)
        covered += estimate.low <= 15 <= estimate.high
    assert 0.93 <= covered / 8000 <= 0.97


@pytest.mark.parametrize("count", [4, 10])
def test_the_paired_test_rejects_equal_systems_in_5_percent_of_trials(count):
    rng, rejected = np.random.default_rng(count), 0
    for _ in range(8000):
        words, rates = _speakers(rng, count)
        first, second = (rng.binomial(words, rates * rng.uniform(0.7, 1.3, count)) for _ in range(2))
        rejected += estimate_rate(1.0 * (first - second), 1.0 * words).p_value < 0.05
    assert 0.03 <= rejected / 8000 <= 0.07


def test_one_speaker_gives_no_interval():
    estimate = estimate_rate(np.array([3.0]), np.array([30.0]))
    assert estimate.value == 10 and np.isnan([estimate.low, estimate.high, estimate.p_value]).all()
