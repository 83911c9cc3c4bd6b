"""Giving the words of one channel to its talkers.

Nothing can be separated on one channel, and cutting it into turns would cut words. So it is recognised as a whole,
and its words go to the turns in which they were said.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from farfield.chain.recogniser import Transcript
from farfield.errors import InputError
from farfield.io.datadir import Item, Recording
from farfield.io.segments import Segment, items_of, segment_of
from farfield.io.tracks import Track
from farfield.io.words import SENTENCE_ENDS, Word
from farfield.pipeline.cutting import Cut
from farfield.pipeline.results import Recognised

_RUNS_ON_S = 0.25  # a word that follows another within this, in mid-sentence, is likely the same talker's
_RUN_ON_BONUS = 0.6  # in shares of a word that lie in a turn
_SHORT_TURN_BONUS = 0.1


@dataclass(frozen=True)
class Unsplit:
    """One channel as a `whole`, and the `turns` that were found in it, in the order of time.

    `track` gives its audio, unless that is in a file of its own.
    """

    whole: Item
    turns: Sequence[Item]
    track: Callable[[], Track] | None = None


def in_turns(parts: Iterable[Recognised], turns: Sequence[Item], unheard: int = 1) -> Iterator[Recognised]:
    """The turns with their words, from the `parts` of their channel. Each comes as soon as those before it are done.

    No word is lost, even if the parts break off. One that lies in no turn goes to the nearest, which is lengthened to
    hold it. If there is no turn at all, the words go to a talker of the number `unheard`.
    """
    talk = _Talk(turns) if turns else None
    try:
        for part in parts:
            if talk is None and part.words:
                talk = _Talk([_turn_at(part.words[0], part.item.recording, unheard)])
            if talk is not None:
                for word in part.words:
                    talk.add(word)
                yield from talk.ready(np.inf if part.is_last else part.rest_s)
    except (KeyboardInterrupt, InputError, OSError, MemoryError):
        yield from talk.left_over() if talk else ()
        raise
    yield from talk.left_over() if talk else ()


def _turn_at(word: Word, recording: Recording, talker: int) -> Item:
    key, start = recording.key, word.start or 0.0
    (turn,) = items_of([Segment(key, start, start + 0.01, f"{key}-speaker{talker}")], {key: recording})
    return turn


class _Talk:
    """Turns that are being filled with words, in the order of time."""

    def __init__(self, turns: Sequence[Item]) -> None:
        self._turns = list(turns)
        self._starts, self._ends = np.array([[turn.start, segment_of(turn).end] for turn in turns]).T
        self._waiting: list[list[Word]] = [[] for _ in turns]
        self._first_open = 0
        self._last: tuple[int, Word] | None = None

    def add(self, word: Word) -> None:
        start, end = word.start or 0.0, word.end or 0.0
        shared_s = np.minimum(self._ends, end) - np.maximum(self._starts, start)  # below 0, it is the distance
        scores = np.where(shared_s > 0, shared_s / max(end - start, 1e-3), shared_s)
        # Of two turns that hold a word, the shorter has fewer others to show for itself.
        scores += _SHORT_TURN_BONUS / (1 + self._ends - self._starts)
        if self._last is not None:
            number, before = self._last
            runs_on = start - (before.end or 0.0) < _RUNS_ON_S and not before.text.endswith(SENTENCE_ENDS)
            scores[number] += _RUN_ON_BONUS * runs_on
        number = self._first_open + int(scores[self._first_open :].argmax())
        turn = self._turns[number]
        self._turns[number] = replace(turn, start=min(turn.start, start), end=max(segment_of(turn).end, end))
        self._waiting[number].append(word)
        self._last = number, word

    def ready(self, rest_s: float) -> Iterator[Recognised]:
        """What can be given out, if no word is to come before `rest_s`."""
        latest_end_s = self._ends[self._starts < rest_s].max(initial=0)
        while self._first_open < len(self._turns):
            number = self._first_open
            is_done = rest_s == np.inf or self._ends[number] < min(rest_s, latest_end_s)
            turn, words, self._waiting[number] = self._turns[number], self._waiting[number], []
            if is_done or words:
                heard = Transcript(tuple(word.shifted(-turn.start) for word in words))
                later_s = min([rest_s, *(later.start for later in self._turns[number + 1 : number + 2])])
                yield Recognised(turn, [(Cut(), heard)], is_turn=True, is_last=is_done, rest_s=later_s)
            if not is_done:
                return
            self._first_open += 1

    def left_over(self) -> list[Recognised]:
        """The turns that words have reached but that are not done, when no more will come."""
        reached_s = (self._last[1].end or 0.0) if self._last else 0.0
        return [turn for turn in self.ready(np.inf) if turn.start < reached_s]
