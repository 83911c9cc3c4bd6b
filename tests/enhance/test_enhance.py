from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from farfield import enhance_audio
from farfield.analysis import pauses
from farfield.analysis.delays import advanced, steering_delays_s
from farfield.analysis.stft import Stft
from farfield.arrays import Audio
from farfield.enhance.wpe import wpe
from tests.support import bursts

DELAYS = np.array([0, 1.3, -2.6, 4.25])
METHODS = ["das", "wdas", "gsc", "gsc-lms", "wpe", "mvdr", "wpe+mvdr"]


def arriving(samples, delays):
    return advanced(Audio(np.tile(samples, (len(delays), 1)), 16000), -np.asarray(delays) / 16000).samples


def hiss(shape, level):
    return level * np.random.default_rng(5).standard_normal(shape, np.float32)


def snr_db(audio, talker):
    """Of the part that some shift of the talker explains."""
    shifts = np.array([np.roll(talker, lag) for lag in range(-12, 13)]).T
    fit = shifts @ np.linalg.lstsq(shifts, audio.samples[0], rcond=None)[0]
    return 10 * np.log10((fit**2).sum() / ((audio.samples[0] - fit) ** 2).sum())


@given(st.integers(1, 3000), st.sampled_from([2, 4]))
def test_the_stft_inverts_exactly(length, overlap):
    samples, stft = hiss((2, length), 1), Stft(256, overlap)
    np.testing.assert_allclose(stft.inverse(stft.forward(samples), length), samples, atol=1e-5)


def test_delays_are_found_to_a_fraction_of_a_sample_beside_a_steady_noise_source():
    mixture = arriving(bursts(), DELAYS) + arriving(hiss(32000, 0.02), [0, -3, 3, -5]) + hiss((4, 32000), 0.002)
    np.testing.assert_allclose(16000 * steering_delays_s(Audio(mixture, 16000), max_delay_s=0.002), DELAYS, atol=0.1)


def test_delay_and_sum_gains_6_db_with_four_microphones():
    noisy = Audio(arriving(bursts(), DELAYS) + hiss((4, 32000), 0.02), 16000)
    assert snr_db(enhance_audio(noisy, "das"), bursts()) - snr_db(noisy, bursts()) == pytest.approx(6, abs=0.3)


@pytest.mark.parametrize("method", ["mvdr", "gsc", "gsc-lms"])
def test_adaptive_beamformers_cancel_a_point_source_better_than_delay_and_sum(method):
    mixture = (
        arriving(bursts(), DELAYS) + arriving(np.roll(hiss(32000, 0.03), 99), [0, -3, 3, -5]) + hiss((4, 32000), 0.001)
    )
    das, adaptive = (snr_db(enhance_audio(Audio(mixture, 16000), each), bursts()) for each in ("das", method))
    assert adaptive > das + 3


def test_weighted_das_follows_a_talker_who_moves_and_drops_a_channel_of_noise():
    talker, first = bursts(4), np.arange(64000) < 32000
    moving = np.where(first, arriving(talker, [0, 1, -2, 3]), arriving(talker, [0, -2, 3, -1])) + hiss(
        (4, 64000), 0.005
    )
    audio = Audio(np.vstack([moving, np.roll(hiss(64000, 0.05), 7)]), 16000)

    def second_half(method):
        output = enhance_audio(audio, method).samples
        return min(snr_db(Audio(output[:, part], 16000), talker[part]) for part in (slice(24000), slice(40000, None)))

    assert second_half("wdas") > second_half("das") + 3


def test_wpe_matches_nara_wpe():
    from nara_wpe.wpe import wpe_v8

    tails = hiss((3, 3000), 1) * np.exp(-np.arange(3000) / 700)
    spectra = Stft(256).forward(
        np.array([np.convolve(bursts(), tail)[:32000] for tail in tails]) + hiss((3, 32000), 0.01)
    )
    expected = wpe_v8(spectra.transpose(2, 0, 1).astype(complex), taps=6, delay=3, iterations=3).transpose(1, 2, 0)
    found = wpe(spectra, taps=6, delay=3, iterations=3)
    assert np.linalg.norm(found - expected) < 1e-4 * np.linalg.norm(expected) < 1e-3 * np.linalg.norm(found - spectra)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("form", ["one channel", "two copies", "half a second of eight"])
def test_awkward_arrays_keep_their_length_and_level(method, form, caplog):
    talker = bursts() + hiss(32000, 0.003)
    eight = (arriving(talker, np.arange(8) / 2) + hiss((8, 32000), 0.003))[:, 4000:12000]
    samples = {"one channel": talker[None], "two copies": np.tile(talker, (2, 1))}.get(form, eight)
    output = enhance_audio(Audio(samples, 16000), method).samples
    assert output.shape[1] == samples.shape[1] and abs(20 * np.log10(output.std() / samples.std())) < 3
    assert caplog.text or (form.startswith("half") and "das" in method) or "gsc" in method


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("length", [0, 1, 100, 16000])
def test_silence_and_scraps_give_finite_audio(method, length):
    for level in (0, 0.1):
        output = enhance_audio(Audio(hiss((3, length), level), 16000), method)
        assert output.length == length and np.isfinite(output.samples).all()


@pytest.mark.parametrize("fault", ["dead", "clipped"])
def test_a_faulty_channel_gives_what_leaving_it_out_gives(fault, caplog):
    good = arriving(bursts(), DELAYS) + hiss((4, 32000), 0.005)
    bad = np.zeros(32000) if fault == "dead" else np.clip(5 * good[0], -0.3, 0.3)
    found, expected = (enhance_audio(Audio(each, 16000), "best").samples for each in (np.vstack([bad, good]), good))
    np.testing.assert_allclose(found, expected, atol=1e-5)
    assert fault in caplog.text


def test_a_long_recording_is_cut_in_its_pauses():
    speech = np.concatenate([*(bursts(4, seed) for seed in range(10)), np.zeros(160000, np.float32), bursts(4)])
    pieces = pauses.pieces(pauses.levels_db(Audio((speech + hiss(len(speech), 0.001))[None], 16000)))
    edges = [round(start * pauses.STEP_S * 16000) for start, _, _ in pieces[1:]]
    assert all(first[1] == second[0] for first, second in pairwise(pieces))
    assert max(end - start for start, end, _ in pieces) * pauses.STEP_S <= pauses.LONGEST_S
    assert (
        not any(speech[edge - 2000 : edge + 2000].any() for edge in edges)
        and [spoken for _, _, spoken in pieces].count(False) == 1
    )


def _reverberant_utterances(count, seconds):
    """Utterances of one talker in one noisy room, with the early sound that a method should keep."""
    from scipy.signal import fftconvolve

    from farfield.chain.utterance import Utterance

    rng = np.random.default_rng(1)
    responses = 0.06 * rng.normal(size=(4, 6400)) * 10 ** (-3 * np.arange(6400) / 8000)
    responses[:, :500] = np.eye(1, 500)
    dry = [bursts(seconds, seed) for seed in range(count)]
    heard = [fftconvolve(speech[None], responses, axes=1)[:, : len(speech)] for speech in dry]
    noisy = [(samples + 0.002 * rng.normal(size=samples.shape)).astype(np.float32) for samples in heard]
    return [Utterance(str(number), Audio(samples, 16000)) for number, samples in enumerate(noisy)], dry


def _distortion_db(system, utterances, dry):
    from farfield.chain.run import Chain
    from farfield.chain.system import parse_system
    from farfield.chain.utterance import SpeakerBatch
    from farfield.registry import STEPS

    outputs = Chain(parse_system(system, STEPS)).fit(SpeakerBatch("talker", utterances)).utterances
    output, target = np.concatenate([each.audio.samples[0] for each in outputs]), np.concatenate(dry)
    kept = target * (output @ target) / (target @ target)
    return 10 * np.log10(np.sum((output - kept) ** 2) / np.sum(kept**2))


def test_wpd_removes_reverberation_that_delay_and_sum_leaves():
    speech = _reverberant_utterances(3, 3.0)
    assert _distortion_db("wpd", *speech) < _distortion_db("das", *speech) - 1


def test_pooling_short_utterances_lets_wpe_remove_more_than_it_does_in_each_alone():
    speech = _reverberant_utterances(8, 1.5)
    alone = _distortion_db("wpe-pooled@pool_s=0.1", *speech)
    assert _distortion_db("wpe-pooled", *speech) < min(alone, _distortion_db("mic1", *speech)) - 1
