"""Estimates of clean features: by tracking the environment, by batch EM, or from its true parameters."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from farfield.arrays import Floats
from farfield.features import spectrum
from farfield.features.cepstra import coefficients
from farfield.features.options import FeatureOptions
from farfield.features.static import feature_dims
from farfield.recursive_em import kernels
from farfield.recursive_em.spectra import SpectralMixture, flat_powers, white_spectrum
from farfield.settings.parsing import require

_BLOCK_FRAMES = 500
_START_SNR = 5.0  # of the speech that a channel's memory starts with, as a ratio of powers


@dataclass(frozen=True)
class TrackerOptions:
    """`forgetting` discounts the running score and information at each frame. The steps are ε of equation 2.

    An update is the score over the information. If both are forgotten within a few frames, a pause moves the channel
    as far as speech does, though it says nothing of it. A `channel_memory` near 1 weighs each frame by what it says.
    """

    forgetting: float = 0.5
    noise_step: float = 1.0
    channel_step: float = 0.02
    channel_memory: float | None = None  # in the place of `forgetting`, for the channel's information alone
    order: int = 0  # of the noise's AR model; 0 is white
    taps: int = 50
    lead_frames: int = 5  # taken to be noise alone
    average: Literal["features", "spectra"] = "features"
    sharpness: float = 0.1  # scales the log likelihoods, since neighbouring bins are not independent

    def __post_init__(self) -> None:
        require(0 <= self.forgetting <= 1, "forgetting", "must be from 0 to 1.")
        require(0 <= self.noise_step <= 2, "noise_step", "must be from 0 to 2.")
        require(0 <= self.channel_step <= 1, "channel_step", "must be from 0 to 1.")
        if self.channel_memory is not None:
            is_valid = self.forgetting <= self.channel_memory < 1
            require(is_valid, "channel_memory", "must be at least `forgetting`, and under 1.")
        require(0 <= self.order <= 60, "order", "must be from 0 to 60.")
        require(1 <= self.taps <= 100, "taps", "must be from 1 to 100.")
        require(self.lead_frames >= 1, "lead_frames", "must be at least 1.")
        require(0 < self.sharpness <= 1, "sharpness", "must be above 0 and at most 1.")


class Estimator:
    """Clean static features (frames, dims) from noisy power spectra (frames, bins).

    All powers are divided by `gain`, the speech's level over the mixture's.
    """

    def __init__(
        self, mixture: SpectralMixture, features: FeatureOptions, options: TrackerOptions, gain: float
    ) -> None:
        self.features, self.options, self.gain = features, options, gain
        bins = features.fft_size // 2 + 1
        lags = np.arange(max(options.taps, 2 * options.order + 1))
        angles = np.outer(lags, 2 * np.pi / features.fft_size * np.arange(bins))
        shares = np.r_[1.0, np.full(bins - 2, 2.0), 1.0 + features.fft_size % 2]
        variances = np.array(mixture.variances, np.float32)
        log_weights = np.log(mixture.weights, dtype=float)
        self.tables = kernels.Tables(log_weights, variances, np.cos(angles), np.sin(angles), shares, options.sharpness)

    def powers(self, frames: Floats) -> Floats:
        """From frames of samples (frames, window size) to powers (frames, bins) at the mixture's level."""
        return flat_powers(frames, self.features) / self.gain

    def autocorrelation(self, power: Floats) -> Floats:
        """The lags from 0 to `order` of a power spectrum (bins,)."""
        tables = self.tables
        return np.asarray(tables.cosines[: self.options.order + 1] @ (tables.shares * power) / tables.shares.sum())

    def start(self, powers: Floats) -> kernels.Estimates:
        """The noise of the first frames, and a channel that does nothing."""
        noise = self.autocorrelation(powers[: self.options.lead_frames].mean(axis=0))
        noise[0] *= 1.0001  # keeps it positive definite
        unit_impulse = np.eye(self.options.taps)[0].copy()
        channel_information = np.zeros(self.options.taps)
        if self.options.channel_memory is not None:
            channel_information[0] = _START_SNR * self.tables.shares.sum() / (1 - self.options.forgetting)
        return kernels.Estimates(
            noise=noise,
            noise_score=np.zeros(len(noise)),
            noise_information=np.zeros((len(noise), len(noise))),
            channel=unit_impulse,
            channel_score=np.zeros(self.options.taps),
            channel_information=channel_information,
        )

    def empty_outputs(self, powers: Floats) -> tuple[Floats, Floats]:
        """Empty posteriors (frames, kept) and clean spectra (frames, kept, bins), for the E step to fill."""
        kept = min(kernels.KEPT, len(self.tables.variances))
        return np.empty((len(powers), kept)), np.empty((len(powers), kept, powers.shape[1]))

    def tracked(self, powers: Floats, estimates: kernels.Estimates) -> tuple[Floats, Floats]:
        """Recursive EM: the features, and a row for each frame with its noise autocorrelation and channel taps.

        `estimates` are updated in place, so that the next call goes on from there.
        """
        posteriors, clean = self.empty_outputs(powers)
        history = np.empty((len(powers), len(estimates.noise) + len(estimates.channel)))
        kernels.track(powers, estimates, self.tables, self._pace(), posteriors, clean, history)
        return self._features(posteriors, clean), history

    def _pace(self) -> kernels.Pace:
        options = self.options
        memory, weight = options.forgetting, 1.0
        if options.channel_memory is not None:  # the running sum keeps the size that it has under `forgetting`
            memory, weight = options.channel_memory, (1 - options.channel_memory) / (1 - options.forgetting)
        return kernels.Pace(*map(float, (options.forgetting, options.noise_step, options.channel_step, memory, weight)))

    def known(self, powers: Floats, gains: Floats, noises: Floats) -> Floats:
        """The features when the channel's |Θ|² and the noise's spectrum, both (frames, bins), are given."""
        posteriors, clean = self.empty_outputs(powers)
        kernels.expect_all(powers, gains, noises, self.tables, posteriors, clean)
        return self._features(posteriors, clean)

    def batch(self, powers: Floats, iterations: int) -> Floats:
        """EM for one noise and one channel (Zhao, 2000), with features from the last E step."""
        tables = self.tables
        posteriors, clean = self.empty_outputs(powers)
        initial = self.start(powers)
        correlation, taps = initial.noise, initial.channel
        every_frame = (len(powers), 1)
        for _ in range(iterations):
            noise = kernels.noise_spectrum(correlation, tables)
            gain = kernels.power_response(taps, tables)
            cross, speech, residual = kernels.expect_all(
                powers, np.tile(gain, every_frame), np.tile(noise, every_frame), tables, posteriors, clean
            )
            score, row = kernels.channel_terms(cross, np.ones_like(cross), speech, noise, taps, tables)
            information = kernels.toeplitz(row) + 1e-9 * row[0] * np.eye(len(row))
            taps = taps + np.linalg.solve(information, score)
            correlation = self.autocorrelation(residual / len(powers))
        return self._features(posteriors, clean)

    def _features(self, posteriors: Floats, clean: Floats) -> Floats:
        """Section 3.2: the average of each component's features. The energy too comes from the estimate."""
        if self.options.average == "spectra":
            clean = np.einsum("tk,tkf->tf", posteriors, clean)[:, None]
            posteriors = np.ones((len(clean), 1))
        options, white = self.features, white_spectrum(self.features)
        spectra = clean.reshape(-1, clean.shape[2]) * self.gain
        energy_weights = self.tables.shares / options.fft_size * (options.window_size if options.raw_energy else white)
        energies = spectra @ (white[:, None] * spectrum.mel_filters(options))
        component_features = coefficients(energies, np.log(spectra @ energy_weights + spectrum.TINY), options)
        return np.einsum("tk,tkd->td", posteriors, component_features.reshape(*posteriors.shape, -1)).astype(np.float32)


class FeatureStream:
    """Blocks of samples in, static features out, in constant memory and whatever the blocks' sizes.

    `level_db` is the speech's level against that of the training speech. Frames are cut as with
    --snip-edges=true, and none comes out until the lead-in is complete.
    """

    def __init__(
        self,
        mixture: SpectralMixture,
        features: FeatureOptions,
        options: TrackerOptions | None = None,
        *,
        level_db: float = 0.0,
    ) -> None:
        self._estimator = Estimator(mixture, features, options or TrackerOptions(), 10 ** (level_db / 10))
        self._waiting = np.zeros(0, np.float32)
        self._estimates: kernels.Estimates | None = None
        self._nothing = np.zeros((0, feature_dims(features)), np.float32)

    def push(self, samples: Floats) -> Floats:
        """The features (frames, dims) that these samples (samples,) complete."""
        self._waiting = np.concatenate([self._waiting, np.asarray(samples, np.float32)])
        return self._drained(1 if self._estimates else self._estimator.options.lead_frames)

    def finish(self) -> Floats:
        """The features of a recording that ended within its lead-in."""
        return self._drained(1)

    def _drained(self, least: int) -> Floats:
        """The features of all whole frames that are waiting, or none if those are fewer than `least`."""
        estimator = self._estimator
        size, hop = estimator.features.window_size, estimator.features.hop
        if len(self._waiting) < size + (least - 1) * hop:
            return self._nothing
        frames = np.lib.stride_tricks.sliding_window_view(self._waiting, size)[::hop]
        if self._estimates is None:
            lead_in = frames[:least] if least > 1 else frames
            self._estimates = estimator.start(estimator.powers(lead_in))
        parts = []
        for start in range(0, len(frames), _BLOCK_FRAMES):
            powers = estimator.powers(frames[start : start + _BLOCK_FRAMES])
            features, _ = estimator.tracked(powers, self._estimates)
            parts.append(features)
        self._waiting = self._waiting[len(frames) * hop :].copy()
        return np.concatenate(parts)
