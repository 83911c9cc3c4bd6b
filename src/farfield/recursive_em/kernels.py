"""One frame of the recursive EM algorithm (section 3), and the loop over frames.

Spectra run over the bins from 0 to half the rate. `cosines[k]` is cos(kω), and `shares` says how many of
the N bins of the whole DFT each bin stands for. The noise is given by its autocorrelation r, and the
channel by its taps θ.

The model is Y = Θ X + V: clean speech X through the channel Θ, plus noise V. These spectra are (bins,):

    power               |Y|²
    gain                |Θ|²
    noise               Φ_VV, the spectrum of the noise's AR model
    posterior_variance  Ψ, the variance of X given Y
    speech              G, the expectation of |X|² given Y
    residual            C, the expectation of |Y - Θ X|² given Y
"""

from typing import NamedTuple

import numpy as np

from farfield.arrays import Floats, Ints
from farfield.jit import kernel, vector_kernel

KEPT = 4  # the likeliest components of a frame, over which everything is averaged
_MIN_NOISE = 1e-3


class Tables(NamedTuple):
    """What stays fixed: the speech mixture, the DFT's terms (lags, bins), and the scale of the log likelihoods."""

    log_weights: Floats
    variances: Floats  # (components, bins), single precision
    cosines: Floats
    sines: Floats
    shares: Floats
    sharpness: float


class Pace(NamedTuple):
    """How fast the estimates move. The channel's information has its own discount, and its own weight of a frame."""

    forgetting: float
    noise_step: float
    channel_step: float
    channel_memory: float
    channel_weight: float


class Estimates(NamedTuple):
    """The parameters λ = (r, θ), and the running scores S and informations I of equation 2.

    The channel's I is a Toeplitz matrix, of which only the first row is kept.
    """

    noise: Floats
    noise_score: Floats
    noise_information: Floats
    channel: Floats
    channel_score: Floats
    channel_information: Floats


@vector_kernel
def _weighted_sums(rows: Floats, values: Floats) -> Floats:
    """`rows @ values`, without BLAS."""
    sums = np.zeros(len(rows))
    for k in range(len(rows)):
        total = 0.0
        for index in range(len(values)):
            total += rows[k, index] * values[index]
        sums[k] = total
    return sums


@vector_kernel
def power_response(taps: Floats, tables: Tables) -> Floats:
    """The squared magnitude (bins,) of an FIR filter's frequency response."""
    real, imaginary = np.zeros(len(tables.shares)), np.zeros(len(tables.shares))
    for k in range(len(taps)):
        for index in range(len(real)):
            real[index] += taps[k] * tables.cosines[k, index]
            imaginary[index] += taps[k] * tables.sines[k, index]
    return real * real + imaginary * imaginary


@kernel
def durbin(correlation: Floats) -> tuple[Floats, float]:
    """The prediction-error filter and its residual, which is 0 if `correlation` is no autocorrelation."""
    predictor, error = np.zeros(len(correlation)), correlation[0]
    predictor[0] = 1
    for order in range(1, len(correlation)):
        reflection = -np.sum(predictor[:order] * correlation[order:0:-1]) / error
        if not abs(reflection) < 0.9999:
            return predictor, 0.0
        predictor[: order + 1] = predictor[: order + 1] + reflection * predictor[order::-1]
        error *= 1 - reflection**2
    return predictor, error


@kernel
def noise_spectrum(correlation: Floats, tables: Tables) -> Floats:
    """Φ_VV (bins,), the spectrum of the AR model with this autocorrelation. It is flat if there is no such model."""
    predictor, error = durbin(correlation)
    if error <= 0:
        return np.full(len(tables.shares), max(correlation[0], _MIN_NOISE))
    return np.maximum(error / power_response(predictor, tables), _MIN_NOISE)


@kernel
def _solved(matrix: Floats, right: Floats) -> Floats:
    """The solution x of `matrix` x = b for each row b of `right`, by Cholesky's method."""
    size = len(matrix)
    root = matrix.copy()
    result = right.copy()
    for i in range(size):
        for j in range(i + 1):
            rest = root[i, j]
            for k in range(j):
                rest -= root[i, k] * root[j, k]
            root[i, j] = np.sqrt(max(rest, 0.0) + 1e-12 * matrix[i, i] + 1e-300) if i == j else rest / root[j, j]
    for row in result:
        for i in range(size):
            for k in range(i):
                row[i] -= root[i, k] * row[k]
            row[i] /= root[i, i]
        for i in range(size - 1, -1, -1):
            for k in range(i + 1, size):
                row[i] -= root[k, i] * row[k]
            row[i] /= root[i, i]
    return result


@vector_kernel
def _log_likelihoods(power: Floats, gain: Floats, noise: Floats, variances: Floats) -> Floats:
    """Each component's -Σ (log v + |Y|² / v) with v = |Θ|² Φ_XX + Φ_VV, up to a constant: (components,).

    Each logarithm is the float's exponent plus a series in its mantissa, which vectorises.
    """
    result = np.empty(len(variances))
    for component in range(len(variances)):
        row, total = variances[component], np.float32(0)
        for index in range(len(power)):
            variance = np.float32(gain[index] * row[index] + noise[index])
            bits = variance.view(np.int32)
            mantissa = np.int32((bits & np.int32(0x7FFFFF)) | np.int32(0x3F800000)).view(np.float32)
            z = (mantissa - np.float32(1.41421356)) / (mantissa + np.float32(1.41421356))
            series = z * (np.float32(2) + z * z * (np.float32(2 / 3) + z * z * np.float32(0.4)))
            total += (
                np.float32(0.69314718) * np.float32(np.int32(bits >> 23) - np.int32(140))
                + series
                + power[index] / variance
            )
        result[component] = -total
    return result


@kernel
def expect(
    power: Floats, gain: Floats, noise: Floats, tables: Tables, posteriors: Floats, clean: Floats
) -> tuple[Floats, Floats, Floats]:
    """The E step for one frame. It returns Ψ, G and C, averaged over the likeliest components.

    It fills `posteriors` (kept,) and `clean` (kept, bins) with those components' posteriors and spectra G_i.
    """
    scores = _log_likelihoods(
        power.astype(np.float32), gain.astype(np.float32), noise.astype(np.float32), tables.variances
    )
    scores = tables.sharpness * scores + tables.log_weights
    kept = np.empty(len(posteriors), np.int64)
    for rank in range(len(kept)):
        kept[rank] = np.argmax(scores)
        posteriors[rank] = scores[kept[rank]]
        scores[kept[rank]] = -np.inf
    posteriors[:] = np.exp(posteriors - posteriors[0])
    posteriors /= posteriors.sum()
    return _averages(power, gain, noise, tables.variances, kept, posteriors, clean)


@vector_kernel
def _averages(
    power: Floats, gain: Floats, noise: Floats, variances: Floats, kept: Ints, posteriors: Floats, clean: Floats
) -> tuple[Floats, Floats, Floats]:
    """Wiener-filter the frame with each kept component into `clean`, and average Ψ, G and C by the posteriors."""
    posterior_variance, speech, residual = np.zeros(len(power)), np.zeros(len(power)), np.zeros(len(power))
    for rank in range(len(kept)):
        weight = posteriors[rank]
        prior = variances[kept[rank]]
        estimate = clean[rank]
        for index in range(len(power)):
            inverse = 1 / (gain[index] * prior[index] + noise[index])
            variance = prior[index] * noise[index] * inverse
            estimate[index] = variance + gain[index] * power[index] * (prior[index] * inverse) ** 2
            posterior_variance[index] += weight * variance
            speech[index] += weight * estimate[index]
            residual[index] += weight * (gain[index] * variance + power[index] * (noise[index] * inverse) ** 2)
    return posterior_variance, speech, residual


@kernel
def noise_terms(residual: Floats, noise: Floats, order: int, tables: Tables) -> tuple[Floats, Floats]:
    """The score of r and its expected information: the printed information can be negative.

    Φ_VV is the spectrum of r's AR model. Its derivative by r is Φ² Σ cos(kω) (M⁻¹ N), where M and N are the
    sums of cos(jω) cos(kω) over all bins with and without Φ².
    """
    size, total = order + 1, tables.shares.sum()
    lags = _weighted_sums(tables.cosines[: 2 * order + 1], tables.shares * noise * noise)
    moments = np.empty((size, size))
    for j in range(size):
        for k in range(size):
            moments[j, k] = (lags[j + k] + lags[abs(j - k)]) / 2
    information = _solved(moments, np.eye(size)) * (total * total / 2)
    change = _weighted_sums(tables.cosines[:size], tables.shares * (residual - noise)) / total
    return _weighted_sums(information, change), information


@kernel
def channel_terms(
    power: Floats, posterior_variance: Floats, speech: Floats, noise: Floats, taps: Floats, tables: Tables
) -> tuple[Floats, Floats]:
    """The score of θ, with the square that the paper's denominator lacks, and the first row of its information."""
    cosines = tables.cosines[: len(taps)]
    row = _weighted_sums(cosines, tables.shares * (posterior_variance * power - noise * speech) / (noise * noise))
    score = _weighted_sums(toeplitz(row), taps)
    information_row = _weighted_sums(cosines, tables.shares * speech / noise)
    return score, information_row


@kernel
def toeplitz(row: Floats) -> Floats:
    matrix = np.empty((len(row), len(row)))
    for j in range(len(row)):
        for k in range(len(row)):
            matrix[j, k] = row[abs(j - k)]
    return matrix


@kernel
def _step_noise(correlation: Floats, change: Floats) -> None:
    """Add `change` to `correlation` in place, halved up to 7 times until the sum is an autocorrelation."""
    for _ in range(8):
        moved = correlation + change
        if moved[0] > max(0.2 * correlation[0], _MIN_NOISE) and durbin(moved)[1] > 0:
            correlation[:] = moved
            return
        change = change / 2


@kernel
def track(
    powers: Floats,
    estimates: Estimates,
    tables: Tables,
    pace: Pace,
    posteriors: Floats,
    clean: Floats,
    history: Floats,
) -> None:
    """Update the estimates in place by equation 2, after each frame of `powers` (frames, bins).

    `posteriors` (frames, kept) and `clean` (frames, kept, bins) are filled by `expect`. Each row of `history`
    gets the r and θ with which that frame was estimated.
    """
    forgetting, noise_step, channel_step, channel_memory, channel_weight = pace
    order = len(estimates.noise) - 1
    for frame in range(len(powers)):
        history[frame, : order + 1] = estimates.noise
        history[frame, order + 1 :] = estimates.channel
        power = powers[frame]
        noise = noise_spectrum(estimates.noise, tables)
        gain = power_response(estimates.channel, tables)
        posterior_variance, speech, residual = expect(power, gain, noise, tables, posteriors[frame], clean[frame])
        if power.max() < 2 * _MIN_NOISE:
            continue  # digital silence says nothing of the environment
        score, information = noise_terms(residual, noise, order, tables)
        estimates.noise_score[:] = forgetting * estimates.noise_score + score
        estimates.noise_information[:] = forgetting * estimates.noise_information + information
        _step_noise(
            estimates.noise, noise_step * _solved(estimates.noise_information, estimates.noise_score.reshape(1, -1))[0]
        )
        if channel_step > 0:
            score, row = channel_terms(power, posterior_variance, speech, noise, estimates.channel, tables)
            estimates.channel_score[:] = forgetting * estimates.channel_score + score
            estimates.channel_information[:] = channel_memory * estimates.channel_information + channel_weight * row
            change = (
                channel_step
                * _solved(toeplitz(estimates.channel_information), estimates.channel_score.reshape(1, -1))[0]
            )
            step_length = np.sqrt(np.sum(change * change))
            if np.isfinite(step_length):
                estimates.channel[:] += change / max(1.0, 2 * step_length)


@kernel
def expect_all(
    powers: Floats, gains: Floats, noises: Floats, tables: Tables, posteriors: Floats, clean: Floats
) -> tuple[Floats, Floats, Floats]:
    """The E step of each frame with its own known |Θ|² and Φ_VV. It returns the sums of Ψ|Y|², G and C."""
    cross, speech, residual = np.zeros(powers.shape[1]), np.zeros(powers.shape[1]), np.zeros(powers.shape[1])
    for frame in range(len(powers)):
        posterior_variance, frame_speech, frame_residual = expect(
            powers[frame], gains[frame], noises[frame], tables, posteriors[frame], clean[frame]
        )
        cross += posterior_variance * powers[frame]
        speech += frame_speech
        residual += frame_residual
    return cross, speech, residual
