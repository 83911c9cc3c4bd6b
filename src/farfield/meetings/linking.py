"""Which appearances, over a whole recording, are of one talker."""

from collections.abc import Sequence
from itertools import combinations, compress

import numpy as np

from farfield.analysis.signatures import Signatures, joined
from farfield.arrays import Floats, Ints
from farfield.meetings.appearances import SAME_VOICE, Appearance
from farfield.meetings.voices import voice_likeness

_SAME_PLACE = 0.85  # the similarity of signatures
_NEARBY = 0.6
# How alike two voices have to be, by what else is known of them.
_AT_ONE_PLACE = 0.8
_SAME_BEARING = (
    0.75,
    0.87,
)  # the similarities from which two may be one talker who has leant or turned, and likely are
_ON_ONE_BEARING = (0.96, 0.87)  # at those
_AT_TWO_PLACES = 0.86  # one after the other, as when a talker changes seat
_IN_CONVERSATION = 0.96  # they take turns with each other
# Talkers who each speak once look like one who has changed seat, and a few seconds say little of a voice.
_ENOUGH_WINDOWS = 6
_DOUBT = 0.02  # added to the likeness that is needed, for each window that is lacking
_AT_ONCE_S = 0.5  # of speech from both, which one talker cannot give
_AT_ONCE_SHARE = 0.15
_LONG_BESIDE_S = 8.0
_MOSTLY = 0.7
_ONE_TALKER, _TWO_TALKERS = 0.15, 0.4  # crowdings


def link(appearances: Sequence[Appearance], stretches: Sequence[int], talkers: int | None) -> Ints:
    """A label (appearances,) for each one's talker. `stretches` numbers the stretch that each was found in.

    Groups are merged while they are alike on average, and then until there are at most `talkers`. Pairs from one
    stretch tell most, and in a long recording they are few, so each counts once for every stretch.
    """
    scores = _scores(appearances, stretches)
    weights = np.array([np.diff(appearance.spans).sum() for appearance in appearances])
    votes = np.outer(weights, weights) * np.where(np.equal.outer(stretches, stretches), len(set(stretches)), 1)
    labels = np.arange(len(appearances))
    np.fill_diagonal(scores, -np.inf)
    for count in range(len(appearances), 1, -1):
        if talkers is not None and count > talkers and scores.max() <= 0:
            # The talker who is one too many is more likely one with little speech than one with much.
            scores_to_pick = scores - 0.02 * np.log(np.minimum.outer(weights, weights) + 1)
        elif scores.max() > 0:
            scores_to_pick = scores
        else:
            break
        kept, gone = divmod(int(scores_to_pick.argmax()), len(scores))
        scores[kept] = scores[:, kept] = np.average(scores[[kept, gone]], axis=0, weights=votes[[kept, gone]])
        votes[kept] = votes[:, kept] = votes[kept] + votes[gone]
        scores[gone] = scores[:, gone] = scores[kept, kept] = -np.inf
        weights[kept] += weights[gone]
        labels[labels == gone] = kept
    return labels if talkers else _without_echoes(appearances, labels)


def _without_echoes(appearances: Sequence[Appearance], labels: Ints) -> Ints:
    """The labels, with each group that is only an echo or a mixture given to the talker on the nearest bearing.

    Such a group never has two windows of speech to itself, and is mostly heard beside the talkers, though the
    segmenter hears no second voice. It also lies near one of them, or is heard beside them for long. Over hours, a few
    arise from any conversation.
    """
    has_speech = [len(each.voice) != 1 or each.bearing is None for each in appearances]
    is_talker = np.isin(labels, labels[has_speech])
    if is_talker.all() or not is_talker.any():
        return labels
    talkers, merged = np.unique(labels[is_talker]), labels.copy()
    bearings = _similarities([appearance.bearing for appearance in appearances])
    speech = _union(np.concatenate([each.spans for each in compress(appearances, is_talker)]))
    for label in np.unique(labels[~is_talker]):
        own = list(compress(appearances, labels == label))
        beside_s = [_shared_s(each.spans, speech) for each in own]
        nearness = [bearings[np.ix_(labels == label, labels == talker)].mean() for talker in talkers]
        is_beside = sum(beside_s) > _MOSTLY * sum(map(_seconds, own))
        is_second_voice = np.mean([each.crowding for each in own]) > _TWO_TALKERS
        if is_beside and not is_second_voice and (max(nearness) > _NEARBY or max(beside_s) > _LONG_BESIDE_S):
            merged[labels == label] = talkers[np.argmax(nearness)]
    return merged


def _union(spans: Floats) -> Floats:
    """Spans (spans, 2) that cover the same times, and do not overlap."""
    starts, ends = spans[np.argsort(spans[:, 0])].T
    ends = np.maximum.accumulate(ends)
    return np.column_stack([np.maximum(starts, [-np.inf, *ends[:-1]]), ends])


def _scores(appearances: Sequence[Appearance], stretches: Sequence[int]) -> Floats:
    """(appearances, appearances): above 0 for two that seem to be one talker."""
    places = _similarities([appearance.signature for appearance in appearances])
    bearings = _similarities([appearance.bearing for appearance in appearances])
    scores = np.zeros_like(places)
    for row, column in combinations(range(len(appearances)), 2):
        one, other = appearances[row], appearances[column]
        score = _score(one, other, places[row, column], bearings[row, column], stretches[row] == stretches[column])
        scores[row, column] = scores[column, row] = score
    return scores


def _score(one: Appearance, other: Appearance, place: float, bearing: float, is_together: bool) -> float:
    """For two whose `place` and `bearing` are so similar. They are together if they are of one stretch."""
    if not (len(one.voice) and len(other.voice)):
        return -1.0 if is_together else place - _SAME_PLACE
    likeness = voice_likeness(one.voice, other.voice)
    if one.signature is None or other.signature is None:
        return likeness - SAME_VOICE
    if is_together and (_is_part_of(one, other) or _is_part_of(other, one)):
        return 1 - SAME_VOICE
    are_voices_of_a_place = one.signature is other.signature
    if bearing > _SAME_BEARING[0] and not are_voices_of_a_place:
        return likeness - _needed_on_one_bearing(one, other, place, bearing, is_together)
    if is_together and (are_voices_of_a_place or _converse(one, other)):
        return min(likeness - _IN_CONVERSATION, place - _NEARBY)
    needed = _AT_ONE_PLACE if place > _SAME_PLACE else _AT_TWO_PLACES
    lacking_windows = max(0, _ENOUGH_WINDOWS - max(len(one.voice), len(other.voice))) if is_together else 0
    return likeness - needed - _DOUBT * lacking_windows


def _needed_on_one_bearing(
    one: Appearance, other: Appearance, place: float, bearing: float, is_together: bool
) -> float:
    """The likeness of voices for a talker who has leant or turned. That is likely, so here any doubt is for it."""
    needed = float(np.interp(bearing, _SAME_BEARING, _ON_ONE_BEARING))
    if is_together and _speak_at_once(one, other):
        needed = _IN_CONVERSATION
    elif not is_together and place > _SAME_PLACE:
        needed = _AT_ONE_PLACE
    return needed - 2 * _DOUBT * max(0, _ENOUGH_WINDOWS - min(len(one.voice), len(other.voice)))


def _similarities(signatures: Sequence[Signatures | None]) -> Floats:
    """They are 0 where an appearance has no signature, or the two were heard with other channels."""
    similarities = np.zeros((len(signatures), len(signatures)))
    by_shape: dict[tuple[int, ...], dict[int, Signatures]] = {}
    for number, signature in enumerate(signatures):
        if signature is not None:
            by_shape.setdefault(signature.cross.shape, {})[number] = signature
    for alike in by_shape.values():
        together = joined(list(alike.values()))
        similarities[np.ix_(list(alike), list(alike))] = together.similarities(together)
    return similarities


def _is_part_of(one: Appearance, other: Appearance) -> bool:
    """Whether `one` is no talker but the other's echo or leak: heard beside them, with no speech of its own."""
    beside_s = _overlap_s(one, other)
    if beside_s < _MOSTLY * _seconds(one):
        return False
    is_one_voice = one.crowding < _ONE_TALKER and voice_likeness(one.voice, other.voice) > _AT_TWO_PLACES
    return is_one_voice or (len(one.voice) == 1 and beside_s > _LONG_BESIDE_S)


def _speak_at_once(one: Appearance, other: Appearance) -> bool:
    """The places of one talker are heard at once too, but the segmenter does not take that for two."""
    return (
        _overlap_s(one, other) > _AT_ONCE_SHARE * min(_seconds(one), _seconds(other))
        and min(one.crowding, other.crowding) > _ONE_TALKER
    )


def _seconds(appearance: Appearance) -> float:
    return float(np.diff(appearance.spans).sum())


def _converse(one: Appearance, other: Appearance) -> bool:
    return _take_turns(one, other) or _overlap_s(one, other) > _AT_ONCE_S


def _overlap_s(one: Appearance, other: Appearance) -> float:
    return _shared_s(one.spans, other.spans)


def _shared_s(spans: Floats, others: Floats) -> float:
    starts = np.maximum.outer(spans[:, 0], others[:, 0])
    ends = np.minimum.outer(spans[:, 1], others[:, 1])
    return float(np.maximum(ends - starts, 0).sum())


def _take_turns(one: Appearance, other: Appearance) -> bool:
    """Whether each speaks for some time after the other has begun."""

    def seconds_after(appearance: Appearance, time: float) -> float:
        return float(np.diff(np.maximum(appearance.spans, time)).sum())

    def begin(appearance: Appearance) -> float:
        """The start of its first span that is no stray."""
        return float(appearance.spans[np.argmax(np.cumsum(np.diff(appearance.spans)) > 1.5), 0])

    return min(seconds_after(one, begin(other)), seconds_after(other, begin(one))) > 1.5
