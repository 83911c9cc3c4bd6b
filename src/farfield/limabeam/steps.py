"""LIMABEAM as steps: calibrated where the utterances have transcripts, and otherwise unsupervised."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import Literal

import numpy as np

from farfield.arrays import Floats
from farfield.chain.array_input import MIN_SECONDS, SHARED_FILTERS, ArrayInput, usual_channel_count
from farfield.chain.recogniser import HmmRecogniser, Hypothesis
from farfield.chain.state_spectra import state_spectra
from farfield.chain.step import Step
from farfield.chain.utterance import Parameters, Utterance
from farfield.enhance.channels import live
from farfield.enhance.stft import Stft
from farfield.enhance.wpd import MAX_CHANNELS, WpdInput, wpd_filters
from farfield.errors import InputError, warn
from farfield.features.options import log_mel_options
from farfield.features.spectrum import band_centres_hz
from farfield.features.static import static_features
from farfield.io.settings import require
from farfield.limabeam.filters import Beamformer, FullBand, SubBand
from farfield.limabeam.log_mel import SIZES, log_mel_models
from farfield.limabeam.objective import StaticFeatures, Target, optimised
from farfield.limabeam.targets import cepstral_target, log_mel_target

_MAX_SECONDS = 60.0  # of speech in one gradient
_GRID = 4096  # samples; a multiple of every STFT's hop

Labelled = Sequence[tuple[ArrayInput, Hypothesis]]


@dataclass(frozen=True)
class Limabeam(Step):
    """The likelihood is that of log-mel spectra under the recogniser's `states` or under the paper's parallel
    `log-mel` models, or that of the `model`'s own features."""

    taps: int = 256
    features: Literal["states", "log-mel", "model"] = "states"
    gaussians: int = 1  # in each state; 0 is all that the model has
    cmn: bool = True
    tdc: bool = True  # compensate the delays first
    pool: Literal["speaker", "utterance"] = "speaker"
    optimiser: Literal["lbfgs", "cg"] = "lbfgs"
    iterations: int = 15
    passes: int = 1
    pull: float = 0.0  # toward the start, in frames' worth of log likelihood

    def __post_init__(self) -> None:
        require(1 <= self.taps <= 512, "taps", "must be from 1 to 512.")
        sizes = {"states": (1,), "log-mel": SIZES, "model": (0, 1)}[self.features]
        require(self.gaussians in sizes, "gaussians", f"must be {' or '.join(map(str, sizes))} with these features.")
        require(min(self.iterations, self.passes) >= 1, "iterations", "iterations and passes must be at least 1.")
        require(self.pull >= 0, "pull", "cannot be negative.")

    def beamformer(self, samples: Floats, rate: int) -> Beamformer:
        return FullBand(samples, self.taps)

    def reach(self, rate: int) -> int:
        """How many samples apart joined utterances must lie so that none leaks into the next."""
        return self.taps

    def input(self, utterance: Utterance) -> ArrayInput:
        return ArrayInput.of(utterance, tdc=self.tdc, with_earlier=True)

    def fit(self, utterances: Sequence[Utterance], recogniser: HmmRecogniser) -> Parameters:
        inputs, weights = [self.input(utterance) for utterance in utterances], Parameters()
        for _ in range(self.passes):
            labels = recogniser.fresh().label([self._filtered(each, weights) for each in inputs])
            usable = [
                (each, label)
                for each, label in zip(inputs, labels, strict=True)
                if label.words and len(label.pdfs) and live(each.utterance.audio).all()
            ]
            channels = usual_channel_count([given for given, _ in usable])
            usable = [(given, label) for given, label in usable if given.channels == channels]
            groups = (
                {SHARED_FILTERS: usable}
                if self.pool == "speaker"
                else {pair[0].utterance.key: [pair] for pair in usable}
            )
            for name, group in groups.items():
                if sum(each.utterance.audio.seconds for each, _ in group) >= MIN_SECONDS:
                    found = self.fitted(name, group, recogniser)
                    weights |= {key: own.astype(np.float32) for key, own in found.items() if np.isfinite(own).all()}
        return weights

    def process(self, utterance: Utterance, parameters: Parameters) -> Utterance:
        given = self.input(utterance)
        if self._weights(given, parameters) is None:
            warn(
                f"LIMABEAM falls back to delay-and-sum, or to the beamformer before it, for {utterance.key} and any "
                "like it: the first pass is empty, the speech is very short, or a channel is dead.",
                once="limabeam",
            )
        return self._filtered(given, parameters)

    def _weights(self, given: ArrayInput, parameters: Parameters) -> Floats | None:
        weights = parameters.get(given.utterance.key, parameters.get(SHARED_FILTERS))
        if weights is None or not given.samples.size:
            return None
        blank = self.beamformer(given.samples[:, :1], given.utterance.audio.rate).weights_for(given.gains)
        if weights.shape != blank.shape:
            warn(
                f"{given.utterance.key}: LIMABEAM's filters are for other channels or taps, and are not used.",
                once="limabeam",
            )
            return None
        return weights

    def _filtered(self, given: ArrayInput, parameters: Parameters) -> Utterance:
        if (weights := self._weights(given, parameters)) is None:
            return given.with_output()
        return given.with_output(self.beamformer(given.samples, given.utterance.audio.rate).output(weights))

    def fitted(self, name: str, group: Labelled, recogniser: HmmRecogniser) -> Parameters:
        totals = accumulate(each.utterance.audio.seconds for each, _ in group)
        beamformer, front_end, target = self.problem(
            group[: 1 + sum(total < _MAX_SECONDS for total in totals)], recogniser
        )
        start, method = beamformer.weights_for(group[0][0].gains), "CG" if self.optimiser == "cg" else "L-BFGS-B"
        return {name: optimised(beamformer, front_end, target, start, method, self.iterations, self.pull)}

    def problem(self, group: Labelled, recogniser: HmmRecogniser) -> tuple[Beamformer, StaticFeatures, Target]:
        """The utterances in one waveform, in which each starts on the grid of any STFT, as it does alone."""
        options, labels = recogniser.pipeline.front_end.options, [label for _, label in group]
        lengths = [each.samples.shape[1] for each, _ in group]
        rooms = [-(-(length + self.reach(options.sample_frequency)) // _GRID) * _GRID for length in lengths]
        parts = [
            np.pad(each.samples, [(0, 0), (0, room - each.samples.shape[1])])
            for (each, _), room in zip(group, rooms, strict=True)
        ]
        beamformer = self.beamformer(np.concatenate(parts, axis=1), options.sample_frequency)
        spans = list(zip(accumulate([0, *rooms]), lengths, strict=False))
        if self.features == "model":
            target = cepstral_target(
                labels, recogniser, single=self.gaussians == 1, cmn=self.cmn and self.pool == "speaker"
            )
            return beamformer, StaticFeatures(options, spans), target
        front_end = StaticFeatures(log_mel_options(options), spans)
        start = front_end(beamformer.output(beamformer.weights_for(group[0][0].gains)))
        if self.features == "states":
            gmms = state_spectra(recogniser, [each.observation for each in labels], _log_mel(labels, recogniser))
        elif "log-mel" in recogniser.prepared:
            gmms = log_mel_models(recogniser.prepared["log-mel"], self.gaussians, cmn=self.cmn)
        else:
            raise InputError("features=log-mel needs prepared models: use limabeam-paper-cal or limabeam-paper-unsup.")
        return (
            beamformer,
            front_end,
            log_mel_target(labels, gmms, start, cmn=self.cmn, by_band=self.features == "states"),
        )


def _log_mel(labels: Sequence[Hypothesis], recogniser: HmmRecogniser) -> Floats:
    options = log_mel_options(recogniser.pipeline.front_end.options)
    return np.concatenate([static_features(each.observation.utterance.audio, options) for each in labels])


@dataclass(frozen=True)
class Subband(Limabeam):
    """`taps` counts frames here. With the closed form and no transcripts, each utterance gets filters of its
    own, toward which all of the speaker's speech counts as `shared_s` seconds."""

    taps: int = 6
    frame_ms: float = 32.0
    solver: Literal["closed-form", "gradient"] = "closed-form"
    shared_s: float = 4.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.taps <= 32, "taps", "must be at most 32 frames.")
        require(4 <= self.frame_ms <= 128, "frame_ms", "must be from 4 to 128.")
        require(self.shared_s >= 0, "shared_s", "cannot be negative.")

    def beamformer(self, samples: Floats, rate: int) -> SubBand:
        return SubBand(samples, Stft.lasting(self.frame_ms / 1000, rate, overlap=2), self.taps)

    def reach(self, rate: int) -> int:
        return (self.taps + 3) * Stft.lasting(self.frame_ms / 1000, rate, overlap=2).hop

    def input(self, utterance: Utterance) -> ArrayInput:
        given = ArrayInput.of(utterance, tdc=self.tdc, with_earlier=self.solver == "gradient")
        return given.first_channels(MAX_CHANNELS)

    def fitted(self, name: str, group: Labelled, recogniser: HmmRecogniser) -> Parameters:
        if self.solver == "gradient":
            return super().fitted(name, group, recogniser)
        options, labels = recogniser.pipeline.front_end.options, [label for _, label in group]
        spectra = state_spectra(recogniser, [each.observation for each in labels], _log_mel(labels, recogniser)).means
        rate = options.sample_frequency
        stft = Stft.lasting(self.frame_ms / 1000, rate, overlap=2)
        hertz = np.fft.rfftfreq(stft.size, 1 / rate)
        state_powers = np.exp([np.interp(hertz, band_centres_hz(options), state) for state in spectra])

        def expected_power(label: Hypothesis, stft_frames: int) -> Floats:
            """The power (bins, frames) of the state that is aligned with each frame of the STFT."""
            feature_frames = np.rint((np.arange(stft_frames) * stft.hop - options.window_size / 2) / options.hop)
            pdfs = label.pdfs[np.clip(feature_frames.astype(int), 0, len(label.pdfs) - 1)]
            return np.asarray(state_powers[pdfs].T)

        inputs = [
            WpdInput(given.samples, label.observation.utterance.audio.samples[0], partial(expected_power, label))
            for given, label in group
        ]
        is_enrolment = labels[0].observation.utterance.words is not None
        shared_frames = None if is_enrolment else self.shared_s * rate / stft.hop
        common, individual = wpd_filters(inputs, stft, self.taps, shared_frames)
        keys = [given.utterance.key for given, _ in group]
        return {name: common} | dict(zip(keys, individual, strict=False))
