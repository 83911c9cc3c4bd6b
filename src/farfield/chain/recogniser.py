"""What every recogniser does, whatever its kind: it turns utterances into transcripts."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from farfield.chain.utterance import Utterance
from farfield.io.words import Word

if TYPE_CHECKING:
    from farfield.hmm.alternatives import Alternatives


@dataclass(frozen=True)
class Transcript:
    """The words of one utterance, with times from its start.

    `complete` is false if the recogniser gave up before the end. `remark` tells the user why words may be
    missing, and continues a sentence that starts with the utterance's id.
    """

    words: tuple[Word, ...] = ()
    complete: bool = True
    remark: str = ""
    alternatives: "Alternatives | None" = None  # of a GMM-HMM that was asked for times

    @property
    def texts(self) -> list[str]:
        return [word.text for word in self.words]


NO_SPEECH = Transcript(remark="holds no speech, and has no words.")
OTHER_LANGUAGE = (
    "is hard for the model to understand, so words may be missing or made up. If it is in a language that the model "
    "does not know, name that with --language, as in --language ja, and leave --model out."
)


PROGRESS: ContextVar[Callable[[float], object]] = ContextVar("progress", default=lambda seconds: None)
"""A slow recogniser tells this function of each stretch of audio that it has finished, in seconds."""


class Recogniser(ABC):
    """The end of a chain. A new kind of recogniser defines `rate` and `transcribe`, and may leave the rest."""

    vad = True
    """Whether what seems to hold no speech is kept from it."""

    adapts = False
    """Whether it learns of the speaker from all the speech that it is given, as by a cepstral mean."""

    times_words = True
    """False for one that proves, once it is loaded, to give no times though its kind does."""

    @property
    @abstractmethod
    def rate(self) -> int:
        """The sample rate that it works at."""

    @abstractmethod
    def transcribe(self, utterances: Sequence[Utterance], *, timed: bool = False) -> list[Transcript]:
        """One transcript for each of one speaker's utterances. `timed` asks for all beyond the bare words: their
        times and confidences, and from a GMM-HMM the `alternatives`.

        Pieces of a long recording that continue each other may be recognised as one. Their words then all
        go to the first piece.
        """

    def fresh(self) -> Self:
        """The recogniser for another batch of utterances. One that caches features starts with empty caches."""
        return self

    def warm_up(self, utterances: Sequence[Utterance]) -> None:  # noqa: B027
        """Do what is done only at the first use, so that the table of costs does not charge it to a system."""

    def prepare_search(self, utterances: Sequence[Utterance]) -> None:  # noqa: B027
        """Do the work that comes before the last search, so that the search can be timed alone."""

    def warn_of_unknown_words(self, utterances: Sequence[Utterance]) -> None:  # noqa: B027
        """Tell the user if the speech seems to lie outside a closed vocabulary."""
