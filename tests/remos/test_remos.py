import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

from farfield.arrays import Audio
from farfield.features.frontend import FrontEnd
from farfield.features.options import FbankOptions
from farfield.features.static import mel_energies
from farfield.hmm.decoding_graph import build_graph
from farfield.hmm.grammar import one_word_grammar
from farfield.hmm.model_dir import Model
from farfield.hmm.search_options import SearchOptions
from farfield.registry import STEPS
from farfield.remos.reverberation import Reverberation, band_gains
from farfield.remos.search import extended_search, first_step, second_step
from farfield.remos.word_models import Token, forward_backward, train_word_models
from tests.support import bursts

OPTIONS = FbankOptions(use_log_fbank=False, num_mel_bins=6, dither=0)
WORDS = list("ABCDEF")


@pytest.mark.parametrize("seed", range(8))
def test_the_first_step_matches_a_constrained_optimiser(seed):
    rng = np.random.default_rng(seed)
    observed, speech = rng.normal(1, 2), np.r_[1, rng.normal(size=3), 0]
    means, variances = rng.normal(size=5), rng.uniform(0.2, 2, 5)
    constraint = {"type": "eq", "fun": lambda x: speech @ x - observed}
    best = minimize(lambda x: ((x - means) ** 2 / variances).sum(), np.zeros(5), constraints=constraint, tol=1e-12)
    x0, residual, total = first_step(
        observed, means[0], variances[0], speech[1:] @ means[1:], speech[1:] ** 2 @ variances[1:]
    )
    np.testing.assert_allclose(
        [x0, *(means + speech * variances * residual / total)[1:], residual**2 / total], [*best.x, best.fun], atol=1e-4
    )


def test_the_second_step_matches_a_dense_grid_search():
    rng, count = np.random.default_rng(0), 400
    direct, means, gains = np.exp(rng.normal(0, 2, (3, count)))
    means[:20], means[20:40] = 0, -means[20:40]
    direct[40:60] = 1e-10  # what the floor makes of a direct part that is zero or negative
    variances, gain_variances = np.exp(rng.normal(0, 2, count)), gains**2 * np.exp(rng.normal(0, 1.5, count))
    work = np.empty((7, count))
    second_step(direct, means, variances, gains, gain_variances, work)
    grid = np.exp(np.linspace(-32, 12, 40001))[:, None]
    costs = (direct / grid - means) ** 2 / variances + (grid - gains) ** 2 / gain_variances
    found = (work[0] - means) ** 2 / variances + (direct / work[0] - gains) ** 2 / gain_variances
    minima = ((costs[1:-1] < costs[:-2]) & (costs[1:-1] < costs[2:])).sum(axis=0)
    assert (minima > 1).sum() > 10 and (found <= costs.min(axis=0) * 1.001 + 1e-6).all()
    np.testing.assert_allclose(work[1], found, rtol=1e-6, atol=1e-9)


def test_forward_backward_matches_the_sum_over_all_paths():
    scores, arcs = (
        np.random.default_rng(0).normal(size=(6, 3)),
        {(0, 0): 0.6, (0, 1): 0.4, (1, 1): 0.5, (1, 2): 0.5, (2, 2): 0.7, (2, 0): 0.3},
    )
    expected = np.zeros((6, 3))
    for middle in itertools.product(range(3), repeat=4):
        path = (0, *middle, 2)
        expected[range(6), path] += np.exp(scores[range(6), path].sum()) * np.prod(
            [arcs.get(arc, 0) for arc in itertools.pairwise(path)]
        )
    sources, targets = np.array(list(arcs)).T.copy()
    np.testing.assert_allclose(
        forward_backward(scores, sources, targets, np.array(list(arcs.values())))[0],
        expected / expected[0].sum(),
        atol=1e-9,
    )


def test_a_unit_impulse_has_a_gain_of_one_in_every_band():
    np.testing.assert_allclose(band_gains(np.eye(500)[77], OPTIONS, 3), np.outer([1, 0, 0], np.ones(6)), atol=1e-5)


def test_the_convolution_of_features_matches_real_reverberation():
    rng, talker = np.random.default_rng(0), bursts(3) + 1e-4 * np.random.default_rng(1).standard_normal(48000)
    response = rng.normal(size=8000) * 10 ** (-3 * np.arange(8000) / 8000) / 30
    clean, real = (
        mel_energies(Audio(each[None], 16000), OPTIONS) for each in (talker, np.convolve(talker, response)[:48000])
    )
    gains = band_gains(response, OPTIONS, 50)
    miss_db = 10 * np.log10(Reverberation(gains, gains).convolved(clean)[40:270] / real[40:270])
    assert abs(miss_db.mean()) < 1 and miss_db.std() < 2.5


def test_the_papers_first_frame_holds_what_arrives_within_one_frame_of_speech():
    direct = int(STEPS["remos-paper"].options["direct"])
    for delay_ms, share in ((0, 1), (15, 1), (25, 0.5), (30, 0)):
        gains = band_gains(np.eye(900)[77] + np.eye(900)[77 + 16 * delay_ms] * (delay_ms > 0), OPTIONS, 6)
        first = Reverberation(gains, gains).blunted(direct, 1).means[0]
        assert first[3:].mean() == pytest.approx(1 + share * (delay_ms > 0), abs=0.1)


def spoken(word, rng):
    """Linear features of a word that is a fixed sequence of spectra between two pauses."""
    spectra = np.exp(np.random.default_rng(ord(word)).normal(3, 0.7, (8, 6)))
    means = np.vstack([np.full((6, 6), 0.3), np.repeat(spectra, rng.integers(3, 6, 8), axis=0), np.full((30, 6), 0.3)])
    return (means * rng.normal(1, 0.2, means.shape).clip(0.1)).astype(np.float32)


@pytest.fixture(scope="module")
def model():
    rng = np.random.default_rng(0)
    tokens = [
        Token(word, np.log(features), features) for word in WORDS for features in (spoken(word, rng) for _ in range(15))
    ]
    acoustic = train_word_models(lambda: tokens, WORDS, FrontEnd(OPTIONS, "none", deltas=(0, 2)), 1e-3)
    grammar = one_word_grammar(acoustic.dictionary.numbers(WORDS))
    return Model(
        acoustic, build_graph(grammar, acoustic.dictionary, acoustic.expander), SearchOptions(1e6, lm_weight=10)
    )


@pytest.mark.parametrize("marginal", [False, True])
def test_a_unit_reverberation_model_gives_the_ordinary_viterbi_result(model, marginal):
    features, gmms = spoken("C", np.random.default_rng(1)), model.acoustic.gmms
    ordinary = model.search(gmms.score_blocks(features)).path
    extended = extended_search(
        model, gmms, Reverberation(np.ones((1, 6)), np.zeros((1, 6))), features, floor=1e-3, marginal=marginal
    ).path
    assert (extended.alignment == ordinary.alignment).all() and extended.cost == pytest.approx(ordinary.cost, rel=1e-4)


@pytest.mark.parametrize("marginal", [False, True])
def test_on_features_from_the_model_itself_most_errors_go(model, marginal):
    rng, room, gmms = np.random.default_rng(2), Reverberation.of_t60(0.7, OPTIONS), model.acoustic.gmms
    plain = extended = 0
    for word in WORDS * 5:
        clean, said = spoken(word, rng), tuple(model.acoustic.dictionary.numbers([word]))
        gains = rng.normal(room.means, np.sqrt(room.variances), (len(clean), *room.means.shape)).clip(0)
        features = np.array(
            [(gains[t, : t + 1] * clean[t::-1][:50]).sum(axis=0) for t in range(len(clean))], np.float32
        )
        plain += model.search(gmms.score_blocks(features)).path.words != said
        extended += extended_search(model, gmms, room, features, floor=0.01, marginal=marginal).path.words != said
    assert plain >= 5 and extended <= plain / 2
