"""The audio that a command is given."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from farfield.chain.run import Chain
from farfield.errors import InputError
from farfield.io.datadir import Item, item_of_microphones, items_of_files, read_data_dir, read_wav_scp
from farfield.stages.reading import AudioReader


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
            raise InputError(
                f'{item.recording.where or item.recording.files[0]}: another input has the id "{item.key}" too.'
            )
        seen.add(item.key)
    return items


def reader_for(paths: Sequence[Path], options: Namespace, chain: Chain) -> AudioReader:
    return AudioReader(chain.rate, options.channels, chain.needs, [path for path in paths if path.is_dir()])
