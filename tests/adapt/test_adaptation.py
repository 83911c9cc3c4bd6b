from dataclasses import replace

import numpy as np
import pytest

from farfield.adapt.mllr import estimate_mllr, map_means, regression_classes
from farfield.adapt.steps import Mllr
from farfield.chain.run import Chain
from farfield.chain.system import parse_system
from farfield.chain.utterance import SpeakerBatch
from farfield.enhance.das import delay_and_sum
from farfield.hmm.gmm import Gmms
from farfield.recognisers.gmm.recogniser import HmmRecogniser
from farfield.registry import STEPS

DIMS, PDFS = 6, 200


def planted(frames, classes=1, seed=0):
    rng = np.random.default_rng(seed)
    gmms = Gmms(
        np.arange(PDFS + 1), np.ones(PDFS), 3 * rng.normal(size=(PDFS, DIMS)), rng.uniform(0.5, 2, (PDFS, DIMS))
    )
    members = regression_classes(gmms, np.arange(PDFS) >= 40, classes)
    matrices = np.eye(DIMS, DIMS + 1) + 0.3 * rng.normal(size=(classes, DIMS, DIMS + 1))
    scales, labels = rng.uniform(0.5, 2, (classes, DIMS)), rng.integers(PDFS, size=frames)
    means = np.einsum("gij,gj->gi", matrices[members], np.column_stack([gmms.means, np.ones(PDFS)]))
    features = rng.normal(means[labels], np.sqrt(gmms.variances * scales[members])[labels]).astype(np.float32)
    return gmms, members, matrices, scales, features, labels


@pytest.mark.parametrize("classes", [1, 4])
def test_mllr_recovers_planted_transforms(classes):
    gmms, members, matrices, scales, features, labels = planted(200_000, classes)
    moments = gmms.moments(features, gmms.posteriors(features, labels))
    found = estimate_mllr(gmms, moments, members, variances=True, prior_frames=10, min_frames=24)
    np.testing.assert_allclose(found.means, matrices, atol=0.06)
    np.testing.assert_allclose(found.scales, scales, rtol=0.05)


def test_without_a_prior_mllr_is_weighted_least_squares():
    gmms, members, _, _, features, labels = planted(60)
    moments = gmms.moments(features, gmms.posteriors(features, labels))
    plain, pulled = (
        estimate_mllr(gmms, moments, members, variances=True, prior_frames=prior, min_frames=24) for prior in (0, 200)
    )
    weights = gmms.variances[labels, 0] ** -0.5
    extended = np.column_stack([gmms.means[labels], np.ones(len(labels))])
    expected = np.linalg.lstsq(extended * weights[:, None], features[:, 0] * weights)[0]
    np.testing.assert_allclose(plain.means[0, 0], expected, atol=1e-3)
    assert not np.allclose(pulled.means[0, 0], expected, atol=0.05)


@pytest.mark.parametrize(("frames", "prior"), [(1, 0), (10, 0), (25, 50), (40, 50), (150, 50), (3000, 50)])
def test_no_update_lowers_the_likelihood_of_its_own_data(frames, prior):
    gmms, members, _, _, features, labels = planted(frames, 4, frames)
    moments = gmms.moments(features, gmms.posteriors(features, labels))
    means, both = (
        estimate_mllr(gmms, moments, members, variances=each, prior_frames=prior, min_frames=24).adapted(gmms)
        for each in (False, True)
    )
    mapped = replace(gmms, means=map_means(gmms, moments, 5))
    before, by_means, by_both, by_map = (
        each.posteriors(features, labels).log_likelihood for each in (gmms, means, both, mapped)
    )
    assert before < by_means <= by_both + 1e-3 and before < by_map


def test_thin_data_backs_off_to_a_bias():
    gmms, members, _, _, features, labels = planted(10, 4)
    found = estimate_mllr(
        gmms,
        gmms.moments(features, gmms.posteriors(features, labels)),
        members,
        variances=False,
        prior_frames=0,
        min_frames=24,
    )
    assert (
        (found.means[:, :, :-1] == np.eye(DIMS)).all()
        and (found.means == found.means[0]).all()
        and found.means[0, :, -1].any()
    )


def test_online_mllr_never_looks_ahead(tri1, speech):
    chain = Chain(parse_system("das+mllr-online", STEPS), HmmRecogniser.of(tri1))
    utterances = [replace(each, words=None) for each in speech("pda-b")[:5]]

    def costs(count):
        recogniser = chain.fit(SpeakerBatch("speaker", utterances[:count])).recogniser.with_running_means()
        beams = chain.fit(SpeakerBatch("speaker", utterances[:count])).utterances
        followed = chain.steps[-1].follow(iter(recogniser.pipeline.observe(beams)), recogniser)
        return [hypothesis.result.path.cost for hypothesis, _ in followed]

    assert costs(3) == costs(5)[:3]


@pytest.mark.parametrize(
    ("frames", "full_global", "own_classes"), [(600, False, False), (900, True, False), (6000, True, True)]
)
def test_with_too_few_frames_a_class_takes_the_global_transform_and_that_stays_diagonal(
    frames, full_global, own_classes
):
    gmms, members, _, _, features, labels = planted(frames, 4)
    moments = gmms.moments(features, gmms.posteriors(features, labels))
    found = estimate_mllr(gmms, moments, members, variances=False, prior_frames=0, min_frames=Mllr.min_frames).means
    assert found[0, :, :-1][~np.eye(DIMS, dtype=bool)].any() == full_global
    assert (found != found[0]).any() == own_classes


@pytest.mark.parametrize("step", ["map", "mllr1m", "mllr8mv", "mllr8mv@prior_frames=0"])
def test_what_one_utterance_teaches_fits_the_speakers_other_speech_better(step, tri1, speech):
    recogniser = HmmRecogniser.of(tri1)
    first, *others = [replace(each, audio=delay_and_sum(each.audio)) for each in speech("pda-b")]
    (adapter,) = Chain(parse_system(step, STEPS), recogniser).steps
    adapted = adapter.apply(recogniser, adapter.fit([first], recogniser))
    aligned = [each for each in recogniser.align(others) if len(each.pdfs)]
    before, after = (
        sum(model.mixtures.posteriors(each.observation.features, each.pdfs).log_likelihood for each in aligned)
        for model in (recogniser, adapted)
    )
    assert after > before
    assert (adapted.mixtures.means != recogniser.mixtures.means).any(axis=1).mean() > 0.99  # unheard Gaussians too


def test_a_change_that_chance_would_give_is_not_made_and_a_real_one_is():
    gmms, members, _, _, _, labels = planted(200)
    noise = np.random.default_rng(1).normal(size=(200, DIMS)) * np.sqrt(gmms.variances[labels])

    def bias_found(shift):
        features = (gmms.means[labels] + noise + shift).astype(np.float32)
        moments = gmms.moments(features, gmms.posteriors(features, labels))
        return estimate_mllr(gmms, moments, members, variances=False, prior_frames=200, min_frames=700).means[0, :, -1]

    assert not bias_found(0).any()
    np.testing.assert_allclose(bias_found(2), 2, atol=0.3)
