"""The compiled loops of the array methods against plain numpy."""

import numpy as np
import pytest

from farfield.enhance.bands import Bands, total_power
from farfield.enhance.clustering import Cacgmm
from farfield.enhance.hermitian import solve_positive
from farfield.enhance.wpe import wpe


def complex_noise(*shape):
    rng = np.random.default_rng(shape)
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def distance(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize(("precision", "tolerance"), [(np.float32, 1e-5), (np.float64, 1e-13)])
@pytest.mark.parametrize(("channels", "frames", "lags"), [(1, 3, [0]), (3, 1100, [0, 2, 3]), (4, 5, [0, 1, 7])])
def test_covariances_and_filters_are_those_of_the_stacked_frames(precision, tolerance, channels, frames, lags):
    spectra = complex_noise(3, channels, frames)
    stacked = np.hstack([np.pad(spectra, [(0, 0), (0, 0), (lag, 0)])[..., :frames] for lag in lags])
    weights, filters = np.abs(complex_noise(3, frames)), complex_noise(3, stacked.shape[1], 2)
    bands = Bands(spectra, lags, precision)
    assert distance(bands.covariances(weights), (stacked * weights[:, None]) @ stacked.conj().mT) < tolerance
    assert distance(bands.filtered(filters), filters.conj().mT @ stacked) < tolerance


def test_the_total_power_is_the_squared_length_over_the_channels():
    spectra = complex_noise(3, 4, 50)[..., ::2]
    np.testing.assert_allclose(total_power(spectra), np.linalg.norm(spectra, axis=1) ** 2)


@pytest.mark.parametrize(("count", "size", "columns"), [(1, 1, 1), (70, 13, 3), (32, 8, 8)])
def test_positive_systems_are_solved_as_lapack_solves_them(count, size, columns):
    roots, sides = complex_noise(count, size, 2 * size), complex_noise(count, size, columns)
    matrices = roots @ roots.conj().mT
    solutions, log_determinants = solve_positive(matrices, sides)
    assert distance(solutions, np.linalg.solve(matrices, sides)) < 1e-12
    np.testing.assert_allclose(log_determinants, np.linalg.slogdet(matrices).logabsdet)


def test_an_undetermined_unknown_is_zero():
    solutions, _ = solve_positive(np.diag([2, 0, 4]).astype(complex)[None], np.ones((1, 3, 1)))
    np.testing.assert_allclose(solutions.ravel(), [0.5, 0, 0.25])


def test_a_repeated_equation_is_solved_and_leaves_the_other_systems_alone():
    roots = complex_noise(70, 5, 9)
    roots[::2, 3] = 0.3 * roots[::2, 1]
    matrices = roots @ roots.conj().mT
    sides = matrices @ complex_noise(70, 5, 2)
    solutions, _ = solve_positive(matrices, sides)
    assert distance(matrices @ solutions, sides) < 1e-12
    assert not solutions[::2, 3].any() and solutions[1::2, 3].all()


def test_wpe_in_single_precision_gives_what_double_precision_gives():
    """Channels that are nearly alike, as those of a small array at low frequencies, make the sums ill-conditioned."""
    loudness = np.exp(complex_noise(1, 30, 1).real).repeat(100, axis=1)
    spectra = loudness * (complex_noise(1, 3000, 5) + 1e-3 * complex_noise(6, 3000, 5))
    spectra = (spectra + 0.7 * np.roll(spectra, 3, axis=1)).astype(np.complex64)
    settings = {"taps": 6, "delay": 2, "iterations": 2, "floor": 1e-3}
    single, double = (wpe(spectra, **settings, loading=loading) for loading in (1e-4, 0.9999e-4))
    assert distance(single, double) < 1e-3 < 0.01 * distance(double, spectra)


def plain_cacgmm(spectra, masks, iterations, bias):
    """The equations of Ito et al., with the class weights shared by all bins and the same loading of B."""
    channels = spectra.shape[1]
    white = np.linalg.solve(np.linalg.cholesky(spectra @ spectra.conj().mT), spectra)
    directions = white / np.linalg.norm(white, axis=1, keepdims=True)
    forms = 1.0
    for _ in range(iterations):
        posteriors = np.hstack([masks, 1 - masks.sum(axis=1, keepdims=True)])
        shapes = np.einsum("fkt,fct,fdt->fkcd", posteriors / forms, directions, directions.conj())
        shapes += 1e-3 * np.einsum("fkcc->fk", shapes)[..., None, None] / channels * np.eye(channels)
        forms = np.einsum("fct,fkcd,fdt->fkt", directions.conj(), np.linalg.inv(shapes), directions).real
        joint = posteriors.mean(axis=0) / np.linalg.det(shapes).real[..., None] / forms**channels
        joint[:, :-1] *= np.exp(bias)
        masks = (joint / joint.sum(axis=1, keepdims=True))[:, :-1]
    return masks


@pytest.mark.parametrize(("channels", "talkers", "frames", "bias_shape"), [(3, 1, 300, (9, 1)), (4, 3, 70, (3,))])
def test_the_cacgmm_follows_its_equations(channels, talkers, frames, bias_shape):
    spectra = complex_noise(9, channels, frames)
    start = np.random.default_rng(0).uniform(0.2, 0.9, (9, talkers, frames)) / talkers
    bias = 0.3 * complex_noise(*bias_shape, frames).real
    found = Cacgmm(spectra.astype(np.complex64)).masks(start, 3, bias)
    np.testing.assert_allclose(found, plain_cacgmm(spectra, start, 3, bias), atol=1e-4)
    assert np.abs(found - start).mean() > 0.05
