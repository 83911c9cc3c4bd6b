"""Who speaks when in a meeting that is held as people hold them, with turns that are cut from read speech at words.

The figures are those of the 136 training meetings of the AMI corpus (Carletta et al., 2005), in the turns of Landini
et al. (2022). A turn either takes the floor, or is a reply that lies wholly within the floor holder's turn.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from farfield.arrays import Floats
from farfield.room.meeting import Meeting
from farfield.room.schedule import LEAD_IN_S, OWN_PAUSE_S, Turn, overlap_share

_QUANTILES = (0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99)


@dataclass(frozen=True)
class _Transition:
    """A way in which the floor is taken: its share of all, and in seconds the `_QUANTILES` of the gap and the turn."""

    share: float
    gaps_s: tuple[float, ...]
    lengths_s: tuple[float, ...]


_HOLD = _Transition(0.20, (0.27, 0.97, 1.22, 1.63, 2.51, 4.4, 14.55), (0.2, 0.61, 1.48, 4.18, 10.98, 22.05, 46.28))
_SWITCH = _Transition(0.45, (0.01, 0.12, 0.29, 0.63, 1.25, 2.4, 9.79), (0.16, 0.33, 0.72, 2.15, 5.34, 11.26, 32.98))
_INTERRUPTION = _Transition(  # its gap is an overlap
    0.35, (0.01, 0.11, 0.32, 0.72, 1.34, 2.22, 5.05), (0.26, 1.04, 2.05, 4.06, 8.13, 14.99, 38.71)
)
_REPLY_LENGTHS_S = (0.12, 0.22, 0.3, 0.46, 0.98, 1.86, 4.45)
_REPLIES_A_SECOND = 0.097  # of the floor holder's speech
_USUAL_OVERLAP = 0.134
_EVENNESS = 3.0  # of the Dirichlet distribution that gives four talkers 12, 19, 28 and 41 % of the speech
_SHORTEST_S = 0.25  # a shorter word of read speech is no word when it is cut out
_LENGTH_TOLERANCE = 0.25  # within this share of its drawn length, a turn ends at the longest pause
_TRIES = 40


@dataclass(frozen=True)
class Conversation:
    """`words[talker][turn.utterance]` is the range of that talker's words which a turn says."""

    turns: list[Turn]
    words: list[list[range]]


def draw_conversation(word_times: Sequence[Floats], meeting: Meeting, rng: np.random.Generator) -> Conversation:
    """Each talker has words (words, 2) to say, timed in seconds. Of many draws, it is that nearest the overlap.

    More or less overlap than AMI's comes from more or fewer interruptions and replies, and from their lengths.
    """
    liveliness = meeting.overlap / _USUAL_OVERLAP
    draws = [_Table(word_times, meeting, liveliness * rng.uniform(0.7, 1.6), rng).held() for _ in range(_TRIES)]
    return min(
        draws, key=lambda each: (sum(not own for own in each.words), abs(overlap_share(each.turns) - meeting.overlap))
    )


@dataclass
class _Table:
    """The talkers around a table, and what they have said so far."""

    word_times: Sequence[Floats]
    meeting: Meeting
    liveliness: float  # 1 is as in AMI
    rng: np.random.Generator
    turns: list[Turn] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._words: list[list[range]] = [[] for _ in self.word_times]
        self._eagerness = self.rng.dirichlet(np.full(len(self.word_times), _EVENNESS))
        others_s = sum(times[-1, 1] for times in self.word_times[:-1])  # which may run out before the time is up
        latest_s = min(0.8 * self.meeting.seconds, 0.5 * others_s)
        self._quiet_times_s = sorted(self.rng.uniform(0, latest_s, self.meeting.quiet_turns))
        if self.meeting.quiet_turns:
            self._eagerness[-1] = 0

    def held(self) -> Conversation:
        """Until the time is up, or fewer than two have words left."""
        floor = self._say(int(self._eagerness.argmax()), LEAD_IN_S, self._drawn(_INTERRUPTION.lengths_s))
        while floor.end < self.meeting.seconds and self._have_words().sum() >= min(2, len(self.word_times)):
            self._reply_to(floor)
            floor = max(self.turns, key=lambda turn: turn.end)
            following = self._take_floor(floor)
            if following is None:
                break
            floor = max(floor, following, key=lambda turn: turn.end)
        return Conversation(sorted(self.turns, key=lambda turn: turn.start), self._words)

    def _take_floor(self, floor: Turn) -> Turn | None:
        if self._quiet_times_s and self._quiet_times_s[0] < floor.end and self._have_words()[-1]:
            del self._quiet_times_s[0]
            start = floor.end + self._drawn(_SWITCH.gaps_s)
            return self._say(len(self._words) - 1, start, self._drawn(_INTERRUPTION.lengths_s))
        transitions = (_HOLD, _SWITCH, _INTERRUPTION)
        odds = np.array([_HOLD.share, _SWITCH.share, _INTERRUPTION.share * self.liveliness])
        transition = transitions[self.rng.choice(3, p=odds / odds.sum())]
        gap_s = self._drawn(transition.gaps_s)
        start = floor.end + gap_s
        if transition is _INTERRUPTION:
            start = max(floor.end - gap_s * max(self.liveliness, 1), floor.start + _SHORTEST_S)
        holds = transition is _HOLD and self._have_words()[floor.talker] and self._eagerness[floor.talker]
        talker = floor.talker if holds else self._free_talker(start, besides=floor.talker)
        if talker is None:
            start = floor.end + max(gap_s, OWN_PAUSE_S)
            talker = self._free_talker(start)
        return None if talker is None else self._say(talker, start, self._drawn(transition.lengths_s))

    def _reply_to(self, floor: Turn) -> None:
        count = self.rng.poisson(_REPLIES_A_SECOND * self.liveliness * (floor.end - floor.start))
        for start in sorted(self.rng.uniform(floor.start, floor.end, count)):
            length_s = self._drawn(_REPLY_LENGTHS_S) * max(self.liveliness, 1) ** 0.5
            if (talker := self._free_talker(start)) is not None:
                self._say(talker, start, min(length_s, floor.end - start))

    def _free_talker(self, start: float, besides: int | None = None) -> int | None:
        """One who has words left, and has been silent for a moment."""
        odds = self._eagerness * self._have_words()
        odds[[turn.talker for turn in self.turns if turn.end + OWN_PAUSE_S > start + 1e-6]] = 0
        if besides is not None:
            odds[besides] = 0
        return int(self.rng.choice(len(odds), p=odds / odds.sum())) if odds.any() else None

    def _next_word(self, talker: int) -> int:
        return self._words[talker][-1].stop if self._words[talker] else 0

    def _have_words(self) -> np.ndarray:
        return np.array([self._next_word(talker) < len(times) for talker, times in enumerate(self.word_times)])

    def _say(self, talker: int, start: float, length_s: float) -> Turn:
        """The talker's next words, for about so long."""
        first = self._next_word(talker)
        starts_s, ends_s = self.word_times[talker][first:].T
        lengths_s, pauses_s = ends_s - starts_s[0], np.append(starts_s[1:] - ends_s[:-1], 1)
        misses = np.where(lengths_s >= _SHORTEST_S, np.abs(lengths_s / max(length_s, _SHORTEST_S) - 1), np.inf)
        is_near = misses <= _LENGTH_TOLERANCE
        last = int(np.argmax(np.where(is_near, pauses_s, -1) - 1e-3 * misses) if is_near.any() else misses.argmin())
        start = round(float(start), 2)
        self.turns.append(Turn(talker, len(self._words[talker]), start, round(start + float(lengths_s[last]), 2)))
        self._words[talker].append(range(first, first + last + 1))
        return self.turns[-1]

    def _drawn(self, quantiles_s: Sequence[float]) -> float:
        return float(np.exp(np.interp(self.rng.random(), _QUANTILES, np.log(quantiles_s))))
