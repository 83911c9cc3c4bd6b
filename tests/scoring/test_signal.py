"""The signal metrics, against their formulas and other implementations."""

import math

import numpy as np
import pytest

from farfield.scoring.signal import MOST_DB, aligned, measure


@pytest.fixture(scope="module")
def pair(speech):
    """A noisy estimate and its reference."""
    reference = np.concatenate([each.audio.samples[0] for each in speech()[:2]]).astype(float)
    return 0.7 * reference + 0.3 * reference.std() * np.random.default_rng(0).normal(size=len(reference)), reference


def test_si_sdr_follows_its_formula(pair):
    estimate, reference = pair
    target = reference * (estimate @ reference) / (reference @ reference)
    wanted = 10 * np.log10((target**2).sum() / ((estimate - target) ** 2).sum())
    assert measure("si-sdr", *pair, 16000) == pytest.approx(wanted, abs=1e-6)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_sdr_is_that_of_mir_eval(pair):
    from mir_eval.separation import bss_eval_sources

    estimate, reference = pair
    assert measure("sdr", *pair, 16000) == pytest.approx(bss_eval_sources(reference, estimate)[0][0], abs=1e-3)


def test_stoi_is_that_of_pystoi(pair):
    from pystoi import stoi

    estimate, reference = pair
    assert measure("stoi", *pair, 16000) == stoi(reference, estimate, 16000) != stoi(estimate, reference, 16000)


def test_pesq_is_that_of_its_library_and_best_for_the_reference(pair):
    pesq = pytest.importorskip("pesq", reason="it is an extra").pesq
    estimate, reference = pair
    assert measure("pesq", *pair, 16000) == pytest.approx(pesq(16000, reference, estimate, "wb"), abs=1e-4)
    assert measure("pesq", reference, reference, 16000) == pytest.approx(4.644, abs=1e-3)


@pytest.mark.parametrize(("metric", "best"), [("si-sdr", MOST_DB), ("sdr", MOST_DB), ("stoi", 1)])
@pytest.mark.parametrize("delay", [0, 300])
def test_the_reference_gets_the_best_score_when_it_is_late_and_longer(pair, metric, best, delay):
    reference = pair[1]
    late = np.pad(0.5 * reference, (delay, 77))
    assert measure(metric, aligned(late, reference, 16000), reference, 16000) == pytest.approx(best, abs=1e-3)


def test_too_little_speech_has_no_value(pair):
    estimate, reference = pair
    assert math.isnan(measure("stoi", estimate[8000:10000], reference[8000:10000], 16000))
    assert math.isnan(measure("si-sdr", estimate, 0 * reference, 16000))
