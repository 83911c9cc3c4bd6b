"""MAP and MLLR as steps."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from farfield.adapt.mllr import Transforms, estimate_mllr, map_means, regression_classes
from farfield.arrays import Floats, Ints
from farfield.chain.feature_pipeline import Observation
from farfield.chain.recogniser import HmmRecogniser, Hypothesis
from farfield.chain.step import Step
from farfield.chain.utterance import Parameters, Utterance
from farfield.errors import InputError
from farfield.hmm.gmm import Gmms
from farfield.io.settings import require


def _diagonal(recogniser: HmmRecogniser) -> Gmms:
    if not isinstance(recogniser.mixtures, Gmms):
        raise InputError("MAP and MLLR adapt diagonal Gaussians, but this model has full covariances.")
    return recogniser.mixtures


def _moments(hypotheses: Iterable[Hypothesis], gmms: Gmms, confidence: float = 0.0) -> Floats:
    """Each frame counts by its word's posterior to the power `confidence`."""
    moments = np.zeros(gmms.coefficients.shape)
    for hypothesis in hypotheses:
        pdfs, observation = hypothesis.pdfs, hypothesis.observation
        weights = observation.static.nonsilent[: len(pdfs)] * (hypothesis.frame_confidences**confidence)
        features = observation.features[: len(pdfs)]
        moments += gmms.moments(features, gmms.posteriors(features, pdfs, weights))
    return moments


@dataclass(frozen=True)
class Map(Step):
    prior_frames: float = 3.0

    def __post_init__(self) -> None:
        require(self.prior_frames > 0, "prior_frames", "must be above 0.")

    def fit(self, utterances: Sequence[Utterance], recogniser: HmmRecogniser) -> Parameters:
        gmms = _diagonal(recogniser)
        means = map_means(gmms, _moments(recogniser.label(utterances), gmms), self.prior_frames)
        return {"means": means.astype(np.float32)}

    def apply(self, recogniser: HmmRecogniser, parameters: Parameters) -> HmmRecogniser:
        if not parameters:
            return recogniser
        return replace(recogniser, mixtures=replace(_diagonal(recogniser), means=parameters["means"].astype(float)))


@dataclass(frozen=True)
class Mllr(Step):
    """Supervised where the utterances have transcripts. Each further pass labels with the adapted model."""

    classes: int = 8
    variances: bool = True
    prior_frames: float = 200.0
    passes: int = 1
    confidence: float = 0.0

    def __post_init__(self) -> None:
        require(1 <= self.classes <= 256, "classes", "must be from 1 to 256.")
        require(self.passes >= 1, "passes", "must be at least 1.")
        require(self.prior_frames > 0, "prior_frames", "must be above 0.")
        require(self.confidence >= 0, "confidence", "cannot be negative.")

    def fit(self, utterances: Sequence[Utterance], recogniser: HmmRecogniser) -> Parameters:
        classes, current = self._classes(recogniser), recogniser
        for _ in range(self.passes):
            labels = current.label(utterances, lattice=self.confidence > 0)
            parameters = self._estimated(recogniser, _moments(labels, _diagonal(current), self.confidence), classes)
            current = self.apply(recogniser, parameters)
        return parameters

    def apply(self, recogniser: HmmRecogniser, parameters: Parameters) -> HmmRecogniser:
        if not parameters:
            return recogniser
        gmms, scales = _diagonal(recogniser), parameters["variances"]
        means = parameters["means"].reshape(*scales.shape, -1)
        return replace(recogniser, mixtures=Transforms(parameters["classes"].astype(int), means, scales).adapted(gmms))

    def _classes(self, recogniser: HmmRecogniser) -> Ints:
        return regression_classes(_diagonal(recogniser), recogniser.acoustic.speech_pdfs, self.classes)

    def _estimated(self, recogniser: HmmRecogniser, moments: Floats, classes: Ints) -> Parameters:
        gmms = _diagonal(recogniser)
        found = estimate_mllr(gmms, moments, classes, variances=self.variances, prior_frames=self.prior_frames)
        arrays = {"classes": classes, "means": found.means.reshape(-1, gmms.dims + 1), "variances": found.scales}
        return {name: values.astype(np.float32) for name, values in arrays.items()}


@dataclass(frozen=True)
class OnlineMllr(Mllr):
    """An utterance is decoded, added to the statistics of those before it, and decoded again."""

    classes: int = 2
    prior_frames: float = 600.0
    confidence: float = 1.0
    memory: float = 0.98  # the share of the statistics that outlives an utterance

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 <= self.memory <= 1, "memory", "must be from 0 to 1.")

    def follow(
        self, observations: Iterable[Observation], recogniser: HmmRecogniser
    ) -> Iterator[tuple[Hypothesis, Parameters]]:
        classes, current = self._classes(recogniser), recogniser
        past = np.zeros(_diagonal(recogniser).coefficients.shape)
        for observation in observations:
            hypothesis = current.decode_one(observation, lattice=True)
            for _ in range(self.passes):
                moments = past + _moments([hypothesis], _diagonal(current), self.confidence)
                parameters = self._estimated(recogniser, moments, classes)
                current = self.apply(recogniser, parameters)
                hypothesis = current.decode_one(observation, lattice=True)
            past = self.memory * (past + _moments([hypothesis], _diagonal(current), self.confidence))
            yield hypothesis, parameters
