"""Steps that take the place of a model's own cepstral mean normalisation (CMN)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from farfield.arrays import Floats
from farfield.chain.step import Step
from farfield.chain.utterance import Parameters, Utterance
from farfield.errors import InputError
from farfield.features.frontend import Static
from farfield.hmm.streams import Stream
from farfield.recognisers.gmm.recogniser import HmmRecogniser
from farfield.settings.parsing import require


@dataclass(frozen=True)
class MeanNormaliser(Step):
    """The base of the steps in the slot `normalise`. A subclass defines `normalised`."""

    def apply(self, recogniser: HmmRecogniser, parameters: Parameters) -> HmmRecogniser:
        if recogniser.acoustic.front_end.normalise_variances:
            raise InputError("This model normalises variances, which the steps for the mean cannot replace.")
        return recogniser.with_features(normalise=partial(self.normalised, recogniser))

    def normalised(
        self, recogniser: HmmRecogniser, utterances: Sequence[Utterance], statics: Sequence[Static], stream: int
    ) -> list[Stream]:
        """The normalised static features of one speaker's utterances. `statics` are of the stream numbered `stream`."""
        raise NotImplementedError


@dataclass(frozen=True)
class NoMean(MeanNormaliser):
    """No CMN: nothing is estimated from the test speech, whose mean is taken to be the training mean."""

    def normalised(
        self, recogniser: HmmRecogniser, utterances: Sequence[Utterance], statics: Sequence[Static], stream: int
    ) -> list[Stream]:
        return [Stream(subtract_mean(recogniser, static, _training_mean(recogniser))) for static in statics]


@dataclass(frozen=True)
class OwnMean(MeanNormaliser):
    """Conventional CMN, by each utterance's mean. With `join`, that many utterances in a row share a mean."""

    join: int = 1

    def __post_init__(self) -> None:
        require(self.join >= 1, "join", "must be at least 1.")

    def normalised(
        self, recogniser: HmmRecogniser, utterances: Sequence[Utterance], statics: Sequence[Static], stream: int
    ) -> list[Stream]:
        means = joined_means(statics, self.join)
        return [Stream(subtract_mean(recogniser, static, mean)) for static, mean in zip(statics, means, strict=True)]


def joined_means(statics: Sequence[Static], join: int) -> list[Floats]:
    """For each utterance, the mean (dims,) of the group of `join` in a row that it is in."""
    last_start = max(0, len(statics) - join)  # a short last group reaches back into the one before it
    starts = [min(index - index % join, last_start) for index in range(len(statics))]
    return [cepstral_mean(statics[start : start + join]) for start in starts]


def cepstral_mean(statics: Sequence[Static]) -> Floats:
    """(dims,): the mean over the nonsilent frames of all these utterances."""
    totals = np.sum([static.stats[0] for static in statics], axis=0)
    sums, frames = totals[:-1], totals[-1]
    return np.asarray(sums / max(frames, 1))


def subtract_mean(recogniser: HmmRecogniser, static: Static, mean: Floats) -> Floats:
    """The features (frames, dims) less `mean` (dims,), plus the mean of the features that the model was trained on.

    That is 0 for a model that was trained with CMN.
    """
    front_end = recogniser.acoustic.front_end
    target_mean = _training_mean(recogniser) if front_end.scope == "none" else 0
    values = static.values - mean + target_mean
    return front_end.from_peak(values.astype(np.float32))


def _training_mean(recogniser: HmmRecogniser) -> Floats:
    """(dims,): the mean of the static training features before any normalisation."""
    if recogniser.acoustic.training_mean is None:
        raise InputError(f"{recogniser.model.folder}: this step needs the training mean, mean.vec, of the model.")
    return recogniser.acoustic.training_mean
