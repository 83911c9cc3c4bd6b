"""What of a test set is scored, as the configuration gives it."""

from dataclasses import dataclass
from typing import Literal

from farfield.settings.parsing import require

DIGITS = ("ZERO", "OH", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE")


@dataclass(frozen=True)
class Task:
    """`enrolment` sets some of each speaker's utterances aside; `words` cuts isolated words from them.

    `on-topic` and `off-topic` score half of the utterances that are mostly `vocabulary`, and enrol with
    the other half or with as many of the rest. `strings` scores all that are wholly of it, and enrols with the rest.
    `joined` runs each speaker's utterances together, into ones of `seconds` or more.
    """

    kind: Literal["enrolment", "on-topic", "off-topic", "strings", "words", "joined"] = "enrolment"
    summary: str = ""
    utterances: int | None = None
    seconds: float | None = None
    keep: int = 3  # utterances of each speaker that are always scored
    vocabulary: tuple[str, ...] = DIGITS  # where the corpus lacks these, its ten commonest words
    pick: Literal["vocabulary", "others", "all"] = "vocabulary"  # which words are cut
    min_seconds: float = 0.0  # only words at least this long are cut
    aligner: str = "tri1"
    limit: int | None = None  # cut only so many words, or score only so many utterances
    calibration: str = ""  # the task whose training words measure the positions
    takes: int = 1  # of each word that is cut. A room with `areas: {per: take}` plays them in its areas in turn
    spare: bool = False  # enrol with the utterances that LibriSpeech has beyond the set's, and score the set's

    def __post_init__(self) -> None:
        if self.kind == "enrolment":
            amount = self.utterances or self.seconds or 0
            require(amount > 0, "utterances", "give the enrolment speech in `utterances` or in `seconds`.")
        if self.kind == "joined":
            require((self.seconds or 0) > 0, "seconds", "give the length to which utterances are joined.")
            require(self.limit is None, "limit", "joined utterances are all scored.")
        require(self.min_seconds >= 0, "min_seconds", "cannot be negative.")
        require(1 <= self.takes <= 400, "takes", "must be from 1 to 400.")
        require(self.limit is None or self.limit >= 1, "limit", "must be at least 1.")
        require(self.keep >= 1, "keep", "must be at least 1.")

    @property
    def has_own_audio(self) -> bool:
        """Whether it makes a data dir of new utterances. The other kinds only divide those of the set."""
        return self.kind in ("words", "joined")
