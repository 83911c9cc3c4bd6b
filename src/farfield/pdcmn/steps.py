"""Position-dependent CMN as a step. Equation numbers are those of Wang, Kitaoka and Nakagawa."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from farfield.arrays import Floats
from farfield.chain.utterance import Parameters, Utterance, under
from farfield.errors import warn
from farfield.features.frontend import Static
from farfield.features.options import FbankOptions, FeatureOptions
from farfield.hmm.streams import Stream
from farfield.methods.normalisation import MeanNormaliser, joined_means, subtract_mean
from farfield.pdcmn.positions import locate, microphones
from farfield.pdcmn.shifted_stream import ShiftedStream
from farfield.recognisers.gmm.recogniser import HmmRecogniser
from farfield.settings.parsing import require


@dataclass(frozen=True)
class PositionMean(MeanNormaliser):
    """Subtract λ times the mean measured at the talker's position, and 1 - λ times the utterance's (equation 4).

    `weights` are the values of λ. The weight 1 is plain PDCMN (equation 3). With several, the search takes the
    best at each frame and state (equation 6). `position` is the utterance's "label", or is "located" from the
    array's delays; with "none" the mean over all positions is used. With `join`, that many utterances in a row share
    the mean that is blended in.
    """

    weights: tuple[float, ...] = (1.0,)
    position: Literal["label", "located", "none"] = "label"
    join: int = 1

    def __post_init__(self) -> None:
        require(all(0 <= weight <= 1 for weight in self.weights), "weights", "must be from 0 to 1.")
        require(self.join >= 1, "join", "must be at least 1.")

    def normalised(
        self, recogniser: HmmRecogniser, utterances: Sequence[Utterance], statics: Sequence[Static], stream: int
    ) -> list[Stream]:
        parameters = recogniser.prepared["positions"]
        means = under(f"mean/{stream}", parameters) or under("mean/0", parameters)
        overall_mean = np.mean(list(means.values()), axis=0)
        streams = []
        for utterance, static, own_mean in zip(utterances, statics, joined_means(statics, self.join), strict=True):
            name = self._position(utterance, parameters)
            if name not in means and self.position != "none":
                what = "no position" if name is None else f'the position "{name}", which has no calibration speech'
                warn(f"{utterance.key} has {what}. It gets the mean over all positions.", once=f"position {name}")
            position_mean = means[name] if name is not None and name in means else overall_mean
            streams.append(self._blended(recogniser, static, own_mean, position_mean))
        return streams

    def _blended(
        self, recogniser: HmmRecogniser, static: Static, utterance_mean: Floats, position_mean: Floats
    ) -> Stream:
        """One utterance normalised with the first weight. Any other weights are shifts of those features."""
        gap = _without_level(utterance_mean - position_mean, recogniser.acoustic.front_end.options)
        first_weight, *other_weights = self.weights
        features = subtract_mean(recogniser, static, utterance_mean - first_weight * gap)
        if not other_weights:
            return Stream(features)
        amounts = [weight - first_weight for weight in other_weights]
        return ShiftedStream(features, gap, (0.0, *amounts))

    def _position(self, utterance: Utterance, parameters: Parameters) -> str | None:
        """The name of the talker's position, or None if it is unknown or not to be used."""
        if self.position == "located":
            array = microphones(utterance)
            return None if array is None else locate(array, parameters)
        return utterance.position if self.position == "label" else None


def _without_level(gap: Floats, options: FeatureOptions) -> Floats:
    """A difference of two means (dims,) without the part due to loudness, which says nothing of position.

    A gain moves all bands of a log filter bank alike, and only the first of the cepstra.
    """
    if isinstance(options, FbankOptions):
        return gap - gap.mean()
    first_axis = np.eye(len(gap))[0]
    return gap - gap[0] * first_axis
