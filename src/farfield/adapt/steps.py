"""MAP and MLLR as steps."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from farfield.adapt.mllr import Transforms, estimate_mllr, global_transform, map_means, regression_classes
from farfield.arrays import Floats, Ints
from farfield.chain.step import Step
from farfield.chain.utterance import Parameters, Utterance
from farfield.errors import InputError
from farfield.hmm.gmm import Gmms
from farfield.recognisers.gmm.feature_pipeline import Observation
from farfield.recognisers.gmm.recogniser import HmmRecogniser, Hypothesis
from farfield.settings.parsing import require

_PRIOR_FRAMES = 200.0
_MIN_FRAMES = 700.0  # for a full matrix, which has some thousand weights


def _diagonal(recogniser: HmmRecogniser) -> Gmms:
    """The recogniser's present mixtures, which must have diagonal covariances."""
    if not isinstance(recogniser.mixtures, Gmms):
        raise InputError("MAP and MLLR adapt diagonal Gaussians, but this model has full covariances.")
    return recogniser.mixtures


def _moments(hypotheses: Iterable[Hypothesis], gmms: Gmms, confidence: float = 0.0) -> Floats:
    """(gaussians, 2 dims + 1): each Gaussian's sums of (x, x², 1) along the hypotheses' paths.

    A frame counts by its word's posterior to the power `confidence`, and digital silence not at all.
    """
    moments = np.zeros(gmms.coefficients.shape)
    for hypothesis in hypotheses:
        pdfs, observation = hypothesis.pdfs, hypothesis.observation
        weights = observation.static.nonsilent[: len(pdfs)] * (hypothesis.frame_confidences**confidence)
        features = observation.features[: len(pdfs)]
        moments += gmms.moments(features, gmms.posteriors(features, pdfs, weights))
    return moments


@dataclass(frozen=True)
class Map(Step):
    """MAP adaptation of the means, in which each prior mean counts as `prior_frames` frames.

    With `transform`, the prior means are the trained ones after one MLLR transform. Without it they are the trained
    ones, as in the paper. Only the Gaussians that were heard then move toward the room, and draw the search to them.
    """

    prior_frames: float = 10.0
    transform: bool = True

    def __post_init__(self) -> None:
        require(self.prior_frames > 0, "prior_frames", "must be above 0.")

    def fit(self, utterances: Sequence[Utterance], recogniser: HmmRecogniser) -> Parameters:
        gmms = _diagonal(recogniser)
        moments = _moments(recogniser.label(utterances), gmms)
        if self.transform:
            matrix = global_transform(gmms, moments, _PRIOR_FRAMES, _MIN_FRAMES)
            gmms = replace(gmms, means=gmms.means @ matrix[:, :-1].T + matrix[:, -1])
        return {"means": map_means(gmms, moments, self.prior_frames).astype(np.float32)}

    def apply(self, recogniser: HmmRecogniser, parameters: Parameters) -> HmmRecogniser:
        if not parameters:
            return recogniser
        return replace(recogniser, mixtures=replace(_diagonal(recogniser), means=parameters["means"].astype(float)))


@dataclass(frozen=True)
class Mllr(Step):
    """MLLR of the means, and of the `variances` if asked, in a number of regression `classes`.

    It is supervised where the utterances have transcripts. Each of the further `passes` labels the frames with
    the adapted model. `prior_frames` and `min_frames` guard against too little speech (see `estimate_mllr`), and a
    frame counts by its word's posterior to the power `confidence`.
    """

    classes: int = 8
    variances: bool = True
    prior_frames: float = _PRIOR_FRAMES
    min_frames: float = _MIN_FRAMES
    passes: int = 1
    confidence: float = 0.0

    def __post_init__(self) -> None:
        require(1 <= self.classes <= 256, "classes", "must be from 1 to 256.")
        require(self.passes >= 1, "passes", "must be at least 1.")
        require(self.prior_frames >= 0, "prior_frames", "cannot be negative.")
        require(self.min_frames >= 1, "min_frames", "must be at least 1.")
        require(self.confidence >= 0, "confidence", "cannot be negative.")

    def fit(self, utterances: Sequence[Utterance], recogniser: HmmRecogniser) -> Parameters:
        classes = self._classes(recogniser)
        adapted = recogniser
        for _ in range(self.passes):
            hypotheses = adapted.label(utterances, lattice=self.confidence > 0)
            moments = _moments(hypotheses, _diagonal(adapted), self.confidence)
            parameters = self._estimated(recogniser, moments, classes)
            adapted = self.apply(recogniser, parameters)
        return parameters

    def apply(self, recogniser: HmmRecogniser, parameters: Parameters) -> HmmRecogniser:
        if not parameters:
            return recogniser
        gmms = _diagonal(recogniser)
        scales = parameters["variances"]
        matrices = parameters["means"].reshape(*scales.shape, -1)
        transforms = Transforms(parameters["classes"].astype(int), matrices, scales)
        return replace(recogniser, mixtures=transforms.adapted(gmms))

    def _classes(self, recogniser: HmmRecogniser) -> Ints:
        return regression_classes(_diagonal(recogniser), recogniser.acoustic.speech_pdfs, self.classes)

    def _estimated(self, recogniser: HmmRecogniser, moments: Floats, classes: Ints) -> Parameters:
        """The transforms of the unadapted `recogniser`, as they are stored.

        "classes" is (gaussians,), "means" has the classes' matrices stacked (classes * dims, dims + 1), and
        "variances" has their scales (classes, dims).
        """
        gmms = _diagonal(recogniser)
        transforms = estimate_mllr(
            gmms, moments, classes, variances=self.variances, prior_frames=self.prior_frames, min_frames=self.min_frames
        )
        arrays = {
            "classes": classes,
            "means": transforms.means.reshape(-1, gmms.dims + 1),
            "variances": transforms.scales,
        }
        return {name: values.astype(np.float32) for name, values in arrays.items()}


@dataclass(frozen=True)
class OnlineMllr(Mllr):
    """Causal MLLR: an utterance is decoded, added to the statistics of those before it, and decoded again."""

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
        classes = self._classes(recogniser)
        adapted = recogniser
        past_moments = np.zeros(_diagonal(recogniser).coefficients.shape)
        for observation in observations:
            hypothesis = adapted.decode_one(observation, lattice=True)
            for _ in range(self.passes):
                moments = past_moments + _moments([hypothesis], _diagonal(adapted), self.confidence)
                parameters = self._estimated(recogniser, moments, classes)
                adapted = self.apply(recogniser, parameters)
                hypothesis = adapted.decode_one(observation, lattice=True)
            past_moments = self.memory * (past_moments + _moments([hypothesis], _diagonal(adapted), self.confidence))
            yield hypothesis, parameters
