"""The talkers of one channel, which has no places to go by.

The segmenter tells talkers apart within 10 s, and finds overlap. Their speech alone is cut into snippets, which are
embedded and grouped. Each window's local talkers are then named after those groups, and the windows averaged.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment

from farfield.analysis.voice_activity import RATE
from farfield.arrays import Bools, Floats, Ints, runs, unit
from farfield.meetings.appearances import Appearance
from farfield.meetings.segmenter import FIRST_SAMPLE, FRAME_S, HOP, Segmentation
from farfield.meetings.stretch import Times
from farfield.meetings.voice_groups import SURE, VoiceGroups, grouped, talkers_of
from farfield.meetings.voices import WINDOW_S, VoiceEncoder

_SPEECH, _OVERLAP = 0.4, 0.45  # probabilities
_SHORTEST_SNIPPET_S = 0.15
_CHANGE_FRAMES = 9  # on each side of a frame, between which a change of talker is looked for
_CHANGE = 0.5


@dataclass(frozen=True, eq=False)
class Snippets:
    """Stretches (snippets, 2) of frames in which one talker speaks alone, each as a group of its own."""

    segmentation: Segmentation
    spans: Ints
    groups: VoiceGroups

    @classmethod
    def of(cls, samples: Floats, segmentation: Segmentation, encoder: VoiceEncoder) -> "Snippets":
        spans = _snippet_spans(segmentation)
        embeddings = encoder.embed([samples[first:end] for first, end in FIRST_SAMPLE + HOP * spans])
        is_alone = segmentation.at_least(1) - segmentation.at_least(2)  # a mixture would sound like a further voice
        weights = np.minimum(np.array([is_alone[first:end].sum() for first, end in spans]) * FRAME_S / WINDOW_S, 1)
        same, different = _votes(segmentation, spans)
        return cls(
            segmentation, spans, VoiceGroups(weights[:, None] * embeddings, weights, weights**2, same, different)
        )

    def activity(self, labels: Ints, talker_count: int) -> Bools:
        """(talkers, frames): who speaks when, given each snippet's talker (snippets,), counted from 0."""
        segmentation = self.segmentation
        is_alone = np.zeros((segmentation.frames, talker_count))
        for (first, end), label in zip(self.spans, labels, strict=True):
            is_alone[first:end, label] = 1
        nearness = _nearness(is_alone)
        named = np.zeros((*segmentation.classes.shape[:2], is_alone.shape[1]))
        for window, (span, speaking) in enumerate(zip(segmentation.spans, segmentation.speaking, strict=True)):
            agreement = segmentation.alone[window].T @ is_alone[span] + 0.01 * speaking.T @ nearness[span]
            local, talkers = linear_sum_assignment(agreement, maximize=True)
            named[window][:, talkers] = speaking[:, local]
        scores = segmentation.averaged(named) + 0.01 * nearness + is_alone
        ranks = np.argsort(np.argsort(-scores, axis=1), axis=1)
        return np.asarray(speaking_at_once(segmentation) > ranks.T)


def one_channel_talkers(stretches: Sequence[tuple[Snippets, Times]], expected: int | None) -> list[Appearance]:
    """The talkers of a recording's stretches. There are as many as `expected`, unless they are surely fewer."""
    if not stretches:
        return []
    local = [grouped(snippets.groups, SURE) for snippets, _ in stretches]  # which keeps the recording's task small
    parts = [snippets.groups.pooled(labels) for (snippets, _), labels in zip(stretches, local, strict=True)]
    talkers = talkers_of(VoiceGroups.side_by_side(parts), expected)
    by_part = np.split(talkers, np.cumsum([len(part) for part in parts[:-1]]))
    spans: list[list[Floats]] = [[] for _ in range(talkers.max() + 1)]
    voices: list[list[Floats]] = [[] for _ in spans]
    for (snippets, times), own, labels in zip(stretches, by_part, local, strict=True):
        for talker, is_speaking in enumerate(snippets.activity(own[labels], len(spans))):
            spans[talker].append(times.in_recording((FIRST_SAMPLE + HOP * runs(is_speaking)) / RATE))
            voices[talker].append(unit(snippets.groups.sums[own[labels] == talker]))
    return [Appearance(np.concatenate(own), np.concatenate(voice)) for own, voice in zip(spans, voices, strict=True)]


def speaking_at_once(segmentation: Segmentation) -> Ints:
    """(frames,): 0, 1 or 2."""
    return (segmentation.at_least(1) > _SPEECH).astype(int) + (segmentation.at_least(2) > _OVERLAP)


def _nearness(is_alone: Floats) -> Floats:
    """(frames, talkers): from 1 where a talker speaks alone, toward 0 far from there. It settles what else is a tie."""
    frames = np.arange(len(is_alone))
    nearness = np.zeros_like(is_alone)
    for talker in np.flatnonzero(is_alone.any(axis=0)):
        own = np.flatnonzero(is_alone[:, talker])
        nearest = own[np.searchsorted((own[1:] + own[:-1]) / 2, frames)]
        nearness[:, talker] = 1 / (1 + np.abs(frames - nearest) * FRAME_S)
    return nearness


def _snippet_spans(segmentation: Segmentation) -> Ints:
    """Speech of one talker is cut where another takes over, and into lengths that the encoder knows."""
    alone, reach = segmentation.alone, _CHANGE_FRAMES
    padded = np.pad(alone, [(0, 0), (reach, reach), (0, 0)], "edge")
    before, after = padded[:, : -2 * reach], padded[:, 2 * reach :]
    change = segmentation.averaged(before.sum(axis=2) * after.sum(axis=2) - (before * after).sum(axis=2))
    is_alone = speaking_at_once(segmentation) == 1
    for first, end in runs(change > _CHANGE):
        is_alone[(first + end) // 2] = False
    spans: list[tuple[int, int]] = []
    for first, end in runs(is_alone).tolist():
        seconds = (end - first) * FRAME_S
        if seconds >= _SHORTEST_SNIPPET_S:
            spans += pairwise(np.linspace(first, end, 1 + max(1, round(seconds / WINDOW_S))).astype(int))
    return np.array(spans, np.int64).reshape(-1, 2)


def _votes(segmentation: Segmentation, spans: Ints) -> tuple[Floats, Floats]:
    """(snippets, snippets), twice: how far the windows that hold two snippets give them one local talker, and two.

    A snippet's vote grows with its length, up to a second.
    """
    same, both = np.zeros((2, len(spans), len(spans)))
    lengths = np.maximum(np.diff(spans), 1 / FRAME_S)
    for first, alone in zip(segmentation.firsts, segmentation.alone, strict=True):
        totals = np.vstack([np.zeros(alone.shape[1]), alone.cumsum(axis=0)])
        starts, ends = np.clip(spans - first, 0, len(alone)).T
        shares = (totals[ends] - totals[starts]) / lengths
        same += shares @ shares.T
        both += np.outer(shares.sum(axis=1), shares.sum(axis=1))
    return same, np.maximum(both - same, 0)
