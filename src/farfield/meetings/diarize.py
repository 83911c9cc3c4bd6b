"""Blind diarization: who speaks when in a recording of any length, with no geometry.

The recording is taken a stretch at a time, so that the memory stays the same. The talkers of each stretch are told
apart by their places and, within a place, by their voices. Voices and places then link them over the whole recording.
One channel has no places, and goes by the segmenter and the voices (see `one_channel`).
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from farfield.analysis.channels import array_channels
from farfield.arrays import Audio, Floats
from farfield.chain.meeting import MeetingRecording, MeetingStep
from farfield.errors import warn
from farfield.io.segments import Segment
from farfield.meetings.appearances import Appearance, Networks, find_appearances
from farfield.meetings.linking import link
from farfield.meetings.one_channel import Snippets, one_channel_talkers
from farfield.meetings.segmenter import segmenter
from farfield.meetings.stretch import Stretch, Times
from farfield.meetings.voices import STRANGERS_COSINE, voice_encoder, voice_likeness
from farfield.settings.parsing import require

_STRETCH_S = 160.0  # at most. Each talker needs a second of it in which nobody else speaks
_SHORTEST_STRETCH_S = 1.0
_SHORTEST_TURN_S = 0.25
_HOLD_S = 0.1  # by which a turn is lengthened, for its last sound is weak


@dataclass(frozen=True)
class Diarizer(MeetingStep):
    """`speakers` is how many talkers to find, if that many are there. Without it they are counted.

    `voices` turns on the segmenter and the voice encoder. `encoder` is an ONNX file in the place of the default one,
    and `strangers` its usual cosine between two people. A pause of up to `pause_s` seconds does not end a turn.
    """

    speakers: int | None = None
    voices: bool = True
    pause_s: float = 1.2
    encoder: str = ""
    strangers: float = 0.1

    def __post_init__(self) -> None:
        require(self.speakers is None or self.speakers >= 1, "speakers", "must be at least 1.")
        require(0 <= self.pause_s <= 10, "pause_s", "must be from 0 to 10 seconds.")
        require(-0.5 <= self.strangers <= STRANGERS_COSINE, "strangers", f"must be from -0.5 to {STRANGERS_COSINE}.")

    def fetch(self, *, download: bool = True) -> None:
        self._networks(self.speakers, download=download)

    def _networks(self, expected: int | None, *, download: bool) -> Networks | None:
        if not self.voices or expected == 1:
            return None
        return Networks(segmenter(download=download), voice_encoder(self.encoder, self.strangers, download=download))

    def apply(self, meeting: MeetingRecording) -> MeetingRecording:
        """The meeting with its turns. The user is told of what limits them."""
        networks = self._networks(self._expected_talkers(meeting), download=meeting.download)
        heard = _listened_to(meeting, networks)
        has_array, is_alone = any(each.has_array for each in heard), meeting.strands == 1
        if not has_array and is_alone and not meeting.changes_s and any(each.has_speech for each in heard):
            _warn_of_one_channel(meeting.key, has_voices=networks is not None)
        turns = self._turns(meeting, heard)
        if is_alone:
            _warn_of_count(meeting.key, {turn.speaker for turn in turns}, self.speakers)
        return replace(meeting, turns=turns, channels=meeting.channels if has_array else 1)

    def turns(self, meeting: MeetingRecording) -> list[Segment]:
        """The turns alone, with no warnings."""
        networks = self._networks(self._expected_talkers(meeting), download=meeting.download)
        return self._turns(meeting, _listened_to(meeting, networks))

    def _turns(self, meeting: MeetingRecording, heard: Sequence["_Heard"]) -> list[Segment]:
        """Their talkers are `<key>-speaker1` and so on, in the order in which they first speak."""
        spans = _talkers_spans(heard, self._expected_talkers(meeting))
        talkers = sorted(filter(None, (list(self._joined(own, meeting.seconds)) for own in spans)))
        return sorted(
            Segment(meeting.key, start, end, f"{meeting.key}-speaker{number}")
            for number, turns in enumerate(talkers, 1)
            for start, end in turns
        )

    def _expected_talkers(self, meeting: MeetingRecording) -> int | None:
        """A channel of a call has one talker, unless more are asked for than there are channels."""
        if meeting.strands == 1 or (self.speakers is None and meeting.channels > 1):
            return self.speakers
        return 1 + max(0, (self.speakers or 0) - meeting.strands)

    def _joined(self, spans: Floats, seconds: float) -> Iterator[tuple[float, float]]:
        """A talker's turns from their spans (spans, 2) of speech."""
        turns: list[list[float]] = []
        for start, end in sorted(spans.tolist()):
            if turns and start - turns[-1][1] <= max(self.pause_s, _HOLD_S):
                turns[-1][1] = max(turns[-1][1], end)
            else:
                turns.append([start, end])
        for start, end in turns:
            if end - start >= _SHORTEST_TURN_S:
                yield round(start, 2), min(round(end + _HOLD_S, 2), math.floor(100 * seconds) / 100)


@dataclass(frozen=True, eq=False)
class _Heard:
    """What is kept of a stretch: its talkers by their places, or else its `snippets` and how their frames are timed."""

    appearances: list[Appearance]
    snippets: Snippets | None
    times: Times
    has_array: bool

    @classmethod
    def of(cls, stretch: Stretch, networks: Networks | None) -> "_Heard":
        has_array, samples = stretch.audio.channels > 1, stretch.audio.samples[0]
        if networks and len(samples) and not has_array:
            snippets = Snippets.of(samples, networks.segmenter.segment(samples), networks.encoder)
            if len(snippets.groups):
                return cls([], snippets, stretch.times, has_array)
        return cls(list(find_appearances(stretch, networks)), None, stretch.times, has_array and len(samples) > 0)

    @property
    def has_speech(self) -> bool:
        return bool(self.appearances or self.snippets)


def _listened_to(meeting: MeetingRecording, networks: Networks | None) -> list[_Heard]:
    def heard(stretch: tuple[float, Audio]) -> _Heard:
        start, audio = stretch
        return _Heard.of(Stretch.of(start, array_channels(audio) if audio.channels > 1 else audio), networks)

    return list(meeting.each(heard, ((start, meeting.read(start, end)) for start, end in pairwise(_edges(meeting)))))


def _talkers_spans(stretches: Sequence[_Heard], expected: int | None) -> list[Floats]:
    """When each talker of the whole recording speaks (spans, 2)."""
    appearances = [appearance for each in stretches for appearance in each.appearances]
    numbers = [number for number, each in enumerate(stretches) for _ in each.appearances]
    by_voice = one_channel_talkers([(each.snippets, each.times) for each in stretches if each.snippets], expected)
    if by_voice and not any(each.has_array for each in stretches):
        # What only the voice activity detector has heard is too little to be a talker.
        spans = [[talker.spans] for talker in by_voice]
        for stray in appearances:
            spans[np.argmax([voice_likeness(stray.voice, talker.voice) for talker in by_voice])].append(stray.spans)
        return list(map(np.concatenate, spans))
    appearances += by_voice
    labels = link(appearances, numbers + [len(stretches)] * len(by_voice), expected)
    return [
        np.concatenate([appearances[number].spans for number in np.flatnonzero(labels == label)])
        for label in np.unique(labels)
    ]


def _edges(meeting: MeetingRecording) -> list[float]:
    """Those of the stretches. In each, the same recorders run."""
    changes_s = [0.0]
    for time_s in meeting.changes_s:
        if changes_s[-1] + _SHORTEST_STRETCH_S < time_s < meeting.seconds - _SHORTEST_STRETCH_S:
            changes_s.append(time_s)
    edges = [0.0]
    for start, end in pairwise([*changes_s, meeting.seconds]):
        edges += np.linspace(start, end, 1 + max(1, math.ceil((end - start) / _STRETCH_S)))[1:].round(2).tolist()
    return edges


def _warn_of_one_channel(recording: str, *, has_voices: bool) -> None:
    means = "Talkers are told apart by voice alone" if has_voices else "All speech gets one talker"
    warn(
        f"{recording} has one channel to use. {means}. Where several speak at once, nothing is separated, and "
        "the words of all but one are mostly lost.",
        once="diarizing one channel",
    )


def _warn_of_count(recording: str, talkers: Collection[str], expected: int | None) -> None:
    if not talkers:
        warn(f"{recording} seems to hold no speech: no turns were found.")
    elif expected is not None and len(talkers) < expected:
        warn(f"{recording}: {expected} speakers were asked for, but only {len(talkers)} could be told apart.")
