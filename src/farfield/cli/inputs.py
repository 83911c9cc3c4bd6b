"""The audio that a command is given."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from farfield.chain.run import Chain
from farfield.errors import InputError, listing
from farfield.io import recordings
from farfield.io.datadir import Item, item_of_microphones, items_of_files, read_data_dir, read_wav_scp
from farfield.io.settings import parse
from farfield.io.text import read_lines
from farfield.room.geometry import Point
from farfield.stages.reading import AudioReader

_READ_TABLES = ("wav.scp", "segments", "text", "utt2spk", "spk2utt", "utt2pos", "reco2file_and_channel", "stm")


def read_inputs(paths: Sequence[Path], options: Namespace) -> list[Item]:
    """The utterances of data dirs, of wav.scp files and of loose audio files, or with --mics the one recording."""
    if getattr(options, "mics", False):
        return [item_of_microphones(paths)]
    items = items_of_files([path for path in paths if not path.is_dir() and path.suffix != ".scp"])
    for path in paths:
        if path.is_dir():
            items += read_data_dir(path, allow_pipes=options.allow_pipes)
        elif path.suffix == ".scp":
            items += [Item(key, key, each) for key, each in read_wav_scp(path, allow_pipes=options.allow_pipes).items()]
    if not items:
        raise InputError(f"{paths[0]}: no utterance is listed.")
    seen: set[str] = set()
    for item in items:
        if item.key in seen:
            raise InputError(f'{item.recording.place}: another input has the id "{item.key}" too.')
        seen.add(item.key)
    return items


def input_files(paths: Sequence[Path], items: Sequence[Item]) -> list[Path]:
    """All that a command reads, and so must never write."""
    tables = [path / name for path in paths if path.is_dir() for name in _READ_TABLES]
    return [*paths, *tables, *(path for item in items for path in item.recording.files)]


class BadInputs:
    """Utterances whose audio cannot be read. Each is named when it is met, and the others are done all the same."""

    def __init__(self, items: Sequence[Item]) -> None:
        self._items = items
        self._keys: set[str] = set()
        self._told: set[str] = set()

    def __contains__(self, item: Item) -> bool:
        return item.key in self._keys

    def add(self, item: Item, error: InputError) -> None:
        """With nothing else left to do, the error ends the command."""
        self._keys.add(item.key)
        if len(self._keys) == len(self._items):
            raise error
        if str(error) not in self._told:
            self._told.add(str(error))
            print(f"error: {error}", file=sys.stderr)

    def readable(self, channels: Sequence[int]) -> list[Item]:
        """The items whose headers are sound. All are checked before long work starts."""
        faults: dict[str, InputError | None] = {}
        for item in self._items:
            if item.recording.key not in faults:
                try:
                    recordings.check_alike([item], channels)
                    faults[item.recording.key] = None
                except InputError as error:
                    faults[item.recording.key] = error
            fault = faults[item.recording.key]
            if fault is not None:
                self.add(item, fault)
        items = [item for item in self._items if item not in self]
        recordings.check_alike(items, channels)
        return items

    def status(self, failure: str = "read") -> int:
        """The command's exit status, with a summary if it is not 0."""
        if not self._keys:
            return 0
        count = f"{len(self._keys)} of {len(self._items)}"
        print(
            f"error: {count} utterances could not be {failure}, and are left out: {listing(sorted(self._keys))}.",
            file=sys.stderr,
        )
        return 2


def reader_for(paths: Sequence[Path], options: Namespace, chain: Chain, bad: BadInputs) -> AudioReader:
    labels = [path for path in paths if path.is_dir()]
    geometry = _read_geometry(options.geometry) if getattr(options, "geometry", None) else []
    return AudioReader(chain.rate, options.channels, chain.needs, labels, on_bad_input=bad.add, geometry=geometry)


def _read_geometry(path: Path) -> list[Point]:
    points = []
    for number, line in read_lines(path):
        if fields := line.partition("#")[0].replace(",", " ").split():
            if len(fields) != 3:
                raise InputError(f'{path}:{number}: expected "x y z" in metres, but found "{line}".')
            x, y, z = (parse(float, field, f"{path}:{number}") for field in fields)
            points.append((x, y, z))
    return points
