"""A word with its time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

PAUSE_S = 0.8  # ends a phrase
SENTENCE_ENDS = (".", "?", "!")


@dataclass(frozen=True)
class Word:
    """A recognised word. Times are in seconds, and `confidence` is from 0 to 1. They are None where unknown."""

    text: str
    start: float | None = None
    end: float | None = None
    confidence: float | None = None
    speaker: str | None = None

    def shifted(self, seconds: float) -> "Word":
        """The same word, so much later."""
        if self.start is None or self.end is None:
            return self
        return replace(self, start=self.start + seconds, end=self.end + seconds)


def phrases_of(words: Sequence[Word]) -> list[list[Word]]:
    """Words in a row, grouped at pauses and where the speaker changes."""
    phrases: list[list[Word]] = []
    for word in words:
        last = phrases[-1][-1] if phrases else None
        if last is None or last.speaker != word.speaker or (word.start or 0.0) - (last.end or 0.0) >= PAUSE_S:
            phrases.append([])
        phrases[-1].append(word)
    return phrases
