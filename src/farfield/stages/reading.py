"""Reading the items of a data dir as utterances, in batches of one speaker that fit in memory."""

import logging
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from farfield.arrays import Audio, Floats
from farfield.chain.entry import ORACLE_NEEDS, SIMULATED_NEEDS, SOUND_ARRAY
from farfield.chain.utterance import Utterance
from farfield.enhance import pauses
from farfield.errors import InputError
from farfield.io import recordings
from farfield.io.archive import read_entry
from farfield.io.datadir import Item, by_speaker
from farfield.io.text import TableLine, read_table
from farfield.room.geometry import Point
from farfield.room.simulator import Simulator
from farfield.stages.array_recordings import ArrayRecordings, checked_and_repaired
from farfield.stages.source import AudioSource, read_items, simulated

LONG_S = 30.0  # a longer utterance is split at its pauses
_BATCH_SAMPLES = 20_000_000  # over all channels: 156 s of eight at 16 kHz
_BATCH_S = 300.0
_BLOCK_S = 20.0  # read at a time while looking for pauses
_log = logging.getLogger("farfield")


@dataclass(frozen=True, eq=False)
class Piece:
    """An item, or a stretch of a long one that begins `start` seconds into it. `speech` is false for a long pause."""

    item: Item
    utterance: Utterance
    start: float = 0.0
    speech: bool = True


Batches = Iterator[tuple[str, list[Piece]]]
"""A speaker's id with some of their pieces. A speaker with much speech comes several times in a row."""


@dataclass(eq=False)
class AudioReader:
    """Loads audio at `rate`, or at each file's own, and fills only those fields of an utterance that are in `needs`."""

    rate: int | None
    channels: Sequence[int] = ()  # the microphones to use, counted from 1
    needs: Collection[str] = ()
    labels: Sequence[Path] = ()  # folders that may hold utt2pos and truth.scp
    simulator: Simulator[Any] | None = None
    earlier: Sequence[dict[str, Item]] = ()  # the input of each earlier step by id, the latest first
    is_enhanced: bool = False  # the items are the output of steps, which have picked the channels already
    on_bad_input: Callable[[Item, InputError], None] | None = None  # if given, such an item is skipped
    geometry: Sequence[Point] = ()  # of all channels of the files
    retell: Callable[[str], Mapping[str, Any]] | None = None  # from a stored utterance's id to `Mixture.scene`
    _tables: dict[str, dict[str, TableLine]] = field(default_factory=dict)

    @classmethod
    def of(cls, source: AudioSource, needs: Collection[str] = (), area: int | None = None) -> "AudioReader":
        folders = source.earlier if "array" in needs else ()
        earlier = [{item.key: item for item in read_items(Path(folder))} for folder in folders]
        labels = [Path(source.labels or source.data)]
        tells_scene = bool({*SIMULATED_NEEDS, "references"} & set(needs))
        simulator = source.simulator(area, tells_scene=tells_scene)
        reader = cls(source.rate, source.channels, needs, labels, simulator, earlier, bool(source.earlier))
        return replace(reader, geometry=source.geometry, retell=_retelling(source) if tells_scene else None)

    def load(self, item: Item) -> Audio:
        return self._load(item, pick_channels=not self.is_enhanced)

    def _load(self, item: Item, *, pick_channels: bool) -> Audio:
        if not pick_channels:
            return recordings.load(item, rate=self.rate)
        return self._arrays.load(item) if SOUND_ARRAY in self.needs else self._as_recorded(item)

    def _as_recorded(self, item: Item) -> Audio:
        return recordings.load(item, rate=self.rate, channels=[number - 1 for number in self.channels] or None)

    @cached_property
    def _arrays(self) -> ArrayRecordings:
        return ArrayRecordings(self._as_recorded, self.channels)

    def whole(self, item: Item, *, words: bool = False) -> Utterance:
        """An item in one piece. It has its transcript only with `words`."""
        if self.simulator is not None:
            mixture = simulated(self.simulator, item)
            audio = checked_and_repaired(mixture.audio, item.key) if SOUND_ARRAY in self.needs else mixture.audio
            utterance = Utterance(item.key, audio)
            position, truth = mixture.position, mixture.frames
            scene: Mapping[str, Any] = mixture.scene
        else:
            utterance = Utterance(item.key, self.load(item), array=self._array(item))
            position_line = self._label("position", "utt2pos", item)
            truth_line = self._label("truth", "truth.scp", item)
            position = position_line.value if position_line else None
            truth = read_entry(truth_line) if truth_line else None
            scene = self.retell(item.key) if self.retell else {}
        known = {"id": item.key, "speaker": item.speaker, **scene, **self._geometry}
        return replace(
            utterance,
            words=item.words if words else None,
            position=position if "position" in self.needs else None,
            scene={name: value for name, value in known.items() if name in self.needs},
            true_words=item.words if "transcript" in self.needs else None,
            truth=truth if "truth" in self.needs else None,
        )

    @property
    def _geometry(self) -> dict[str, Floats]:
        if not len(self.geometry):
            return {}
        if max(self.channels, default=0) > len(self.geometry):
            raise InputError(
                f"The geometry has {len(self.geometry)} microphones, but channel {max(self.channels)} is used."
            )
        return {"geometry": np.array(self.geometry, float)[[number - 1 for number in self.channels] or slice(None)]}

    def _label(self, need: str, table_name: str, item: Item) -> TableLine | None:
        if need not in self.needs:
            return None
        if table_name not in self._tables:
            tables = (read_table(folder / table_name) for folder in self.labels if (folder / table_name).exists())
            self._tables[table_name] = {key: line for table in tables for key, line in table.items()}
        return self._tables[table_name].get(item.key)

    def _array(self, item: Item) -> Audio | None:
        """The same stretch in the latest earlier audio that still had several channels."""
        for items in self.earlier:
            original = items[item.key]
            end = original.end if item.end is None else original.start + item.end
            stretch = replace(original, start=original.start + item.start, end=end)
            audio = self._load(stretch, pick_channels=items is self.earlier[-1])
            if audio.channels > 1:
                return audio
        return None

    def pieces(self, item: Item) -> Iterator[Piece]:
        """An item, split at its pauses if it is long. A long one is never in memory as a whole."""
        seconds = recordings.seconds(item)
        if seconds <= LONG_S or self.simulator is not None or {*ORACLE_NEEDS, "references"} & set(self.needs):
            yield Piece(item, self.whole(item))
            return

        def stretch(start: float, end: float) -> Item:
            return replace(item, start=item.start + start, end=item.start + end if end < seconds else item.end)

        blocks = (stretch(start, start + _BLOCK_S) for start in np.arange(0, seconds, _BLOCK_S).tolist())
        levels = np.concatenate([pauses.levels_db(self.load(block)) for block in blocks])
        follows_speech = False
        for number, (first, last, speech) in enumerate(pauses.pieces(levels)):
            start = first * pauses.STEP_S
            end = seconds if last == len(levels) else last * pauses.STEP_S
            utterance = replace(self.whole(stretch(start, end)), key=f"{item.key}-{number:05d}", piece_of=item.key)
            yield Piece(item, replace(utterance, continues=follows_speech), start, speech)
            follows_speech = speech

    def batches(self, items: Sequence[Item]) -> Batches:
        """Batches without transcripts, as test speech is read."""
        return _grouped(items, partial(self._unless_bad, self.pieces))

    def _unless_bad(self, read: Callable[[Item], Iterable[Piece]], item: Item) -> Iterator[Piece]:
        try:
            yield from read(item)
        except InputError as error:
            if self.on_bad_input is None:
                raise
            self.on_bad_input(item, error)

    def transcribed(self, items: Sequence[Item]) -> Batches:
        """Batches of whole utterances with their words, as training and enrolment speech is read."""
        return _grouped(items, partial(self._unless_bad, lambda item: [Piece(item, self.whole(item, words=True))]))


def _retelling(source: AudioSource) -> Callable[[str], Mapping[str, Any]] | None:
    """Images and responses would take thrice the disk of the audio, so stored audio is simulated again for them."""
    simulator = replace(source, simulation=source.scene).simulator(tells_scene=True)
    if simulator is None:
        return None
    items = {item.key: item for item in read_items(Path(source.clean))}
    return lambda key: simulated(simulator, items[key]).scene


def _grouped(items: Sequence[Item], read: Callable[[Item], Iterable[Piece]]) -> Batches:
    """Each speaker's pieces, in as many batches as it takes to keep each one small."""
    speakers = by_speaker(items)
    for number, (speaker, speaker_items) in enumerate(speakers.items(), 1):
        batch: list[Piece] = []
        fill = 0.0  # the share of a full batch
        for piece in (piece for item in speaker_items for piece in read(item)):
            if fill >= 1:
                yield speaker, batch
                batch, fill = [], 0.0
            batch.append(piece)
            audio = piece.utterance.array or piece.utterance.audio
            fill += max(audio.seconds / _BATCH_S, audio.samples.size / _BATCH_SAMPLES)
            _log.info("speaker %d of %d, %s", number, len(speakers), piece.utterance.key)
        yield speaker, batch
