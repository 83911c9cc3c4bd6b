"""A stream of audio in, phrases out."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby
from string import punctuation

import numpy as np

from farfield.analysis import pauses
from farfield.arrays import Audio, Floats
from farfield.errors import InputError, muted, warn
from farfield.io.words import Word
from farfield.live.endpoints import TICK_S, UNTRUSTED_S, Ending, Endpointer
from farfield.live.options import Live
from farfield.live.window import WindowReader, middle_s

_STEADY_DB = 4.0  # a stretch whose level stays within this is the room's own noise
_HEARD_AGAIN_S = 1.0  # at most, of the audio between the last word and the cut
_TIMING_S = 0.3  # by which two passes may differ on the time of a word
_PROVISIONAL_S = 6.0
_COLLECTED_EVERY_S = 20.0
_NO_NEWS = ("one channel", "wpe", "mvdr")  # warnings of audio that is too short or too narrow for a method

Labeller = Callable[[Audio, Sequence[Word]], list[Word]]
"""Gives speakers to the new words of a window."""


@dataclass(frozen=True)
class Phrase:
    """Some words of one speaker. Times are seconds of the stream, which was at `heard` when they were given out."""

    words: tuple[Word, ...]
    heard: float

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)

    @property
    def speaker(self) -> str | None:
        return self.words[0].speaker

    @property
    def start(self) -> float:
        return self.words[0].start or 0.0

    @property
    def end(self) -> float:
        return self.words[-1].end or 0.0


class Session:
    """All that it decides, it decides at fixed ticks of the stream, so the size of the blocks does not matter.

    While it `is_hurried`, it uses the `cheap` reader and no earlier speech. That reader also gets a window at which
    the other fails.
    """

    def __init__(
        self, rate: int, options: Live, reader: WindowReader, cheap: WindowReader, labeller: Labeller | None = None
    ) -> None:
        self.is_hurried = False
        self.timed = reader.timed
        self._has_worked = False
        self._rate = rate
        self._options = options
        self._reader = reader
        self._cheap = cheap
        self._labeller = labeller
        self._endpointer = Endpointer(options)
        self._unheard: list[Floats] = []  # less than a tick
        self._pending: list[Floats] = []  # heard, but not yet given out
        self._earlier: Floats | None = None  # the latest stretches that had words, end to end
        self._given = 0  # samples
        self._collected_s = 0.0
        self._last_word = ""  # that was given out, by the last pass
        self._owes_words = False  # the last pass has found some after its cut

    @property
    def seconds(self) -> float:
        """How much of the stream it has heard."""
        return (self._given + _length(self._pending)) / self._rate

    def push(self, samples: Floats) -> Iterator[Phrase]:
        """Take the next samples (channels, samples), and yield each phrase that they end."""
        tick = round(TICK_S * self._rate)
        self._unheard.append(samples)
        if _length(self._unheard) < tick:
            return
        unheard = np.hstack(self._unheard)
        whole = unheard.shape[1] // tick * tick
        self._unheard = [unheard[:, whole:].copy()]
        for first in range(0, whole, tick):
            self._pending.append(unheard[:, first : first + tick].copy())
            self._endpointer.hear(Audio(self._pending[-1], self._rate))
            if ending := self._endpointer.ending(words_wait=self._owes_words):
                yield from self._given_out(ending)

    def finish(self) -> list[Phrase]:
        """The phrases of all that is left."""
        self._pending, self._unheard = [*self._pending, *self._unheard], []
        return self._given_out(self._endpointer.finish()) if _length(self._pending) else []

    def provisional(self) -> str:
        """A cheap guess at the last words of the phrase that is being spoken. It changes nothing."""
        if not self._endpointer.has_speech:
            return ""
        latest = Audio(np.hstack(self._pending)[:, -round(_PROVISIONAL_S * self._rate) :], self._rate)
        with muted(_NO_NEWS), suppress(InputError):  # which is told when the phrase has ended
            words = self._cheap.words(latest, (0.0, latest.seconds), 0.0, is_doubtful=False)
            return " ".join(word.text for word in words)
        return ""

    def _given_out(self, ending: Ending) -> list[Phrase]:
        """The phrases before a cut. What lies after it stays pending."""
        pending = Audio(np.hstack(self._pending), self._rate)
        lead = self._lead_for(pending)
        window = Audio(np.hstack([lead.samples, pending.samples]), self._rate)
        cut_s = window.seconds - ending.back_s
        words: list[Word] = []
        is_doubtful = self._reader.pipeline.vad and not (ending.has_speech or self._owes_words)
        if not (is_doubtful and _is_steady(pending)):
            words = self._words(window, (lead.seconds, cut_s), is_doubtful=is_doubtful)
            words = new_words(words, lead.seconds, self._last_word if self.timed else "")
            found = len(words)
            if self.timed and ending.back_s:
                words, cut_s = _before_cut(words, cut_s, window.seconds)
            self._owes_words = len(words) < found
        self._last_word = words[-1].text if words else ""
        if words and self._labeller:
            words = self._labeller(window, words)
        start_s, heard_s = self._given / self._rate, self.seconds
        words = [word.shifted(start_s - lead.seconds) for word in _within(words, lead.seconds, window.seconds)]
        self._move_on(pending, max(0, round(cut_s * self._rate) - lead.length), had_words=bool(words))
        phrases = [Phrase(tuple(own), heard_s) for _, own in groupby(words, key=lambda word: word.speaker)]
        return sorted(phrases, key=lambda phrase: phrase.start)

    def _words(self, window: Audio, new_s: tuple[float, float], *, is_doubtful: bool) -> list[Word]:
        """A failure does not end the stream, unless nothing has worked yet, or there is no other way to try."""
        for reader in (self._cheap if self.is_hurried else self._reader, self._cheap):
            try:
                with muted(_NO_NEWS):
                    words = reader.words(window, new_s, self._options.context_s, is_doubtful=is_doubtful)
            except InputError as error:
                if not self._has_worked or self._cheap is self._reader:
                    raise
                warn(f"at {self.seconds:.0f} s: {error}")
            else:
                self._has_worked = True
                return words
        warn(f"any words from {self._given / self._rate:.0f} to {self.seconds:.0f} s are missing.")
        return []

    def _lead_for(self, pending: Audio) -> Audio:
        """The earlier speech that goes before it in the window."""
        if self._earlier is None or self.is_hurried:
            return Audio(pending.samples[:, :0], self._rate)
        wanted = round(max(self._options.window_s - pending.seconds, self._options.context_s) * self._rate)
        return Audio(self._earlier[:, max(0, self._earlier.shape[1] - wanted) :], self._rate)

    def _move_on(self, pending: Audio, done: int, *, had_words: bool) -> None:
        if had_words:
            earlier = [] if self._earlier is None else [self._earlier]
            kept = 1 + round(max(self._options.window_s, self._options.context_s) * self._rate)
            self._earlier = np.hstack([*earlier, pending.samples[:, :done]])[:, -kept:]
        self._pending = [pending.samples[:, done:]]
        self._given += pending.length - _length(self._pending)
        if self.seconds >= self._collected_s + _COLLECTED_EVERY_S:
            # A reader and its layouts refer to each other, and hold their window. The collector counts objects and
            # not bytes, so by itself it would let gigabytes of those wait.
            gc.collect()
            self._collected_s = self.seconds


def _length(blocks: Sequence[Floats]) -> int:
    return sum(block.shape[1] for block in blocks)


def _is_steady(audio: Audio) -> bool:
    levels_db = pauses.levels_db(audio)
    return not len(levels_db) or bool(np.ptp(levels_db) < _STEADY_DB)


def new_words(words: Sequence[Word], start_s: float, last_word: str) -> list[Word]:
    """Those from `start_s` on. The pass before has ended there with `last_word`, which this one may time later.

    If this one hears that word on both sides, it was said twice.
    """

    def is_last(word: Word) -> bool:
        return word.text.strip(punctuation).casefold() == last_word.strip(punctuation).casefold()

    old = [word for word in words if middle_s(word) < start_s]
    new = [word for word in words if middle_s(word) >= start_s]
    is_repeat = new and is_last(new[0]) and (new[0].start or 0.0) < start_s + _TIMING_S
    return new[1:] if is_repeat and not any(map(is_last, old[-1:])) else new


def _before_cut(words: Sequence[Word], cut_s: float, present_s: float) -> tuple[list[Word], float]:
    """The words that are given out now, and the time from which the next pass takes over.

    That is the end of the last of them, if it is near, so that the next pass repeats none, and can add one that this
    has missed. A word that reaches into the cut shows that the detector has taken faint speech for a pause.
    """
    if any((word.end or 0.0) > cut_s for word in words):
        cut_s = min(cut_s, present_s - UNTRUSTED_S)
    before = [word for word in words if middle_s(word) < cut_s]
    return before, max([cut_s - _HEARD_AGAIN_S, *(word.end or 0.0 for word in before)])


def _within(words: Sequence[Word], start_s: float, end_s: float) -> list[Word]:
    """A word's start may have been placed in the earlier speech, which is from another time."""
    return [replace(word, start=max(word.start or 0.0, start_s), end=min(word.end or 0.0, end_s)) for word in words]
