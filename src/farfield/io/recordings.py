"""The audio of a data dir's utterances."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from farfield.arrays import Audio
from farfield.errors import InputError, warn
from farfield.io.audio import at_rate, probe, read_audio, resample
from farfield.io.datadir import Item, Recording
from farfield.io.pipes import output_of
from farfield.limits import MAX_CHANNELS

_LENGTH_TOLERANCE_S = 0.1


def load(item: Item, *, rate: int | None = None, channels: Sequence[int] | None = None) -> Audio:
    """An utterance's audio, at `rate` if given. `channels` picks some, counted from 0."""
    sources = _sources(replace(item.recording, where=item.segment_at or item.recording.where))
    parts = [read_audio(source, name, start=item.start, end=item.end) for source, name in sources]
    _, name = sources[0]
    audio = parts[0] if len(parts) == 1 else _stack(parts, name)
    if audio.channels > MAX_CHANNELS and item.channel is None and channels is None:
        raise InputError(
            f"{name} has {audio.channels} channels, but the limit is {MAX_CHANNELS}. Pick some with --channels."
        )
    for wanted in (None if item.channel is None else [item.channel], channels):
        if wanted is not None:
            if max(wanted) >= audio.channels:
                raise InputError(f"{name} has {audio.channels} channel(s), too few for those asked for.")
            audio = Audio(audio.samples[list(wanted)], audio.rate)
    return audio if rate is None else at_rate(audio, rate, name)


def seconds(item: Item) -> float:
    """An utterance's duration, from its segment or else from its files' headers."""
    if item.end is not None:
        return item.end - item.start
    sources = _sources(item.recording)
    lengths = []
    for source, name in sources:
        _, _, length_s = probe(source, name)
        lengths.append(length_s)
    _, first_name = sources[0]
    _require_alike(lengths, first_name)
    return min(lengths) - item.start


def commonest_rate(items: Iterable[Item]) -> int:
    """The sample rate of most recordings. Checks the header of every file on the way."""
    rates = Counter[int]()
    for recording in {item.recording.key: item.recording for item in items}.values():
        for source, name in _sources(recording):
            _, rate, _ = probe(source, name)
            rates[rate] += 1
    return max(rates, key=lambda rate: (rates[rate], rate))


def _sources(recording: Recording) -> list[tuple[Path | bytes, str]]:
    """Each file of a recording, or the bytes of its pipe, with the name that messages give it."""
    place = f"{recording.where}: " if recording.where else ""
    if recording.command is not None:
        return [(output_of(recording.command, place), f"{place}the output of the command")]
    return [(_drained(path) if path.is_fifo() else path, f'{place}"{path}"') for path in recording.files]


@cache
def _drained(pipe: Path) -> bytes:
    """A named pipe can be read only once."""
    return pipe.read_bytes()


def _stack(parts: list[Audio], name: str) -> Audio:
    """Several microphones' files as one recording, at the first one's rate and the shortest one's length."""
    parts = [resample(part, parts[0].rate) for part in parts]
    _require_alike([part.seconds for part in parts], name)
    shortest = min(part.length for part in parts)
    return Audio(np.concatenate([part.samples[:, :shortest] for part in parts]), parts[0].rate)


def _require_alike(lengths: Sequence[float], name: str) -> None:
    gap = max(lengths) - min(lengths)
    if gap > _LENGTH_TOLERANCE_S:
        raise InputError(f"{name} and the other microphones' files differ in length by {gap:.2f} s.")


def check_alike(items: Iterable[Item], channels: Sequence[int]) -> None:
    """Check every header before long work starts, and say where a data dir's channel counts differ."""
    usual = None
    for recording in {item.recording.key: item.recording for item in items if item.recording.files}.values():
        headers = [probe(source, name) for source, name in _sources(recording)]
        count = sum(file_channels for file_channels, _, _ in headers)
        usual = usual or count
        if count != usual and recording.where and not channels:
            warn(
                f"{recording.where}: this recording has {count} channel(s), but those before it have {usual}.",
                once="channel counts",
            )
