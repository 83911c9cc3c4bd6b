"""Who speaks when in a simulated meeting."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from farfield.room.meeting import Meeting

LEAD_IN_S = 1.0
_PAUSE_S = (0.1, 1.0)  # between turns that do not overlap
OWN_PAUSE_S = 0.5  # at least, between two turns of one talker
_HEAD_START_S = 0.5  # of a turn, before another may fall into it
_OVERLAPPING_SHARE = 0.75  # of the turns
_TRIES = 40


@dataclass(frozen=True)
class Turn:
    """The utterance numbered `utterance` of the talker numbered `talker`."""

    talker: int
    utterance: int
    start: float
    end: float


def draw_turns(lengths_s: Sequence[Sequence[float]], meeting: Meeting, rng: np.random.Generator) -> list[Turn]:
    """Turns for the utterances of each talker, whose lengths are given. Of many draws, that nearest the overlap."""
    draws = [_timed(_order(lengths_s, rng), lengths_s, meeting, rng) for _ in range(_TRIES)]
    return min(draws, key=lambda turns: abs(overlap_share(turns) - meeting.overlap))


def overlap_share(turns: Sequence[Turn]) -> float:
    """Of the time in which anybody speaks, the share in which several do."""
    times = np.array([[turn.start, turn.end] for turn in turns]).ravel()
    order = np.argsort(times, kind="stable")
    speaking, lengths_s = np.cumsum(np.tile([1, -1], len(turns))[order])[:-1], np.diff(times[order])
    return float(lengths_s[speaking > 1].sum() / max(lengths_s[speaking > 0].sum(), 1e-9))


def _order(lengths_s: Sequence[Sequence[float]], rng: np.random.Generator) -> list[tuple[int, int]]:
    """Pairs of a talker and an utterance. Nobody follows themself while another has something left to say."""
    left = [rng.permutation(len(lengths)).tolist() for lengths in lengths_s]
    order: list[tuple[int, int]] = []
    while any(left):
        weights = np.array([len(utterances) for utterances in left], float)
        if order and weights.sum() > weights[order[-1][0]]:
            weights[order[-1][0]] = 0
        talker = int(rng.choice(len(left), p=weights / weights.sum()))
        order.append((talker, left[talker].pop()))
    return order


def _timed(
    order: Sequence[tuple[int, int]], lengths_s: Sequence[Sequence[float]], meeting: Meeting, rng: np.random.Generator
) -> list[Turn]:
    """Each turn starts after a pause, or early enough to make up for the overlap that is lacking so far.

    Only a reply may fall wholly within another turn, or be the third voice at one time.
    """
    turns: list[Turn] = []
    spoken_s = overlapped_s = 0.0
    for talker, utterance in order:
        length_s = lengths_s[talker][utterance]
        spoken_s += length_s
        start = LEAD_IN_S
        if turns:
            *others, floor_holder = sorted(turns, key=lambda turn: turn.end)
            lacking_s = meeting.overlap / (1 + meeting.overlap) * spoken_s - overlapped_s
            is_reply = length_s <= meeting.reply_s
            if lacking_s > 0 and (is_reply or rng.random() < _OVERLAPPING_SHARE):
                start = floor_holder.end - lacking_s * rng.uniform(0.6, 1.6) - (length_s if is_reply else 0)
            else:
                start = floor_holder.end + rng.uniform(*_PAUSE_S)
            earliest = [turn.end + OWN_PAUSE_S for turn in turns if turn.talker == talker]
            if not is_reply:
                earliest += [floor_holder.end + _HEAD_START_S - length_s, *(turn.end for turn in others)]
            start = max(start, floor_holder.start + _HEAD_START_S, *earliest)
            overlapped_s += max(0.0, min(floor_holder.end, start + length_s) - start)
        turns.append(Turn(talker, utterance, round(start, 2), round(round(start, 2) + length_s, 2)))
    return turns
