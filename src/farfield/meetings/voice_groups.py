"""Grouping speech into talkers, by how it sounds and by what the segmenter says of stretches that are near."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse import csr_array

from farfield.arrays import Bools, Floats, Ints
from farfield.meetings.voices import voice_centres

# These were chosen on ten clips of AMI, and on development speakers who were given AMI's turns.
_SAME_VOICE = 0.88  # the likeness at which voices say nothing either way
_VOICE_WEIGHT = 60.0  # log odds for a likeness of 1 more
_HALF_SURE = 4.0  # windows of speech at which a voice counts half
_PRIOR_VOTES = 0.1
# Log odds at which two groups are one talker: as a rule, though more talkers were asked for, and beyond doubt.
_LIKELY, _VERY_LIKELY, SURE = -0.7, 1.2, 2.0
# A talker needs this many windows of speech, times the root of all: 0.6 s in half a minute, and never more than 5 s.
_LEAST_WEIGHT, _ENOUGH_WEIGHT = 0.1, 3.0


@dataclass(frozen=True, eq=False)
class VoiceGroups:
    """Groups of embedded speech: the weighted `sums` (groups, dims) of their embeddings, and of the weights.

    `same` and `different` (groups, groups) are the segmenter's votes that two groups are one talker, or two.
    """

    sums: Floats
    weights: Floats
    squared_weights: Floats
    same: Floats
    different: Floats

    @classmethod
    def side_by_side(cls, parts: Sequence["VoiceGroups"]) -> "VoiceGroups":
        """Those of several stretches, between which the segmenter has no votes."""
        return cls(
            np.concatenate([part.sums for part in parts]),
            np.concatenate([part.weights for part in parts]),
            np.concatenate([part.squared_weights for part in parts]),
            block_diag(*(part.same for part in parts)),
            block_diag(*(part.different for part in parts)),
        )

    def __len__(self) -> int:
        return len(self.weights)

    def pooled(self, labels: Ints) -> "VoiceGroups":
        """One group for each label (groups,). The labels count from 0."""
        members = csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))))
        same, different = (members @ (members @ votes).T for votes in (self.same, self.different))
        return VoiceGroups(members @ self.sums, members @ self.weights, members @ self.squared_weights, same, different)

    def log_odds(self) -> Floats:
        """(groups, groups): above 0 for two that seem to be one talker."""
        centres = voice_centres(self.sums, self.weights, self.squared_weights)
        sureness = 1 / (1 + _HALF_SURE * np.add.outer(1 / self.weights, 1 / self.weights) / 2)
        by_voice = _VOICE_WEIGHT * sureness * (centres @ centres.T - _SAME_VOICE)
        odds = by_voice + np.log((self.same + _PRIOR_VOTES) / (self.different + _PRIOR_VOTES))
        np.fill_diagonal(odds, -np.inf)
        return np.asarray(odds)


def grouped(groups: VoiceGroups, least_odds: float) -> Ints:
    """A label (groups,) for each, from 0. The likeliest pair is merged while its log odds are above `least_odds`."""
    labels: Ints = np.arange(len(groups))
    while len(groups) > 1 and (odds := groups.log_odds()).max() > least_odds:
        labels, groups = _merged(labels, groups, *_best_pair(odds))
    return labels


def talkers_of(groups: VoiceGroups, expected: int | None) -> Ints:
    """The talker (groups,) of each, from 0. There are as many as `expected`, unless they are surely fewer."""
    least_weight = min(_LEAST_WEIGHT * np.sqrt(groups.weights.sum()), _ENOUGH_WEIGHT)
    labels: Ints = np.arange(len(groups))
    while len(groups) > 1 and (pair := _next_pair(groups, groups.weights >= least_weight, expected)):
        labels, groups = _merged(labels, groups, *pair)
    return labels


def _next_pair(groups: VoiceGroups, is_talker: Bools, expected: int | None) -> tuple[int, int] | None:
    """The two groups to merge, if any. A group that has too little speech is not `is_talker` (groups,)."""
    odds = groups.log_odds()
    if expected is not None and is_talker.sum() <= expected:
        odds[np.outer(is_talker, is_talker) & (odds < _VERY_LIKELY)] = -np.inf
    if odds.max() > _LIKELY:
        return _best_pair(odds)
    if len(groups) <= (expected or is_talker.sum()):
        return None
    if not is_talker.all():
        smallest = int(groups.weights.argmin())
        return smallest, int(odds[smallest].argmax())
    # The talker who is one too many is more likely one with little speech than one with much.
    return _best_pair(odds - np.log(np.minimum.outer(groups.weights, groups.weights)))


def _best_pair(odds: Floats) -> tuple[int, int]:
    return divmod(int(odds.argmax()), len(odds))


def _merged(labels: Ints, groups: VoiceGroups, one: int, other: int) -> tuple[Ints, VoiceGroups]:
    numbers = np.arange(len(groups))
    numbers[other] = one
    _, numbers = np.unique(numbers, return_inverse=True)
    return numbers[labels], groups.pooled(numbers)
