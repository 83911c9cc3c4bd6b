"""Estimates of clean features: by tracking the environment, by batch EM, or from its true parameters."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from farfield.arrays import Floats
from farfield.features import spectrum
from farfield.features.cepstra import coefficients
from farfield.features.options import FeatureOptions
from farfield.features.static import feature_dims
from farfield.io.settings import require
from farfield.recursive_em import kernels
from farfield.recursive_em.spectra import SpectralMixture, flat_powers, white_spectrum

_BLOCK_FRAMES = 500


@dataclass(frozen=True)
class TrackerOptions:
    forgetting: float = 0.5
    noise_step: float = 1.0
    channel_step: float = 0.02
    order: int = 0  # of the noise's AR model; 0 is white
    taps: int = 50
    lead_frames: int = 5  # taken to be noise alone
    average: Literal["features", "spectra"] = "features"
    sharpness: float = 0.1  # scales the log likelihoods, since neighbouring bins are not independent

    def __post_init__(self) -> None:
        require(0 <= self.forgetting <= 1, "forgetting", "must be from 0 to 1.")
        require(0 <= self.noise_step <= 2, "noise_step", "must be from 0 to 2.")
        require(0 <= self.channel_step <= 1, "channel_step", "must be from 0 to 1.")
        require(0 <= self.order <= 60, "order", "must be from 0 to 60.")
        require(1 <= self.taps <= 100, "taps", "must be from 1 to 100.")
        require(self.lead_frames >= 1, "lead_frames", "must be at least 1.")
        require(0 < self.sharpness <= 1, "sharpness", "must be above 0 and at most 1.")


class Estimator:
    """Everything works on powers that are divided by `gain`, the speech's level over the mixture's."""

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
        return flat_powers(frames, self.features) / self.gain

    def autocorrelation(self, power: Floats) -> Floats:
        tables = self.tables
        return np.asarray(tables.cosines[: self.options.order + 1] @ (tables.shares * power) / tables.shares.sum())

    def start(self, powers: Floats) -> kernels.Estimates:
        """The noise of the first frames, and a channel that does nothing."""
        noise, size = self.autocorrelation(powers[: self.options.lead_frames].mean(axis=0)), self.options.order + 1
        noise[0] *= 1.0001
        taps = np.eye(self.options.taps)[0].copy()
        return kernels.Estimates(noise, np.zeros(size), np.zeros((size, size)), taps, 0 * taps, 0 * taps)

    def room_for(self, powers: Floats) -> tuple[Floats, Floats]:
        kept = min(kernels.KEPT, len(self.tables.variances))
        return np.empty((len(powers), kept)), np.empty((len(powers), kept, powers.shape[1]))

    def tracked(self, powers: Floats, estimates: kernels.Estimates) -> tuple[Floats, Floats]:
        """Features, and each frame's noise autocorrelation and channel taps. `estimates` move on."""
        options, outputs = self.options, self.room_for(powers)
        history = np.empty((len(powers), len(estimates.noise) + len(estimates.channel)))
        settings = np.array([options.forgetting, options.noise_step, options.channel_step], float)
        kernels.track(powers, estimates, self.tables, settings, *outputs, history)
        return self._features(*outputs), history

    def known(self, powers: Floats, gains: Floats, noises: Floats) -> Floats:
        outputs = self.room_for(powers)
        kernels.expect_all(powers, gains, noises, self.tables, *outputs)
        return self._features(*outputs)

    def batch(self, powers: Floats, iterations: int) -> Floats:
        """EM for one noise and one channel (Zhao, 2000), with features from the last E step."""
        tables, outputs, first = self.tables, self.room_for(powers), self.start(powers)
        correlation, taps = first.noise, first.channel
        for _ in range(iterations):
            noise, gain = kernels.noise_spectrum(correlation, tables), kernels.power_response(taps, tables)
            spectra = (np.tile(each, (len(powers), 1)) for each in (gain, noise))
            cross, speech, residual = kernels.expect_all(powers, *spectra, tables, *outputs)
            score, row = kernels.channel_terms(cross, np.ones_like(cross), speech, noise, taps, tables)
            taps = taps + np.linalg.solve(kernels.toeplitz(row) + 1e-9 * row[0] * np.eye(len(row)), score)
            correlation = self.autocorrelation(residual / len(powers))
        return self._features(*outputs)

    def _features(self, posteriors: Floats, clean: Floats) -> Floats:
        """Section 3.2: the average of each component's features. The energy too comes from the estimate."""
        if self.options.average == "spectra":
            posteriors, clean = np.ones((len(clean), 1)), np.einsum("tk,tkf->tf", posteriors, clean)[:, None]
        options, white = self.features, white_spectrum(self.features)
        flat = clean.reshape(-1, clean.shape[2]) * self.gain
        by_bin = self.tables.shares / options.fft_size * (options.window_size if options.raw_energy else white)
        energies = flat @ (white[:, None] * spectrum.mel_filters(options))
        each = coefficients(energies, np.log(flat @ by_bin + spectrum.TINY), options)
        return np.einsum("tk,tkd->td", posteriors, each.reshape(*posteriors.shape, -1)).astype(np.float32)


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
        estimator = self._estimator
        size, hop = estimator.features.window_size, estimator.features.hop
        if len(self._waiting) < size + (least - 1) * hop:
            return self._nothing
        frames = np.lib.stride_tricks.sliding_window_view(self._waiting, size)[::hop]
        self._estimates = self._estimates or estimator.start(estimator.powers(frames[: least if least > 1 else None]))
        starts = range(0, len(frames), _BLOCK_FRAMES)
        parts = [
            estimator.tracked(estimator.powers(frames[at : at + _BLOCK_FRAMES]), self._estimates)[0] for at in starts
        ]
        self._waiting = self._waiting[len(frames) * hop :].copy()
        return np.concatenate(parts)
