"""What passes along a chain."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from farfield.arrays import Audio, Floats

Parameters = dict[str, Floats]
"""What a step has learnt, as named vectors and matrices. It is stored as a Kaldi archive."""
PARAMETERS_FILE = "parameters.ark"

ALL_SPEAKERS = "all-speakers"
"""Stands for a speaker's id in parameters that were learnt from all enrolled speakers together."""


@dataclass(frozen=True, eq=False)
class Utterance:
    """One utterance's audio, as the steps so far have left it, under its id `key`.

    The optional fields are filled only for systems that declare a need of them.
    """

    key: str
    audio: Audio
    others: tuple[Audio, ...] = ()  # further streams, such as the beams of sub-arrays
    words: tuple[str, ...] | None = None  # of enrolment and training speech
    position: str | None = None
    array: Audio | None = None  # the microphones as they were before a step made one channel of them
    truth: Floats | None = field(default=None, repr=False)  # the simulator's parameters for every 10 ms
    true_words: tuple[str, ...] | None = None  # of scored speech, for an oracle
    scene: Mapping[str, Any] = field(default_factory=dict, repr=False)  # by the names of `entry.SCENE_NEEDS`
    continues: bool = False  # it is a piece of a long recording, and starts where the utterance before it ends
    piece_of: str | None = None  # the id of that long recording

    @property
    def streams(self) -> tuple[Audio, ...]:
        return self.audio, *self.others


@dataclass(frozen=True, eq=False)
class SpeakerBatch:
    """Utterances of one speaker that are in memory together, and that speaker's enrolment speech."""

    speaker: str
    utterances: list[Utterance]
    enrolment: list[Utterance] = field(default_factory=list)


def under(prefix: str, parameters: Parameters) -> Parameters:
    """The parameters whose names start with `prefix/`, without that start."""
    start = f"{prefix}/"
    return {name.removeprefix(start): value for name, value in parameters.items() if name.startswith(start)}


def prefixed(prefix: str, parameters: Parameters) -> Parameters:
    """The parameters with `prefix/` before their names: the inverse of `under`."""
    return {f"{prefix}/{name}": value for name, value in parameters.items()}
