"""Files in which the talker moves, or another takes over. Array methods learn each place's filters apart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from farfield.arrays import Audio
from farfield.chain.utterance import Utterance
from farfield.cores import shared_out
from farfield.enhance.channels import concatenated
from farfield.enhance.places import changes_of_place
from farfield.enhance.signatures import block_length, block_signatures, joined

_SHORTEST_FILE_S = 8.0  # a shorter one is taken for one utterance, and any other voice in it for noise


@dataclass(frozen=True)
class _Turn:
    """The samples from `start` to `end` of the utterance numbered `utterance`."""

    utterance: int
    start: int
    end: int


@dataclass(frozen=True)
class Turns:
    """A batch's utterances, cut up and grouped by place. All files that have one place are one group, uncut."""

    groups: list[list[_Turn]]
    lengths: list[int]

    @classmethod
    def of(cls, utterances: Sequence[Utterance]) -> "Turns":
        whole: list[_Turn] = []
        groups = []
        for _, members in groupby(enumerate(utterances), key=lambda pair: pair[1].piece_of or pair[0]):
            places = _places_in_file({number: _microphones(utterance) for number, utterance in members})
            if len(places) == 1:
                whole += places[0]
            else:
                groups += places
        return cls([group for group in (whole, *groups) if group], [each.audio.length for each in utterances])

    def fit(self, utterances: Sequence[Utterance]) -> bool:
        """Whether they still hold. A user's step may have changed the lengths."""
        return self.lengths == [utterance.audio.length for utterance in utterances]

    def split(self, utterances: Sequence[Utterance]) -> list[list[Utterance]]:
        return [[_cut(utterances[turn.utterance], turn) for turn in group] for group in self.groups]

    def rejoined(self, utterances: Sequence[Utterance], outputs: Sequence[Sequence[Utterance]]) -> list[Utterance]:
        """The utterances with the audio that a step has made of each group of their turns."""
        parts: list[dict[int, Utterance]] = [{} for _ in utterances]
        for group, group_outputs in zip(self.groups, outputs, strict=True):
            for turn, output in zip(group, group_outputs, strict=True):
                parts[turn.utterance][turn.start] = output
        results = []
        for utterance, by_start in zip(utterances, parts, strict=True):
            ordered = [by_start[start] for start in sorted(by_start)]
            first, *others = map(concatenated, zip(*(part.streams for part in ordered), strict=False))
            arrays = [part.array or part.audio for part in ordered]
            array = concatenated(arrays) if any(part.array for part in ordered) else None
            results.append(replace(utterance, audio=first, others=tuple(others), array=array))
        return results


def _microphones(utterance: Utterance) -> Audio:
    array = utterance.array
    is_usable = array is not None and utterance.audio.channels == 1 and array.length == utterance.audio.length
    return array if array is not None and is_usable else utterance.audio


def _places_in_file(pieces: dict[int, Audio]) -> list[list[_Turn]]:
    """The turns of each place in one file's pieces, which are given by their numbers in the batch."""
    whole = [_Turn(number, 0, audio.length) for number, audio in pieces.items()]
    channels = {audio.channels for audio in pieces.values()}
    length = block_length(next(iter(pieces.values())).rate)
    is_short = sum(audio.seconds for audio in pieces.values()) < _SHORTEST_FILE_S
    if is_short or channels == {1} or len(channels) > 1:
        return [whole]
    analysed = shared_out(block_signatures, list(pieces.values()))
    edges = np.cumsum([0, *(len(levels_db) for _, levels_db in analysed)]).tolist()
    levels_db = np.concatenate([levels_db for _, levels_db in analysed])
    place_from = changes_of_place(joined([blocks for blocks, _ in analysed]), levels_db, edges)
    places: dict[int, list[_Turn]] = {}
    place = 0
    for piece, (first, end) in zip(whole, pairwise(edges), strict=True):
        starts = [first, *(block for block in place_from if first < block < end)]
        ends = [*((block - first) * length for block in starts[1:]), piece.end]
        for block, end_sample in zip(starts, ends, strict=True):
            place = place_from.get(block, place)
            places.setdefault(place, []).append(_Turn(piece.utterance, (block - first) * length, end_sample))
    return list(places.values())


def _cut(utterance: Utterance, turn: _Turn) -> Utterance:
    def part(audio: Audio) -> Audio:
        return Audio(audio.samples[:, turn.start : turn.end], audio.rate)

    first, *others = map(part, utterance.streams)
    key = f"{utterance.key}-from-{turn.start}" if turn.start else utterance.key
    array = utterance.array and part(utterance.array)
    return replace(utterance, key=key, audio=first, others=tuple(others), array=array)
