"""The channels of a meeting that are recognised as a whole, stored beside the data dir of its turns."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from farfield.io import atomic
from farfield.io.datadir import stored_item, write_data_dir
from farfield.io.text import read_transcripts
from farfield.pipeline.attribution import Unsplit
from farfield.stages.source import read_items

_FOLDER = "unsplit"


def with_stored_audio(channel: Unsplit, folder: Path) -> Unsplit:
    """Write the channel's audio under the data dir `folder`."""
    stored = stored_item(channel.whole, folder / _FOLDER)
    assert channel.track is not None
    channel.track().write(stored.recording.files[0])
    return Unsplit(replace(stored, words=()), channel.turns)


def write_unsplit(folder: Path, channels: Sequence[Unsplit]) -> None:
    """A data dir with an utterance for each channel. Its `utt2turns` has the ids of their turns."""
    write_data_dir(folder / _FOLDER, [channel.whole for channel in channels])
    lines = (" ".join([channel.whole.key, *(turn.key for turn in channel.turns)]) for channel in channels)
    atomic.write_lines(folder / _FOLDER / "utt2turns", sorted(lines))


def read_unsplit(folder: Path) -> list[Unsplit]:
    table = folder / _FOLDER / "utt2turns"
    turn_keys = read_transcripts(table) if table.exists() else {}
    if not turn_keys:
        return []
    every = {turn.key: turn for turn in read_items(folder)}
    return [Unsplit(whole, [every[key] for key in turn_keys[whole.key]]) for whole in read_items(folder / _FOLDER)]
