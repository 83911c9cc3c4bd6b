"""Reading the items of a data dir as utterances, with what the steps of a system need to know of them."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from farfield.analysis.channels import first_channel
from farfield.analysis.strands import Layout
from farfield.arrays import Audio, Floats
from farfield.chain.entry import CHECKED_ARRAY
from farfield.chain.utterance import TrueWords, Utterance
from farfield.errors import InputError
from farfield.io import recordings
from farfield.io.archive import read_entry
from farfield.io.datadir import Item
from farfield.io.text import TableLine, read_table
from farfield.pipeline.cutting import Cut, PickStrands, Piece, cuts_of, cuts_of_strands
from farfield.pipeline.layouts import Layouts


@dataclass(frozen=True, eq=False)
class Labelled:
    """An item whose recording can be read, with what is known of all of it. The fields are those of `Utterance`."""

    item: Item
    position: str | None = None
    truth: Floats | None = None
    scene: Mapping[str, Any] = field(default_factory=dict)


def raise_error(item: Item, error: InputError) -> None:
    raise error


@dataclass(eq=False)
class AudioReader:
    """Loads audio at `rate`, or at each file's own, and fills only those fields of an utterance that are in `needs`."""

    rate: int | None = None
    channels: Sequence[int] = ()  # the microphones to use, counted from 1
    needs: Collection[str] = ()
    labels: Sequence[Path] = ()  # folders that may hold utt2pos and truth.scp
    geometry: Floats | None = None  # (channels, 3), of all channels of the files
    on_bad_input: Callable[[Item, InputError], None] = raise_error  # if it returns, the item is skipped
    pick_strands: PickStrands | None = None  # without it, all talkers of a call are read

    def load(self, item: Item, strand: int | None = None) -> Audio:
        """An item's audio, as a checked array if that is needed. The times are those of its recording's layout."""
        return self._load(item, strand)[0]

    def layout(self, item: Item) -> Layout | None:
        """None if the item is read as it was recorded."""
        return self.layouts.of(item) if CHECKED_ARRAY in self.needs else None

    def on_its_clock(self, item: Item) -> Item:
        return self.layouts.on_its_clock(item) if CHECKED_ARRAY in self.needs else item

    def whole(self, item: Item, *, words: bool = False) -> Utterance:
        """An item in one piece. It has its transcript only with `words`."""
        labelled = self.labelled(item)
        utterance = self._utterance(labelled, self.on_its_clock(labelled.item), None)
        return replace(utterance, true_words=self.true_words(labelled), words=item.words if words else None)

    def pieces(self, item: Item) -> Iterator[Piece]:
        """An item without its transcript, in the pieces that `cutting` makes of it."""
        labelled = self.labelled(item)
        source, true_words = self.on_its_clock(labelled.item), self.true_words(labelled)
        for cut in self._cuts(source):
            utterance = cut.named(self._utterance(labelled, cut.of(source), cut.strand))
            utterance = cut.with_own_labels(replace(utterance, true_words=true_words))
            yield Piece(item, utterance, cut, utterance.audio.channels, labelled.scene.get("references"))

    def _cuts(self, item: Item) -> list[Cut]:
        """A segment has one speaker, so only a whole recording is taken apart into its strands."""
        layout = self.layout(item)
        if layout is None:
            return cuts_of(item, recordings.seconds(item), self.load)
        seconds = (layout.seconds if item.end is None else item.end) - item.start
        if len(layout.strands) == 1 or item.is_segment:
            has_changes = any(item.start + 1 < time_s < item.start + seconds - 1 for time_s in layout.changes_s)
            return cuts_of(item, seconds, self.load, in_any_case=has_changes and not item.is_segment)
        numbers = [self.channels[each.channel] if self.channels else each.channel + 1 for each in layout.strands]
        loads = {f"channel{number}": partial(self.load, strand=strand) for strand, number in enumerate(numbers)}
        return cuts_of_strands(item, seconds, loads, self.pick_strands)

    def labelled(self, item: Item) -> Labelled:
        """An item with the labels that its data dir has for it."""
        position = self._label("position", "utt2pos", item)
        truth = self._label("truth", "truth.scp", item)
        return Labelled(item, position.value if position else None, read_entry(truth) if truth else None)

    def as_recorded(self, item: Item) -> Audio:
        return recordings.load(item, rate=self.rate, channels=[number - 1 for number in self.channels] or None)

    def _load(self, item: Item, strand: int | None) -> tuple[Audio, tuple[int, ...] | None]:
        """The audio, and its `Utterance.checked_channels`."""
        if CHECKED_ARRAY not in self.needs:
            return self.as_recorded(item), None
        audio, channels = self.layouts.read(item, strand)
        return audio, tuple(channels)

    @cached_property
    def layouts(self) -> Layouts:
        return Layouts(self.as_recorded, self.rate, self.channels)

    def _utterance(self, labelled: Labelled, stretch: Item, strand: int | None) -> Utterance:
        """A stretch of an item, with the labels of the whole."""
        audio, channels = self._load(stretch, strand)
        utterance = Utterance(stretch.key, audio, is_unchecked=channels is None, checked_channels=channels)
        return self.with_labels(utterance, labelled)

    def with_labels(self, utterance: Utterance, labelled: Labelled) -> Utterance:
        """An utterance with those labels that are needed."""
        known = {"id": labelled.item.key, "speaker": labelled.item.speaker, **labelled.scene}
        if self.geometry is not None:
            known["geometry"] = self.used_geometry
        return replace(
            utterance,
            position=labelled.position if "position" in self.needs else None,
            truth=labelled.truth if "truth" in self.needs else None,
            scene={name: value for name, value in known.items() if name in self.needs},
        )

    def true_words(self, labelled: Labelled) -> TrueWords | None:
        """The transcript for an oracle, with the first microphone to align it with."""
        if "transcript" not in self.needs or labelled.item.words is None:
            return None
        return TrueWords(labelled.item.words, first_channel(self.unprocessed(labelled.item)))

    def unprocessed(self, item: Item) -> Audio:
        """An item's audio before any step."""
        return self.as_recorded(item)

    @property
    def used_geometry(self) -> Floats | None:
        """That of the channels in use."""
        if self.geometry is None:
            return None
        if max(self.channels, default=0) > len(self.geometry):
            raise InputError(
                f"The geometry has {len(self.geometry)} microphones, but channel {max(self.channels)} is used."
            )
        return self.geometry[np.array(self.channels) - 1] if self.channels else self.geometry

    def _label(self, need: str, table_name: str, item: Item) -> TableLine | None:
        if need not in self.needs:
            return None
        if table_name not in self._tables:
            tables = (read_table(folder / table_name) for folder in self.labels if (folder / table_name).exists())
            self._tables[table_name] = {key: line for table in tables for key, line in table.items()}
        return self._tables[table_name].get(item.key)

    @cached_property
    def _tables(self) -> dict[str, dict[str, TableLine]]:
        """The tables of labels that have been read, by their names."""
        return {}
