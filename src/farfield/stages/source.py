"""Where a job's audio comes from: a data dir, or a simulation of it that is made on the fly."""

import logging
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from farfield.arrays import Audio, Floats
from farfield.chain.entry import System
from farfield.chain.run import Chain
from farfield.chain.utterance import SpeakerBatch, Utterance
from farfield.enhance import pauses
from farfield.io import pipes, recordings
from farfield.io.archive import read_entry
from farfield.io.datadir import Item, by_speaker, read_data_dir
from farfield.io.settings import parse
from farfield.io.text import TableLine, read_json, read_table
from farfield.room.conditions import KINDS
from farfield.room.simulator import Context, Mixture, Simulator, simulator_for

RESPONSE_CACHE = Path("data/responses")
LONG_S = 30.0  # a longer utterance is split at its pauses
_SESSION_SAMPLES = 20_000_000  # over all channels: 156 s of eight at 16 kHz
_SESSION_S = 300.0
_BLOCK_S = 20.0
_log = logging.getLogger("farfield")


@dataclass(frozen=True)
class Simulation:
    name: str
    group: str
    kind: str
    condition: Any
    fingerprint: str = ""


@dataclass(frozen=True)
class AudioSource:
    """`earlier` has the dirs of the same audio before each step, latest first. `labels` has the simulator's."""

    data: str
    corpus: str
    simulation: Simulation | None = None
    earlier: tuple[str, ...] = ()
    labels: str | None = None
    channels: tuple[int, ...] = ()
    shard: tuple[int, int] = (1, 1)

    def items(self) -> list[Item]:
        """Those of this shard's speakers."""
        speakers = by_speaker(read_items(Path(self.data)))
        return [item for name in sorted(speakers)[self.shard[0] - 1 :: self.shard[1]] for item in speakers[name]]

    @cached_property
    def rate(self) -> int:
        return int(read_json(Path(self.corpus, "corpus.json"))["rate"])

    def simulator(self, area: int | None = None) -> Simulator[Any] | None:
        if (simulation := self.simulation) is None:
            return None
        talkers: list[Item] = []

        def other_speech(rng: np.random.Generator) -> Floats:
            talkers[:] = talkers or read_items(Path(self.corpus, "train"))
            return np.append(
                recordings.load(talkers[rng.integers(len(talkers))], rate=self.rate).samples[0], np.float32(0)
            )

        context = Context(simulation.name, simulation.group, self.rate, RESPONSE_CACHE, other_speech, area)
        return simulator_for(parse(KINDS[simulation.kind], simulation.condition), context)

    def reader(self, needs: Collection[str] = (), area: int | None = None) -> "AudioReader":
        earlier = [{item.key: item for item in read_items(Path(each))} for each in self.earlier if "array" in needs]
        labels = [Path(self.labels or self.data)]
        return AudioReader(
            self.rate, self.channels, needs, labels, self.simulator(area), earlier, picked=bool(self.earlier)
        )


def read_items(folder: Path) -> list[Item]:
    return read_data_dir(folder, allow_pipes=pipes.ALLOWED.get())


@dataclass(frozen=True, eq=False)
class Piece:
    """An item, or a stretch of a long one that begins at `start`. `speech` is false for a long pause."""

    item: Item
    utterance: Utterance
    start: float = 0.0
    speech: bool = True


@dataclass(eq=False)
class AudioReader:
    """It fills only those fields of an utterance that are in `needs`. `channels` are counted from 1."""

    rate: int | None
    channels: Sequence[int] = ()
    needs: Collection[str] = ()
    labels: Sequence[Path] = ()  # dirs that may hold utt2pos and truth.scp
    simulator: Simulator[Any] | None = None
    earlier: Sequence[dict[str, Item]] = ()
    picked: bool = False  # the channels were picked before, and so only apply to the first of `earlier`
    _tables: dict[str, dict[str, TableLine]] = field(default_factory=dict)

    def load(self, item: Item, *, pick: bool = True) -> Audio:
        return recordings.load(item, rate=self.rate, channels=[each - 1 for each in self.channels if pick] or None)

    def mixture(self, item: Item) -> Mixture:
        """A simulated recording, rounded to 16 bits as if it had been stored."""
        assert self.simulator is not None
        mixture = self.simulator.record(self.load(item), item.key, item.speaker)
        samples = np.clip(np.rint(mixture.audio.samples * 32768), -32768, 32767).astype(np.float32) / 32768
        return replace(mixture, audio=Audio(samples, mixture.audio.rate))

    def whole(self, item: Item, *, words: bool = False) -> Utterance:
        if self.simulator is not None:
            mixture = self.mixture(item)
            position, truth = mixture.position, mixture.frames
            utterance = Utterance(item.key, mixture.audio)
        else:
            label, rows = self._label("position", "utt2pos", item), self._label("truth", "truth.scp", item)
            position, truth = label.value if label else None, read_entry(rows) if rows else None
            utterance = Utterance(item.key, self.load(item, pick=not self.picked), array=self._array(item))
        return replace(
            utterance,
            words=item.words if words else None,
            position=position if "position" in self.needs else None,
            truth=truth if "truth" in self.needs else None,
        )

    def _label(self, need: str, name: str, item: Item) -> TableLine | None:
        if need not in self.needs:
            return None
        if name not in self._tables:
            tables = (read_table(folder / name) for folder in self.labels if (folder / name).exists())
            self._tables[name] = {key: entry for table in tables for key, entry in table.items()}
        return self._tables[name].get(item.key)

    def _array(self, item: Item) -> Audio | None:
        for items in self.earlier:
            own = items[item.key]
            stretch = replace(
                own, start=own.start + item.start, end=own.end if item.end is None else own.start + item.end
            )
            if (audio := self.load(stretch, pick=items is self.earlier[-1])).channels > 1:
                return audio
        return None

    def pieces(self, item: Item) -> Iterator[Piece]:
        seconds = recordings.seconds(item)
        if seconds <= LONG_S or self.simulator is not None or "truth" in self.needs:
            yield Piece(item, self.whole(item))
            return

        def stretch(start: float, end: float) -> Item:
            return replace(item, start=item.start + start, end=item.start + end if end < seconds else item.end)

        starts = np.arange(0, seconds, _BLOCK_S).tolist()
        levels = np.concatenate(
            [pauses.levels_db(self.load(stretch(at, at + _BLOCK_S), pick=not self.picked)) for at in starts]
        )
        for number, (first, last, speech) in enumerate(pauses.pieces(levels)):
            start, end = first * pauses.STEP_S, seconds if last == len(levels) else last * pauses.STEP_S
            yield Piece(item, replace(self.whole(stretch(start, end)), key=f"{item.key}-{number:05d}"), start, speech)

    def batches(self, items: Sequence[Item]) -> Iterator[tuple[str, list[Piece]]]:
        return _grouped(items, self.pieces)

    def transcribed(self, items: Sequence[Item]) -> Iterator[tuple[str, list[Piece]]]:
        """Sessions of whole utterances with their words."""
        return _grouped(items, lambda item: [Piece(item, self.whole(item, words=True))])


def _grouped(items: Sequence[Item], read: Callable[[Item], Iterable[Piece]]) -> Iterator[tuple[str, list[Piece]]]:
    """Each speaker's pieces, in as many sessions as it takes to keep each one small."""
    speakers = by_speaker(items)
    for number, (speaker, own) in enumerate(speakers.items(), 1):
        batch: list[Piece] = []
        fill = 0.0
        for piece in (piece for item in own for piece in read(item)):
            if fill >= 1:
                yield speaker, batch
                batch, fill = [], 0.0
            batch.append(piece)
            audio = piece.utterance.array or piece.utterance.audio
            fill += max(audio.seconds / _SESSION_S, audio.samples.size / _SESSION_SAMPLES)
            _log.info("speaker %d of %d, %s", number, len(speakers), piece.utterance.key)
        yield speaker, batch


def processed(
    batches: Iterable[tuple[str, list[Piece]]], system: System, needs: Collection[str] = ()
) -> Iterator[tuple[str, list[Utterance]]]:
    """Sessions after steps that need no model."""
    chain = Chain(system)
    chain.needs |= set(needs)
    for speaker, pieces in batches:
        yield speaker, chain.fit(SpeakerBatch(speaker, [piece.utterance for piece in pieces])).utterances


def parse_job(source: dict[str, Any], system: list[Any]) -> tuple[AudioSource, System]:
    """A job's settings `source` and `system`."""
    links: System = parse(System, system)
    return parse(AudioSource, source), links
