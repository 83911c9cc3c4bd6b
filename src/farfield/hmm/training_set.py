"""Training data in batches, of which only one is in memory at a time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from farfield.arrays import Floats, Ints
from farfield.io.scratch_arrays import ScratchArrays

_BATCH_FRAMES = 20_000


@dataclass(frozen=True, eq=False)
class TrainingUtterance:
    key: str
    words: Sequence[int]
    normalised: Floats  # static features
    alignment: Ints | None = None


@dataclass(eq=False)
class Batch:
    """The utterances of some whole speakers, end to end.

    Arrays over their frames are kept on disk under a name: `batch["features"]`. Utterance k has the frames from
    `bounds[k]` up to `bounds[k + 1]`, and `speakers` gives each speaker's frames.
    """

    scratch: ScratchArrays
    number: int
    keys: list[str] = field(default_factory=list)
    transcripts: list[Sequence[int]] = field(default_factory=list)
    bounds: list[int] = field(default_factory=lambda: [0])
    speakers: dict[str, slice] = field(default_factory=dict)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.scratch[self.number, name][0]

    def __setitem__(self, name: str, values: np.ndarray) -> None:
        self.scratch[self.number, name] = [values]

    def utterances(self, name: str) -> list[np.ndarray]:
        """The named array, cut into its utterances."""
        values = self[name]
        return [values[start:end] for start, end in pairwise(self.bounds)]

    def store_alignments(self, alignments: Iterable[Ints | None]) -> None:
        """An utterance without an alignment gets the transition id 0, which has no weight in training."""
        parts = []
        for alignment, frames in zip(alignments, np.diff(self.bounds), strict=True):
            parts.append(np.zeros(frames, int) if alignment is None else alignment)
        self["alignment"] = np.concatenate(parts, dtype=np.int32)


def make_batches(
    speakers: Iterable[tuple[str, Sequence[TrainingUtterance]]], scratch: ScratchArrays, first_number: int = 0
) -> list[Batch]:
    """Batches from each speaker's id and utterances, with the arrays "normalised" and "alignment" stored."""
    batches = []
    for number, group in enumerate(_groups(speakers), first_number):
        batch = Batch(scratch, number)
        for speaker, examples in group:
            start = batch.bounds[-1]
            for example in examples:
                batch.keys.append(example.key)
                batch.transcripts.append(example.words)
                batch.bounds.append(batch.bounds[-1] + len(example.normalised))
            batch.speakers[speaker] = slice(start, batch.bounds[-1])
        utterances = [example for _, examples in group for example in examples]
        batch["normalised"] = np.concatenate([utterance.normalised for utterance in utterances])
        batch.store_alignments(utterance.alignment for utterance in utterances)
        batches.append(batch)
    return batches


def shortest_utterances(batches: Sequence[Batch], frames: float) -> Sequence[Batch]:
    """Batches of the shortest utterances, which have about so many frames in all, or the same if those have no more."""
    lengths = np.sort(np.concatenate([np.diff(batch.bounds) for batch in batches]))
    if lengths.sum() <= frames:
        return batches
    longest = lengths[np.searchsorted(np.cumsum(lengths), frames)]

    def short_ones(batch: Batch) -> list[TrainingUtterance]:
        utterances = map(TrainingUtterance, batch.keys, batch.transcripts, batch.utterances("normalised"))
        return [utterance for utterance in utterances if len(utterance.normalised) <= longest]

    # They are normalised already, so the speakers need not be told apart.
    groups = ((str(batch.number), utterances) for batch in batches if (utterances := short_ones(batch)))
    return make_batches(groups, batches[0].scratch, first_number=len(batches))


def _groups(
    speakers: Iterable[tuple[str, Sequence[TrainingUtterance]]],
) -> Iterator[list[tuple[str, Sequence[TrainingUtterance]]]]:
    """Consecutive speakers, in groups that end as soon as they have `_BATCH_FRAMES` frames."""
    group, frames = [], 0
    for speaker, examples in speakers:
        group.append((speaker, examples))
        frames += sum(len(example.normalised) for example in examples)
        if frames >= _BATCH_FRAMES:
            yield group
            group, frames = [], 0
    if group:
        yield group
