import tracemalloc

import numpy as np
import pytest

from farfield.features.options import MfccOptions, PlpOptions
from farfield.recursive_em import kernels
from farfield.recursive_em.spectra import SpectralMixture, train_mixture
from farfield.recursive_em.tracker import Estimator, FeatureStream, TrackerOptions
from tests.support import bursts

FEATURES = MfccOptions(sample_frequency=8000, frame_length=16, dither=0)
ANGLES = np.linspace(0, np.pi, 65)
VARIANCES = np.array([np.full(65, 0.05), *(300 * np.exp(2 * np.cos(order * ANGLES + order)) for order in (1, 2, 3))])
MIXTURE = SpectralMixture(np.full(4, 0.25), VARIANCES, 300.0)
NOISE, TAPS = np.array([20.0, 9.0, 2.0]), np.array([1.0, 0.4, -0.2])


def estimator(**options):
    return Estimator(MIXTURE, FEATURES, TrackerOptions(**{"order": 2, "taps": 3, "sharpness": 1.0} | options), 1.0)


def drawn(frames, gain=1.0, noise=0.0, seed=0):
    rng = np.random.default_rng(seed)
    return (gain * VARIANCES[rng.integers(4, size=frames)] + noise) * rng.exponential(size=(frames, 65))


def test_scores_and_informations_match_finite_differences_of_the_auxiliary_function():
    own = estimator()
    tables = own.tables
    noise, gain = kernels.noise_spectrum(NOISE, tables), kernels.power_response(TAPS, tables)
    (power,) = drawn(1, gain, noise, seed=1)
    spread, speech, residual = kernels.expect(
        power, gain, noise, tables, *(each[0] for each in own.empty_outputs(power[None]))
    )
    observed, response = np.sqrt(power), np.fft.rfft(TAPS, 128)
    mean = response.conj() * spread * observed / noise

    def expected_residual(taps):
        channel = np.fft.rfft(taps, 128)
        return power - 2 * (observed * channel * mean).real + np.abs(channel) ** 2 * speech

    def auxiliary(correlation, residuals):
        spectrum = kernels.noise_spectrum(correlation, tables)
        return -0.5 * tables.shares @ (np.log(spectrum) + residuals / spectrum)

    def derivatives(function, at, step):
        moves = step * np.eye(len(at))
        first = [(function(at + a) - function(at - a)) / (2 * step) for a in moves]
        second = [
            [
                (function(at + a + b) - function(at + a - b) - function(at - a + b) + function(at - a - b))
                / (4 * step**2)
                for b in moves
            ]
            for a in moves
        ]
        return np.array(first), -np.array(second)

    np.testing.assert_allclose(residual, expected_residual(TAPS), rtol=1e-6)
    score, row = kernels.channel_terms(power, spread, speech, noise, TAPS, tables)
    first, second = derivatives(lambda taps: auxiliary(NOISE, expected_residual(taps)), TAPS, 1e-3)
    np.testing.assert_allclose(score, first, rtol=1e-5)
    np.testing.assert_allclose(kernels.toeplitz(row), second, rtol=1e-5)
    score, information = kernels.noise_terms(residual, noise, 2, tables)
    np.testing.assert_allclose(score, derivatives(lambda r: auxiliary(r, residual), NOISE, 1e-3)[0], rtol=1e-4)
    # The information is the expected one, in which the residual is the noise itself.
    np.testing.assert_allclose(
        information, derivatives(lambda r: auxiliary(r, noise), NOISE, 1e-2)[1], rtol=1e-3, atol=1e-5
    )


def test_posteriors_match_the_plain_formula():
    own, noise = estimator(sharpness=0.01), np.full(65, 30.0)
    (power,) = drawn(1, noise=30)
    posteriors, clean = (each[0] for each in own.empty_outputs(power[None]))
    kernels.expect(power, np.ones(65), noise, own.tables, posteriors, clean)
    odds = np.exp(-0.01 * (np.log(VARIANCES + 30) + power / (VARIANCES + 30)).sum(axis=1))
    np.testing.assert_allclose(posteriors, np.sort(odds / odds.sum())[::-1], atol=1e-4)


def test_in_a_constant_environment_the_estimates_converge_to_the_planted_values():
    own = estimator(noise_step=0.05, channel_step=0.05)
    gain = kernels.power_response(TAPS, own.tables)
    powers = drawn(20000, gain, kernels.noise_spectrum(NOISE, own.tables))
    history = own.tracked(powers, own.start(np.full((5, 65), 5.0)))[1][10000:]
    np.testing.assert_allclose(history[:, :3].mean(axis=0), NOISE, atol=1.5)
    np.testing.assert_allclose(kernels.power_response(history[:, 3:].mean(axis=0), own.tables), gain, rtol=0.15)


def test_with_a_memory_the_channel_is_found_in_speech_and_kept_through_a_pause():
    def miss_db(**options):
        own = estimator(order=0, sharpness=0.1, channel_step=0.4, **options)
        gain = kernels.power_response(TAPS, own.tables)
        pause = 20 * np.random.default_rng(1).exponential(size=(300, 65))
        history = own.tracked(np.vstack([drawn(1000, gain, 20), pause]), own.start(pause))[1]
        return np.abs(10 * np.log10(kernels.power_response(history[-1, 1:], own.tables) / gain)).mean()

    assert miss_db(channel_memory=0.99) < 1 and miss_db() > 2 * miss_db(channel_memory=0.99)


def test_em_recovers_a_planted_mixture_of_spectra():
    weights, variances = train_mixture(drawn(8000).astype(np.float32), 8)
    misses = np.abs(np.log(variances[:, None] / VARIANCES)).mean(axis=2)
    assert misses.min(axis=0).max() < 0.1
    np.testing.assert_allclose(np.bincount(misses.argmin(axis=1), weights), 0.25, atol=0.02)


def hostile(seconds, seed=0):
    """Speech-like sound, digital silence, clipping and sudden noise in turn."""
    noise = np.random.default_rng(seed).normal(size=4000).astype(np.float32)
    talk = bursts(1, seed, 8000)
    return np.resize(
        np.concatenate([talk + 1e-3 * noise[0], np.zeros(3000, np.float32), np.clip(50 * talk, -1, 1), 0.5 * noise]),
        seconds * 8000,
    )


@pytest.mark.parametrize("features", [FEATURES, PlpOptions(sample_frequency=8000, frame_length=16)])
@pytest.mark.parametrize("block", [1, 37, 5000])
def test_any_block_size_gives_the_same_finite_features(features, block):
    samples = hostile(3)[: 6000 if block == 1 else None]
    whole, stream = FeatureStream(MIXTURE, features).push(samples), FeatureStream(MIXTURE, features)
    parts = np.concatenate([stream.push(samples[start : start + block]) for start in range(0, len(samples), block)])
    assert np.isfinite(whole).all() and len(whole) == 1 + (len(samples) - 128) // 80
    np.testing.assert_allclose(parts, whole, atol=1e-4)


@pytest.mark.parametrize("minutes", [1, pytest.param(60, marks=pytest.mark.slow)])
def test_a_long_stream_stays_finite_in_constant_memory(minutes):
    stream, held = FeatureStream(MIXTURE, FEATURES), []
    stream.push(hostile(1))
    tracemalloc.start()
    for seed in range(6 * minutes):
        assert np.isfinite(stream.push(hostile(10, seed))).all()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] < held[1] + 100_000
