"""What a pipeline is told of people whose voices the user has given samples of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from farfield.chain.meeting import MeetingRecording
from farfield.chain.utterance import Utterance
from farfield.pipeline.cutting import PickStrands

NameTalkers = Callable[[Sequence[MeetingRecording]], list[MeetingRecording]]
"""Gives the talkers of a recording's strands their names."""


@dataclass(frozen=True)
class KnownVoices:
    """The `samples`, and the two uses of them that lie outside the steps.

    Those come as functions, so that no recipe's job depends on the code that compares voices.
    """

    samples: Sequence[Utterance] = ()
    name_talkers: NameTalkers = list
    pick_strands: PickStrands | None = None


NOBODY = KnownVoices()
