"""Reading the recordings of an array with their faults corrected. Each recording is checked once, as a whole."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from farfield.arrays import Audio
from farfield.enhance.array_check import ChannelFault
from farfield.enhance.array_repair import Read, find_faults, repaired, tell_of
from farfield.io import recordings
from farfield.io.datadir import Item, Recording


class ArrayRecordings:
    """`load` gives an item's audio as it was recorded. `numbers` are its channels' own, if it picks some."""

    def __init__(self, load: Callable[[Item], Audio], numbers: Sequence[int] = ()) -> None:
        self._load = load
        self._numbers = numbers
        self._faults: dict[Recording, list[ChannelFault]] = {}

    def load(self, item: Item) -> Audio:
        audio = self._load(item)
        if audio.channels == 1:
            return audio
        if item.start == 0 and item.end is None:
            return checked_and_repaired(audio, item.recording.place, self._numbers)
        if item.recording not in self._faults:
            self._faults[item.recording] = self.faults(item)
            tell_of(self._faults[item.recording], self._numbers, item.recording.place)
        return repaired(audio, item.start, self._faults[item.recording], stretches_of(item, self._load))

    def faults(self, item: Item) -> list[ChannelFault]:
        """Those of the item's whole recording."""
        return find_faults(stretches_of(item, self._load), _recording_s(item))


def stretches_of(item: Item, load: Callable[[Item], Audio]) -> Read:
    """A function that loads the item's recording from one time to another, or to its end."""
    return lambda start_s, end_s: load(replace(item, start=start_s, end=min(end_s, _recording_s(item))))


def _recording_s(item: Item) -> float:
    return recordings.seconds(replace(item, start=0.0, end=None))


def checked_and_repaired(audio: Audio, name: str, numbers: Sequence[int] = ()) -> Audio:
    """The same for a recording that is in memory."""
    read = reader_of(audio)
    faults = find_faults(read, audio.seconds)
    tell_of(faults, numbers, name)
    return repaired(audio, 0.0, faults, read)


def reader_of(audio: Audio) -> Read:
    def read(start_s: float, end_s: float) -> Audio:
        return Audio(audio.samples[:, round(start_s * audio.rate) : round(end_s * audio.rate)], audio.rate)

    return read
