"""From a recording of several talkers to turns of one each, which any system and model can follow."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from farfield.analysis.strands import Layout
from farfield.arrays import Audio, Read
from farfield.chain.entry import CHECKED_ARRAY, System, finds_turns
from farfield.chain.loading import make_meeting_step
from farfield.chain.meeting import MeetingRecording, Part
from farfield.cores import map_in_order
from farfield.io import atomic, recordings
from farfield.io.datadir import Item, Recording, stored_item
from farfield.io.segments import Segment, cut_to, items_of, segment_of, write_meetings
from farfield.io.tracks import Track
from farfield.pipeline.attribution import Unsplit
from farfield.pipeline.known_voices import NameTalkers
from farfield.pipeline.reading import AudioReader

_LISTENED_S = 30.0  # read of a turn at a time
_MOST_THREADS = 2
_MOST_CHANNELS = 8  # over all threads: a block takes up to 0.15 GB for each


@dataclass(frozen=True)
class Separated:
    """A recording's `turns` in the order of time, and as `outputs` the same turns in their talkers' tracks.

    A track is as long as the recording, so the times are the same. With no separation, the outputs are the turns.
    Where turns were found in strands of one channel, `unsplit` has each of those.
    """

    recording: Recording
    turns: list[Item]
    outputs: list[Item]
    seconds: float
    unsplit: Sequence[Unsplit] = ()

    @property
    def has_tracks(self) -> bool:
        return self.outputs is not self.turns


def by_meeting(items: Iterable[Item]) -> list[list[Item]]:
    """The items of each recording, in the order in which the recordings first appear."""
    grouped: dict[Recording, list[Item]] = {}
    for item in items:
        grouped.setdefault(item.recording, []).append(item)
    return list(grouped.values())


class Separation:
    """A system's steps for meetings. Tracks wait in nameless files in `scratch`, or in the temporary folder."""

    def __init__(
        self,
        links: System,
        *,
        cores: int = 1,
        download: bool = True,
        scratch: Path | None = None,
        name_talkers: NameTalkers = list,
    ) -> None:
        self._name_talkers = name_talkers
        self._links = links
        self._steps = [make_meeting_step(link) for link in links]
        self._cores = cores
        self._download = download
        self._scratch = scratch

    def separate(
        self, items: Sequence[Item], reader: AudioReader, *, takes_unsplit: Callable[[], bool] = bool
    ) -> Separated:
        """One recording, whose turns are the `items` unless a step finds them. It is never resampled upward.

        Where it has `unsplit` channels, a caller who says that it `takes_unsplit` gets no tracks.
        """
        items = [replace(item, channel=None) for item in items]  # each talker's own channel is found below
        recording = items[0].recording
        whole, rate = recordings.whole_of(recording), recordings.rate_of(recording)
        rate = min(rate, reader.rate or rate)
        reader = replace(reader, rate=rate, needs={CHECKED_ARRAY})
        layout = reader.layout(whole)
        seconds = layout.seconds if layout else recordings.seconds(whole)
        given = [] if finds_turns(self._links) else _cut_to(_in_order_of_time(items), seconds)
        strands = self._strands(whole, seconds, layout, reader)
        strands = _with_given_turns(strands, [segment_of(reader.on_its_clock(turn)) for turn in given])
        for link, step in zip(self._links, self._steps, strict=True):
            strands = [step.apply(strand) for strand in strands]
            if link.entry.slot == "turns":
                strands = self._name_talkers(_with_talkers_numbered(strands))
        found = [turn for strand in strands for turn in strand.turns]
        turns = given or _in_order_of_time(items_of(found, {recording.key: recording}))
        is_one_array = layout is None or (len(strands) == 1 and not layout.changes_s)
        unsplit = self._unsplit(whole, strands, turns, rate) if finds_turns(self._links) else []
        if not turns or (strands[0].parts is None and is_one_array) or (unsplit and takes_unsplit()):
            return Separated(recording, turns, turns, seconds, unsplit)
        parts = chain.from_iterable(_unseparated(each) if each.parts is None else each.parts for each in strands)
        placed = list(map(reader.on_its_clock, given)) or turns
        return Separated(recording, turns, self._in_tracks(placed, parts, seconds, rate), seconds, unsplit)

    def _unsplit(
        self, whole: Item, strands: Sequence[MeetingRecording], turns: Sequence[Item], rate: int
    ) -> list[Unsplit]:
        """Each strand with its turns, if none is an array."""
        if any(strand.channels > 1 for strand in strands):
            return []

        def track(strand: MeetingRecording) -> Track:
            sound = Track(round(strand.seconds * rate), rate, self._scratch)
            for part in _unseparated(replace(strand, turns=[Segment(whole.key, 0, strand.seconds, "")])):
                sound.add(part.first, part.samples)
            return sound

        channels = []
        for number, strand in enumerate(strands, 1):
            speakers = {turn.speaker for turn in strand.turns}
            own = whole if len(strands) == 1 else replace(whole, key=f"{whole.key}-strand{number}")
            channels.append(Unsplit(own, [turn for turn in turns if turn.speaker in speakers], partial(track, strand)))
        return channels

    def _strands(
        self, whole: Item, seconds: float, layout: Layout | None, reader: AudioReader
    ) -> list[MeetingRecording]:
        def read(strand: int, start_s: float, end_s: float) -> Audio:
            return reader.load(replace(whole, start=start_s, end=min(end_s, seconds)), strand)

        channels = [len(strand.members) for strand in layout.strands] if layout else [read(0, 0, 0.01).channels]
        each = partial(map_in_order, cores=min(self._cores, _MOST_THREADS, max(1, _MOST_CHANNELS // max(channels))))
        meeting = MeetingRecording(whole.key, seconds, partial(read, 0), each=each, download=self._download)
        meeting = replace(meeting, strands=len(channels), changes_s=layout.changes_s if layout else ())
        return [replace(meeting, read=partial(read, strand), channels=count) for strand, count in enumerate(channels)]

    def with_audio(self, separated: Separated, results: Iterator[tuple[Item, Audio]]) -> Separated:
        """The same turns, in tracks of the first channel that audio steps have given for each."""
        first = next(results)
        rate = first[1].rate
        parts = (
            Part(turn.speaker, round(turn.start * rate), audio.samples[0]) for turn, audio in chain([first], results)
        )
        # A talker's own turns may overlap.
        return replace(
            separated, outputs=self._in_tracks(separated.turns, parts, separated.seconds, rate, replacing=True)
        )

    def _in_tracks(
        self, turns: Sequence[Item], parts: Iterable[Part], seconds: float, rate: int, *, replacing: bool = False
    ) -> list[Item]:
        meeting = turns[0].recording
        length = round(seconds * rate)
        tracks = {speaker: Track(length, rate, self._scratch) for speaker in {turn.speaker for turn in turns}}
        for part in parts:
            tracks[part.speaker].add(part.first, part.samples, replacing=replacing)
        outputs = []
        for turn in turns:
            name = turn.speaker if turn.speaker.startswith(f"{meeting.key}-") else f"{meeting.key}-{turn.speaker}"
            track = Recording(name, "", sound=tracks[turn.speaker])
            outputs.append(replace(turn, recording=track, end=segment_of(turn).end))
        return outputs


def _with_given_turns(strands: Sequence[MeetingRecording], turns: Sequence[Segment]) -> list[MeetingRecording]:
    """Each talker goes to the strand that has the largest share of its sound during their turns."""
    if len(strands) == 1 or not turns:
        return [replace(strand, turns=turns) for strand in strands]
    powers = np.array([[_power(strand.read, turn) for strand in strands] for turn in turns])
    powers /= powers.max(axis=0) + 1e-20
    speakers = np.array([turn.speaker for turn in turns])
    own = {speaker: powers[speakers == speaker].sum(axis=0).argmax() for speaker in set(speakers)}
    return [
        replace(strand, turns=[turn for turn in turns if own[turn.speaker] == number])
        for number, strand in enumerate(strands)
    ]


def _power(read: Read, turn: Segment) -> float:
    samples = read(turn.start, min(turn.end, turn.start + _LISTENED_S)).samples
    return float(samples.var()) if samples.size else 0.0


def _with_talkers_numbered(strands: Sequence[MeetingRecording]) -> list[MeetingRecording]:
    """The talkers of all strands are numbered in the order in which they first speak."""
    turns = sorted((turn, number) for number, strand in enumerate(strands) for turn in strand.turns)
    talkers = dict.fromkeys((number, turn.speaker) for turn, number in turns) if len(strands) > 1 else {}
    names = {talker: f"{strands[0].key}-speaker{count}" for count, talker in enumerate(talkers, 1)}
    return [
        replace(
            strand,
            turns=[replace(turn, speaker=names.get((number, turn.speaker), turn.speaker)) for turn in strand.turns],
        )
        for number, strand in enumerate(strands)
    ]


def _unseparated(strand: MeetingRecording) -> Iterator[Part]:
    """Each turn as the first microphone has heard it."""
    for turn in strand.turns:
        for start_s in np.arange(turn.start, turn.end, _LISTENED_S).tolist():
            audio = strand.read(start_s, min(start_s + _LISTENED_S, turn.end))
            yield Part(turn.speaker, round(start_s * audio.rate), audio.samples[0])


def _cut_to(turns: Sequence[Item], seconds: float) -> list[Item]:
    ends = {turn.key: turn.end for turn in cut_to(map(segment_of, turns), {turns[0].recording.key: seconds})}
    return [replace(turn, end=turn.end and ends[turn.key]) for turn in turns if turn.key in ends]


def _in_order_of_time(turns: Iterable[Item]) -> list[Item]:
    return sorted(turns, key=lambda turn: (turn.start, turn.key))


def with_stored_tracks(separated: Separated, folder: Path) -> Separated:
    """Write the tracks into `folder`/wav. The outputs are then in those files."""
    stored = {}
    for recording in {output.recording for output in separated.outputs}:
        if isinstance(recording.sound, Track):
            stored[recording] = stored_item(recordings.whole_of(recording), folder).recording
            recording.sound.write(stored[recording].files[0])
    outputs = [
        replace(output, recording=stored.get(output.recording, output.recording)) for output in separated.outputs
    ]
    return replace(separated, outputs=outputs)


def write_turns(folder: Path, meetings: Sequence[Separated]) -> None:
    """The tables of a data dir of the stored outputs. `reco2file_and_channel` names the meeting of each track."""
    outputs = [output for meeting in meetings for output in meeting.outputs]
    write_meetings(folder, outputs, (segment_of(turn) for meeting in meetings for turn in meeting.turns))
    names = {output.recording.key: meeting.recording.key for meeting in meetings for output in meeting.outputs}
    atomic.write_lines(folder / "reco2file_and_channel", (f"{key} {name} 1" for key, name in sorted(names.items())))
