"""Scores of meetings: cpWER and tcpWER by meeteval (von Neumann et al., 2023), and DER by spyder.

Both packages have to be compiled, so they are the extra `meetings`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from farfield.errors import InputError, UnmetNeedError
from farfield.io.segments import Segment
from farfield.scoring.normalise import Normaliser, normalised
from farfield.scoring.per_utterance import Scored
from farfield.scoring.wer import Errors

DER_COLLAR_S = 0.25  # on each side of a true turn's start and end
TCPWER_COLLAR_S = 5.0  # as in CHiME-8
_MOST_SPEAKERS = 20
_UNMATCHED = "others"  # stands for the found talkers that no true one is left for


def require_scorers() -> None:
    if not (find_spec("meeteval") and find_spec("spyder")):
        raise UnmetNeedError(
            "Scoring meetings needs the extra `meetings`, and a C++ compiler to build it. Install it with:\n"
            '  pip install ".[meetings]"\nor, for the .venv of a checkout, with:\n  ./run.sh score --metric der --help'
        )


def _as_seglst(segments: Sequence[Segment], normaliser: Normaliser) -> Any:
    """meeteval's list of segments. Each is normalised on its own."""
    from meeteval.io import SegLST

    if (count := len({segment.speaker for segment in segments})) > _MOST_SPEAKERS:
        place = segments[0].where or segments[0].recording
        raise InputError(f"{place}: this meeting has {count} speakers, and meeteval scores at most {_MOST_SPEAKERS}.")
    return SegLST(
        [
            {
                "session_id": segment.recording,
                "speaker": segment.speaker,
                "start_time": segment.start,
                "end_time": segment.end,
                "words": " ".join(normalised(segment.words or (), normaliser)),
            }
            for segment in sorted(segments)
        ]
    )


def cp_scored(reference: Sequence[Segment], hypothesis: Sequence[Segment], normaliser: Normaliser) -> list[Scored]:
    """One meeting's errors for the cpWER: all words of each true talker against those of the found talker that fits.

    The last entry has the words of any found talkers that are left over. The `speaker` of all is the meeting, since
    that is the unit of the intervals.
    """
    from meeteval.wer import cp_word_error_rate

    meeting = reference[0].recording
    said, heard = _as_seglst(reference, normaliser), _as_seglst(hypothesis, normaliser)
    pairs = cp_word_error_rate(said, heard).assignment

    def words(segments: Any, speakers: Sequence[str | None]) -> list[str]:
        return [word for each in segments if each["speaker"] in speakers for word in each["words"].split()]

    scored = [
        Scored.of(f"{meeting}-{true}", meeting, words(said, [true]), words(heard, [found]))
        for true, found in sorted(pair for pair in pairs if pair[0] is not None)
    ]
    left_over = [found for true, found in pairs if true is None]
    return [*scored, Scored.of(f"{meeting}+{_UNMATCHED}", meeting, [], words(heard, left_over))]


def tcp_errors(
    reference: Sequence[Segment], hypothesis: Sequence[Segment], normaliser: Normaliser, collar_s: float
) -> Errors:
    """One meeting's errors for the tcpWER, in which a word is right only within `collar_s` of its true time."""
    from meeteval.wer import time_constrained_minimum_permutation_word_error_rate as tcp_word_error_rate

    rate = tcp_word_error_rate(_as_seglst(reference, normaliser), _as_seglst(hypothesis, normaliser), collar=collar_s)
    return Errors(rate.length, rate.insertions, rate.deletions, rate.substitutions)


@dataclass(frozen=True)
class DiarizationErrors:
    """Seconds of true speech that are scored, where overlap counts for each talker, and of each kind of error."""

    speech_s: float = 0.0
    missed_s: float = 0.0
    false_s: float = 0.0
    confused_s: float = 0.0

    @property
    def total_s(self) -> float:
        return self.missed_s + self.false_s + self.confused_s

    def __add__(self, other: "DiarizationErrors") -> "DiarizationErrors":
        return DiarizationErrors(
            self.speech_s + other.speech_s,
            self.missed_s + other.missed_s,
            self.false_s + other.false_s,
            self.confused_s + other.confused_s,
        )

    def __str__(self) -> str:
        return (
            f"%DER {100 * self.total_s / max(self.speech_s, 1e-9):.2f} [ {self.total_s:.2f} / {self.speech_s:.2f} s, "
            f"{self.missed_s:.2f} missed, {self.false_s:.2f} false, {self.confused_s:.2f} confused ]"
        )


def diarization_errors(
    reference: Sequence[Segment], hypothesis: Sequence[Segment], collar_s: float = DER_COLLAR_S
) -> DiarizationErrors:
    """One meeting's errors, with overlap, and over all the time in which either side has a turn."""
    from spyder import DER

    def turns(segments: Sequence[Segment]) -> list[tuple[str, float, float]]:
        return [(segment.speaker, segment.start, segment.end) for segment in segments if segment.end > segment.start]

    true, found = turns(reference), turns(hypothesis)
    if not true:
        return DiarizationErrors(false_s=sum(end - start for _, start, end in found))
    # spyder takes no empty hypothesis, so that is scored as the truth itself, to learn how much speech is missed.
    rates = DER(true, found or true, collar=collar_s)
    if not rates.duration:
        return DiarizationErrors()
    shares = (rates.miss, rates.falarm, rates.conf) if found else (1.0, 0.0, 0.0)
    return DiarizationErrors(rates.duration, *(share * rates.duration for share in shares))
