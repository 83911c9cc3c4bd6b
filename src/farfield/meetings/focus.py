"""The steps that keep one talker where another voice, such as a television's, sounds at the same time.

`mvdr` has one class for speech, and takes both voices for it. These steps come before it. Where they suppress a
voice they give one channel, which `mvdr` passes on. Any other audio they leave as it is.
"""

from collections.abc import Callable, Sequence
from contextvars import copy_context
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from farfield.arrays import Audio
from farfield.chain.recogniser import PROGRESS, Recogniser
from farfield.chain.step import Step
from farfield.chain.utterance import Parameters, Utterance
from farfield.errors import warn
from farfield.meetings.rivals import Rivals

_LEAST_S = 1.5  # of audio to tell sources apart in
_JUDGED_S = 5.0  # of each voice
_CLEAR_LEAD_DB = 4.0  # with which the first voice needs no judge
_CONFIDENCE_DB = 40.0  # what a mean confidence of 1 is worth, against one of 0


@dataclass(frozen=True)
class Focus(Step):
    """Keeps the most prominent voice, and all that take turns with it."""

    def process_all(self, utterances: Sequence[Utterance], parameters: Parameters) -> list[Utterance]:
        def focused(number: int, pieces: list[Audio]) -> list[Audio]:
            rivals = _rivals_at_once(pieces)
            if rivals is None:
                return pieces
            kept = rivals.taking_turns(rivals.prominences_db + parameters.get(f"verdict-{number}", 0))
            if len(kept) == len(rivals.voices):
                return pieces
            tell_of_suppression(utterances[0], "To keep another than the most prominent, give --voice FILE.")
            return rivals.only(kept)

        return by_array(utterances, focused)


@dataclass(frozen=True)
class JudgedFocus(Focus):
    """Where no voice is clearly the most prominent, the recogniser hears each one's beam, and its confidence counts.

    That is LIMABEAM's idea for a model that has no likelihoods: the best beam is the one that the recogniser likes.
    """

    def fit(self, utterances: Sequence[Utterance], recogniser: Recogniser) -> Parameters:
        verdicts = {}
        for number, group in enumerate(_arrays(utterances)):
            pieces = [utterance.audio for utterance in group]
            rivals = _rivals_at_once(pieces) if _can_be_told_apart(pieces) else None
            if rivals is not None and np.ptp(np.sort(rivals.prominences_db)[-2:]) < _CLEAR_LEAD_DB:
                beams = [rivals.excerpt(voice, _JUDGED_S) for voice in rivals.voices]
                confidences = [copy_context().run(_confidence, recogniser, beam) for beam in beams]
                verdicts[f"verdict-{number}"] = _CONFIDENCE_DB * np.array(confidences)
        return verdicts


def _rivals_at_once(pieces: list[Audio]) -> Rivals | None:
    """The voices in an array's audio, if some of them speak at once. What is cheap to see is looked at first."""
    if pieces[0].channels == 1:
        return None
    rivals = Rivals.among(pieces)
    return rivals if rivals.has_intruder and len(rivals.voices) > 1 else None


def _can_be_told_apart(pieces: Sequence[Audio]) -> bool:
    return sum(piece.seconds for piece in pieces) >= _LEAST_S and bool(pieces[0].samples.any())


def _arrays(utterances: Sequence[Utterance]) -> list[list[Utterance]]:
    """Runs of utterances that have the same channels."""
    groups = groupby(utterances, key=lambda each: (each.audio.channels, each.audio.rate, each.audio.samples.any()))
    return [list(group) for _, group in groups]


def by_array(utterances: Sequence[Utterance], change: Callable[[int, list[Audio]], list[Audio]]) -> list[Utterance]:
    """The utterances after `change`, which gets the number and the audio of each run of `_arrays`."""
    outputs: list[Utterance] = []
    for number, group in enumerate(_arrays(utterances)):
        pieces = [utterance.audio for utterance in group]
        if _can_be_told_apart(pieces):
            pieces = change(number, pieces)
        outputs += (replace(utterance, audio=piece) for utterance, piece in zip(group, pieces, strict=True))
    return outputs


def _confidence(recogniser: Recogniser, beam: Audio) -> float:
    """The mean confidence of the words in a beam, or 0 if it has none."""
    PROGRESS.set(lambda seconds: None)  # this is not the audio that the user waits for
    (transcript,) = recogniser.fresh().transcribe([Utterance("beam", beam)], timed=True)
    return float(np.mean([word.confidence or 0.0 for word in transcript.words] or [0.0]))


def tell_of_suppression(utterance: Utterance, advice: str = "") -> None:
    warn(
        f"Another voice, or a noise like one, is suppressed, first in or near {utterance.piece_of or utterance.key}. "
        f"--speakers auto gives all voices. {advice}".strip(),
        once="other voice",
    )
