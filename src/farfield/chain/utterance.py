"""What passes along a chain."""

from dataclasses import dataclass, field

from farfield.arrays import Audio, Floats

Parameters = dict[str, Floats]
"""What a step has learnt, as named vectors and matrices. It is stored as a Kaldi archive."""


@dataclass(frozen=True, eq=False)
class Utterance:
    """The optional fields are filled only for systems that declare a need of them."""

    key: str
    audio: Audio
    others: tuple[Audio, ...] = ()  # further streams, such as the beams of sub-arrays
    words: tuple[str, ...] | None = None  # of enrolment and training speech
    position: str | None = None
    original: Audio | None = None  # all microphones, before any step
    truth: Floats | None = field(default=None, repr=False)  # the simulator's parameters of each frame

    @property
    def streams(self) -> tuple[Audio, ...]:
        return self.audio, *self.others
