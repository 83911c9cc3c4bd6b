"""LIMABEAM as steps: calibrated where the utterances have transcripts, and otherwise unsupervised."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Literal

import numpy as np

from farfield.arrays import Audio, Floats
from farfield.chain.recogniser import Hypothesis, Recogniser
from farfield.chain.state_spectra import state_spectra
from farfield.chain.step import Step
from farfield.chain.utterance import Parameters, Utterance
from farfield.enhance.channels import array_channels, live
from farfield.enhance.das import steered
from farfield.enhance.stft import Stft
from farfield.errors import InputError, warn
from farfield.features.options import log_mel_options
from farfield.io.settings import require
from farfield.limabeam.filters import Beamformer, FullBand, SubBand
from farfield.limabeam.log_mel import SIZES, log_mel_models
from farfield.limabeam.objective import StaticFeatures, Target
from farfield.limabeam.targets import cepstral_target, log_mel_target

_MIN_SECONDS = 1.0
_MAX_SECONDS = 60.0  # of speech to fit to
_SHARED = "filters"


@dataclass(frozen=True, eq=False)
class _Input:
    """The channels that are filtered, and the gains whose sum is the start."""

    utterance: Utterance
    samples: Floats
    gains: Floats

    def heard(self, samples: Floats | None = None) -> Utterance:
        samples = self.gains.astype(np.float32) @ self.samples if samples is None else samples
        return replace(self.utterance, audio=Audio(samples[None], self.utterance.audio.rate))


@dataclass(frozen=True)
class Limabeam(Step):
    """After a step that made one channel of the array, that channel is the start and the array is added."""

    taps: int = 128
    features: Literal["states", "model", "log-mel"] = "states"
    gaussians: int = 0  # in each state; 0 is all that the model has
    cmn: bool = True
    tdc: bool = True  # compensate the delays first
    pool: Literal["speaker", "utterance"] = "speaker"
    optimiser: Literal["lbfgs", "cg"] = "lbfgs"
    iterations: int = 15
    passes: int = 2
    pull: float = 0.0  # toward the start, in frames' worth of log likelihood
    rivals: float = 0.0
    confidence: float = 0.0

    def __post_init__(self) -> None:
        require(1 <= self.taps <= 512, "taps", "must be from 1 to 512.")
        sizes = SIZES if self.features == "log-mel" else (0, 1)
        require(self.gaussians in sizes, "gaussians", f"must be {sizes[0]} or {sizes[1]} with these features.")
        require(min(self.iterations, self.passes) >= 1, "iterations", "iterations and passes must be at least 1.")
        require(min(self.pull, self.confidence) >= 0, "pull", "pull and confidence cannot be negative.")
        require(0 <= self.rivals <= 1, "rivals", "must be from 0 to 1.")

    def beamformer(self, samples: Floats, rate: int) -> Beamformer:
        return FullBand(samples, self.taps)

    def reach_s(self, rate: int) -> float:
        """How far apart joined utterances must lie so that none leaks into the next."""
        return self.taps / rate

    def fit(self, utterances: Sequence[Utterance], recogniser: Recogniser) -> Parameters:
        inputs = [self._input(utterance) for utterance in utterances]
        weights: Parameters = {}
        for _ in range(self.passes):
            heard = [self._filtered(each, weights) for each in inputs]
            labels = recogniser.fresh().label(heard, lattice=self.confidence > 0)
            usable = [
                (each, label)
                for each, label in zip(inputs, labels, strict=True)
                if label.words and len(label.pdfs) and live(each.utterance.audio).all()
            ]
            groups = {_SHARED: usable} if self.pool == "speaker" else {pair[0].utterance.key: [pair] for pair in usable}
            for name, group in groups.items():
                if (found := self._fitted(group, recogniser, weights.get(name))) is not None:
                    weights[name] = found.astype(np.float32)
        return weights

    def process(self, utterance: Utterance, parameters: Parameters) -> Utterance:
        given = self._input(utterance)
        if self._weights(given, parameters) is None:
            warn(
                f"LIMABEAM falls back to delay-and-sum for {utterance.key} and any like it: the first pass is "
                "empty, the speech is very short, or a channel is dead (leave it out with --channels).",
                once="limabeam",
            )
        return self._filtered(given, parameters)

    def _input(self, utterance: Utterance) -> _Input:
        array = utterance.array if utterance.audio.channels == 1 else utterance.audio
        if array is None or array.length != utterance.audio.length:
            return _Input(utterance, utterance.audio.samples[:1], np.ones(1))
        samples = (steered(array) if self.tdc else array_channels(array)).samples
        if array is utterance.audio:
            return _Input(utterance, samples, np.full(len(samples), 1 / len(samples)))
        return _Input(utterance, np.vstack([utterance.audio.samples, samples]), np.eye(len(samples) + 1)[0])

    def _weights(self, given: _Input, parameters: Parameters) -> Floats | None:
        weights = parameters.get(given.utterance.key, parameters.get(_SHARED))
        if weights is None or not given.samples.size:
            return None
        blank = self.beamformer(given.samples[:, :1], given.utterance.audio.rate).weights_for(given.gains)
        return weights if weights.shape == blank.shape else None

    def _filtered(self, given: _Input, parameters: Parameters) -> Utterance:
        if (weights := self._weights(given, parameters)) is None:
            return given.heard()
        return given.heard(self.beamformer(given.samples, given.utterance.audio.rate).output(weights))

    def _fitted(
        self, group: Sequence[tuple[_Input, Hypothesis]], recogniser: Recogniser, earlier: Floats | None
    ) -> Floats | None:
        """Filters for the utterances that have the commonest number of channels."""
        usual = Counter(len(each.gains) for each, _ in group).most_common(1)
        group = [pair for pair in group if len(pair[0].gains) == usual[0][0]]
        totals = list(accumulate(each.utterance.audio.seconds for each, _ in group))
        if not group or totals[-1] < _MIN_SECONDS:
            return None
        inputs, labels = zip(*group[: 1 + sum(total < _MAX_SECONDS for total in totals)], strict=True)
        beamformer, front_end = self.joined(inputs, recogniser)
        start = beamformer.weights_for(inputs[0].gains)
        target = self.target(labels, recogniser, front_end(beamformer.output(start if earlier is None else earlier)))
        return self._optimised(beamformer, front_end, target, start)

    def joined(self, inputs: Sequence[_Input], recogniser: Recogniser) -> tuple[Beamformer, StaticFeatures]:
        """The utterances in one waveform. Each starts on the grid of any STFT, as it does alone."""
        options = recogniser.listener.front_end.options
        rate, grid = options.sample_frequency, 2048
        lengths = [each.samples.shape[1] for each in inputs]
        rooms = [-(-(length + round(self.reach_s(rate) * rate)) // grid) * grid for length in lengths]
        parts = [
            np.pad(each.samples, [(0, 0), (0, room - size)])
            for each, room, size in zip(inputs, rooms, lengths, strict=True)
        ]
        spans = list(zip(accumulate([0, *rooms]), lengths, strict=False))
        front_end = StaticFeatures(log_mel_options(options) if self.features != "model" else options, spans)
        return self.beamformer(np.concatenate(parts, axis=1), rate), front_end

    def target(self, labels: Sequence[Hypothesis], recogniser: Recogniser, static: Floats) -> Target:
        if self.features == "model":
            cmn = self.cmn and self.pool == "speaker"
            return cepstral_target(
                labels,
                recogniser,
                single=self.gaussians == 1,
                cmn=cmn,
                confidence=self.confidence,
                discount=self.rivals,
            )
        if self.features == "states":
            spectra = state_spectra(recogniser, [each.observation for each in labels], static)
            return log_mel_target(labels, spectra, static, cmn=self.cmn, confidence=self.confidence, relative=True)
        if "log-mel" not in recogniser.prepared:
            raise InputError("features=log-mel needs prepared models: use limabeam-paper-cal or limabeam-paper-unsup.")
        gmms = log_mel_models(recogniser.prepared["log-mel"], self.gaussians, cmn=self.cmn)
        return log_mel_target(labels, gmms, static, cmn=self.cmn, confidence=self.confidence)

    def _optimised(self, beamformer: Beamformer, front_end: StaticFeatures, target: Target, start: Floats) -> Floats:
        from scipy.optimize import minimize

        whitening, pull = beamformer.whitening(), self.pull / len(target.pdfs)
        unit = 0.1 / np.count_nonzero(start[0] if isinstance(beamformer, SubBand) else start) ** 0.5

        def cost(step: Floats) -> tuple[float, Floats]:
            value, gradient = likelihood(beamformer, front_end, target, start + unit * whitening.change(step))
            return pull * float(step @ step) - value, 2 * pull * step - unit * whitening.pushed_back(gradient)

        limits = {"maxiter": self.iterations, "gtol": 1e-7}
        method = "CG" if self.optimiser == "cg" else "L-BFGS-B"
        step = minimize(cost, np.zeros(start.size), jac=True, method=method, options=limits).x
        return start + unit * whitening.change(step) if np.isfinite(step).all() else start


def likelihood(
    beamformer: Beamformer, front_end: StaticFeatures, target: Target, weights: Floats
) -> tuple[float, Floats]:
    """Equation 8 for a frame on average, and its gradient by the weights."""
    value, slope = target.score(front_end(beamformer.output(weights)))
    return value, beamformer.pushed_back(front_end.pushed_back(slope))


@dataclass(frozen=True)
class Subband(Limabeam):
    """`taps` counts frames here."""

    taps: int = 4
    frame_ms: float = 32.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.taps <= 32, "taps", "must be at most 32 frames.")
        require(4 <= self.frame_ms <= 128, "frame_ms", "must be from 4 to 128.")

    def beamformer(self, samples: Floats, rate: int) -> Beamformer:
        return SubBand(samples, Stft.lasting(self.frame_ms / 1000, rate, overlap=2), self.taps)

    def reach_s(self, rate: int) -> float:
        return (self.taps + 3) * self.frame_ms / 1400
