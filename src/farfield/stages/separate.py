"""From recordings of several talkers to a data dir of single ones, which any system and model can follow."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from farfield import clock
from farfield.arrays import Audio
from farfield.chain.entry import SOUND_ARRAY, System
from farfield.enhance.array_repair import Read
from farfield.errors import InputError
from farfield.io import atomic, recordings
from farfield.io.audio import SEGMENT_OVERSHOOT_S
from farfield.io.datadir import Item, Recording, stored_item
from farfield.io.segments import items_of, segment_of, write_meetings
from farfield.io.settings import parse
from farfield.io.tracks import Track
from farfield.meetings.diarize import Diarizer
from farfield.meetings.gss import Part, Separator
from farfield.stages.array_recordings import stretches_of
from farfield.stages.front_end import parse_job
from farfield.stages.parallel import map_in_order
from farfield.stages.reading import AudioReader

_MOST_THREADS = 2
_MOST_CHANNELS = 8  # over all threads: a block takes up to 0.15 GB for each


class Separation:
    """The steps `diarize` and `gss` of a system, or one of them. `reader` loads the recordings."""

    def __init__(self, links: System, reader: AudioReader, *, cores: int = 1, download: bool = True) -> None:
        given = {link.name: link for link in links}
        self._diarizer = parse(Diarizer, link.options, str(link)) if (link := given.get("diarize")) else None
        self._separator = parse(Separator, link.options, str(link)) if (link := given.get("gss")) else None
        self._reader = replace(reader, needs={SOUND_ARRAY})
        self._cores = cores
        self._download = download

    def turns(self, items: Sequence[Item]) -> list[Item]:
        """The turns of one recording: those that `diarize` finds in all of it, or else its own `items`."""
        if self._diarizer is None:
            return list(items)
        whole = _whole(items[0])
        seconds, read = recordings.seconds(whole), stretches_of(whole, self._reader.load)
        found = self._diarizer.turns(whole.key, read, seconds, download=self._download, each=self._map(read))
        return items_of(found, {whole.key: whole.recording})

    def separated(self, turns: Sequence[Item], folder: Path) -> list[Item]:
        """One recording's turns after `gss`, as segments of a track for each talker in `folder`/wav.

        A track is as long as the recording, so the times stay the same. Without `gss` the turns stay as they are.
        """
        if self._separator is None or not turns:
            return list(turns)
        whole = _whole(turns[0])
        seconds, read = recordings.seconds(whole), stretches_of(whole, self._reader.load)
        segments = [segment_of(turn) for turn in turns]
        for segment in segments:
            if segment.end > seconds + SEGMENT_OVERSHOOT_S:
                place = segment.where or whole.recording.place
                raise InputError(f"{place}: a turn ends at {segment.end:g} s, but {whole.key} lasts {seconds:.2f} s.")
        parts = self._separator.parts(segments, read, seconds, each=self._map(read))
        return _as_tracks(turns, parts, read(0, min(seconds, 0.01)).rate, folder)

    def _map(self, read: Read) -> Callable:
        """A `map` over the blocks of a recording, on as many threads as the memory allows."""
        fitting = max(1, _MOST_CHANNELS // read(0, 0.01).channels)
        return partial(map_in_order, cores=min(self._cores, _MOST_THREADS, fitting))


def after_steps(turns: Sequence[Item], results: Iterator[tuple[Item, Audio]], folder: Path) -> list[Item]:
    """The same tracks, made of the first channel that audio steps have given for each turn."""
    first = next(results)
    rate = first[1].rate
    parts = (Part(turn.speaker, round(turn.start * rate), audio.samples[0]) for turn, audio in chain([first], results))
    return _as_tracks(turns, parts, rate, folder, replacing=True)  # a talker's own turns may overlap


def _as_tracks(
    turns: Sequence[Item], parts: Iterable[Part], rate: int, folder: Path, *, replacing: bool = False
) -> list[Item]:
    whole = _whole(turns[0])
    length = round(recordings.seconds(whole) * rate)
    tracks = {speaker: Track(folder, length, rate) for speaker in sorted({turn.speaker for turn in turns})}
    for part in parts:
        tracks[part.speaker].add(part.first, part.samples, replacing=replacing)
    stored = {}
    for speaker, track in tracks.items():
        name = speaker if speaker.startswith(f"{whole.key}-") else f"{whole.key}-{speaker}"
        stored[speaker] = stored_item(replace(whole, key=name), folder).recording
        track.write(stored[speaker].files[0])
    return [replace(turn, recording=stored[turn.speaker], end=segment_of(turn).end) for turn in turns]


def _whole(item: Item) -> Item:
    if item.channel is not None:
        raise InputError(
            f"{item.segment_at}: this segment names one channel, but diarize and gss take the whole array."
        )
    return Item(item.recording.key, item.recording.key, item.recording)


def by_meeting(items: Iterable[Item]) -> Iterator[list[Item]]:
    """The items of each recording, in the order in which the recordings first appear."""
    grouped: dict[Recording, list[Item]] = {}
    for item in items:
        grouped.setdefault(item.recording, []).append(item)
    return iter(grouped.values())


def separate(folder: Path, source: dict[str, Any], system: list[Any], download: bool) -> None:
    """The stage: write the turns as a data dir whose `text` has no words, with `rttm` and each meeting's cost."""
    audio_source, links = parse_job(source, system)
    separation = Separation(links, AudioReader.of(audio_source), download=download)
    turns, outputs, costs = [], [], []
    for items in by_meeting(replace(item, words=None) for item in audio_source.items()):
        started = clock.cpu_s()
        found = separation.turns(items)
        outputs += separation.separated(found, folder)
        turns += found
        cpu_s, audio_s = clock.cpu_s() - started, recordings.seconds(_whole(items[0]))
        costs.append(f"{items[0].recording.key} {cpu_s:.4f} {audio_s:.4f}")
    write_turns(folder, turns, [replace(output, words=()) for output in outputs])
    atomic.write_lines(folder / "spk2seconds", sorted(costs))


def write_turns(folder: Path, turns: Sequence[Item], outputs: Sequence[Item]) -> None:
    """The data dir of `outputs`, which are `turns` after separation. `reco2file_and_channel` names their meetings."""
    write_meetings(folder, outputs, map(segment_of, turns))
    meetings = {output.recording.key: turn.recording.key for turn, output in zip(turns, outputs, strict=True)}
    atomic.write_lines(folder / "reco2file_and_channel", (f"{key} {name} 1" for key, name in sorted(meetings.items())))
