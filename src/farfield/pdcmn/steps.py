"""The forms of mean normalisation. Each takes the place of the model's own, and adds its training mean back."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from farfield.arrays import Floats
from farfield.chain.recogniser import HmmRecogniser
from farfield.chain.step import Step
from farfield.chain.utterance import Parameters, Utterance, under
from farfield.errors import InputError, warn
from farfield.features.frontend import Static
from farfield.features.options import FbankOptions
from farfield.hmm.streams import Stream
from farfield.io.settings import require
from farfield.pdcmn.positions import locate, microphones


@dataclass(frozen=True)
class _Normaliser(Step):
    def apply(self, recogniser: HmmRecogniser, parameters: Parameters) -> HmmRecogniser:
        if recogniser.acoustic.front_end.normalise_variances:
            raise InputError("This model normalises variances, which the steps for the mean cannot replace.")
        return recogniser.with_features(normalise=partial(self.normalised, recogniser))

    def normalised(
        self, recogniser: HmmRecogniser, utterances: Sequence[Utterance], statics: Sequence[Static], stream: int
    ) -> list[Stream]:
        raise NotImplementedError


def _training_mean(recogniser: HmmRecogniser) -> Floats:
    if recogniser.acoustic.training_mean is None:
        raise InputError(f"{recogniser.model.folder}: this step needs the training mean, mean.vec, of the model.")
    return recogniser.acoustic.training_mean


def _compensated(recogniser: HmmRecogniser, static: Static, mean: Floats) -> Floats:
    """Equation 1. A model that was trained with mean normalisation has a training mean of 0."""
    front_end = recogniser.acoustic.front_end
    values = static.values - mean + (_training_mean(recogniser) if front_end.scope == "none" else 0)
    return front_end.from_peak(values.astype(np.float32))


def _mean(statics: Sequence[Static]) -> Floats:
    sums = np.sum([static.stats[0] for static in statics], axis=0)
    return np.asarray(sums[:-1] / max(sums[-1], 1))


@dataclass(frozen=True)
class NoMean(_Normaliser):
    def normalised(
        self, recogniser: HmmRecogniser, utterances: Sequence[Utterance], statics: Sequence[Static], stream: int
    ) -> list[Stream]:
        return [Stream(_compensated(recogniser, static, _training_mean(recogniser))) for static in statics]


@dataclass(frozen=True)
class OwnMean(_Normaliser):
    """Equation 2. With `join`, that many utterances share a mean, as if they were one."""

    join: int = 1

    def __post_init__(self) -> None:
        require(self.join >= 1, "join", "must be at least 1.")

    def normalised(
        self, recogniser: HmmRecogniser, utterances: Sequence[Utterance], statics: Sequence[Static], stream: int
    ) -> list[Stream]:
        starts = (max(0, min(index - index % self.join, len(statics) - self.join)) for index in range(len(statics)))
        return [
            Stream(_compensated(recogniser, static, _mean(statics[start : start + self.join])))
            for static, start in zip(statics, starts, strict=True)
        ]


@dataclass(frozen=True)
class PositionMean(_Normaliser):
    """Equations 3 to 6: each of `weights` is a share of the position's mean, against the utterance's own."""

    weights: tuple[float, ...] = (1.0,)
    position: Literal["label", "located", "none"] = "label"

    def __post_init__(self) -> None:
        require(all(0 <= weight <= 1 for weight in self.weights), "weights", "must be from 0 to 1.")

    def normalised(
        self, recogniser: HmmRecogniser, utterances: Sequence[Utterance], statics: Sequence[Static], stream: int
    ) -> list[Stream]:
        parameters = recogniser.prepared["positions"]
        means = under(f"mean/{stream}", parameters) or under("mean/0", parameters)
        overall = np.mean(list(means.values()), axis=0)
        streams = []
        for utterance, static in zip(utterances, statics, strict=True):
            name = self._position(utterance, parameters)
            if name not in means and self.position != "none":
                what = "no position" if name is None else f'the position "{name}", which has no calibration speech'
                warn(f"{utterance.key} has {what}. It gets the mean over all positions.", once=f"position {name}")
            own = _mean([static])
            gap = own - (means[name] if name is not None and name in means else overall)
            # How loud a talker is says nothing about where they are.
            gap -= (
                gap.mean()
                if isinstance(recogniser.acoustic.front_end.options, FbankOptions)
                else gap[0] * np.eye(len(gap))[0]
            )
            first, *others = self.weights
            features = _compensated(recogniser, static, own - first * gap)
            streams.append(
                Stream(features, gap, (0.0, *(each - first for each in others))) if others else Stream(features)
            )
        return streams

    def _position(self, utterance: Utterance, parameters: Parameters) -> str | None:
        if self.position == "located":
            array = microphones(utterance)
            return None if array is None else locate(array, parameters)
        return utterance.position if self.position == "label" else None
