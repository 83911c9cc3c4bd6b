"""Speech is recognised speaker by speaker and strand by strand. Its words are given out in the order of the input."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from farfield.chain.recogniser import Transcript
from farfield.io.datadir import Item
from farfield.io.words import phrases_of
from farfield.pipeline.cutting import Cut
from farfield.pipeline.results import Recognised

Row = tuple[Item, Cut, Transcript]
"""A recognised piece."""


def parts_of(batches: Iterable[Sequence[Row]]) -> Iterator[Recognised]:
    """What each batch adds to each item. A talker's phrases wait until the other talkers are done up to them."""
    waiting: dict[str, list[tuple[Cut, Transcript]]] = {}
    for rows in batches:
        for item, group in groupby(rows, key=lambda row: row[0]):
            pieces = [(cut, transcript) for _, cut, transcript in group]
            rest_s = pieces[-1][0].rest_s
            pieces = waiting.pop(item.key, []) + pieces
            if rest_s is None:
                yield Recognised(item, pieces)
                continue
            halves = [
                (cut, *_split(transcript, rest_s - cut.start if cut.talker else math.inf)) for cut, transcript in pieces
            ]
            waiting[item.key] = [(cut, later) for cut, _, later in halves if later.words]
            done = [(cut, earlier) for cut, earlier, _ in halves]
            yield Recognised(item, done, is_last=False, rest_s=item.start + rest_s)


def _split(transcript: Transcript, time_s: float) -> tuple[Transcript, Transcript]:
    """The phrases that start before a time, and the others."""
    count = sum(len(phrase) for phrase in phrases_of(transcript.words) if (phrase[0].start or 0.0) < time_s)
    return replace(transcript, words=transcript.words[:count]), Transcript(transcript.words[count:])


def in_order_of(items: Sequence[Item], parts: Iterable[Recognised], failed: Collection[str]) -> Iterator[Recognised]:
    """The parts, each as soon as all items before its own are done or have `failed`."""
    keys = [item.key for item in reversed(items)]
    held: dict[str, list[Recognised]] = {}
    for part in parts:
        held.setdefault(part.id, []).append(part)
        while keys:
            ready = held.pop(keys[-1], [])
            yield from ready
            if not (ready and ready[-1].is_last) and keys[-1] not in failed:
                break
            keys.pop()
    yield from (part for key in reversed(keys) for part in held.get(key, ()))


def joined(parts: Iterable[Recognised]) -> Iterator[Recognised]:
    """Each item whole, as soon as its last part is there. One that has failed on the way has none."""
    for _, group in groupby(parts, key=lambda part: part.id):
        pieces: list[tuple[Cut, Transcript]] = []
        for part in group:
            pieces += part.pieces
            if part.is_last:
                yield replace(part, pieces=pieces)


def with_rest_times(turns: Iterable[Recognised]) -> Iterator[Recognised]:
    """Whole turns in the order of time, each with its own start as its `rest_s`, for the next is not known yet."""
    return (replace(turn, rest_s=turn.start) for turn in turns)
