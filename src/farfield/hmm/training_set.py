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
    """Whole speakers. Arrays over their frames are stored under a name: `batch["features"]`."""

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
        values = self[name]
        return [values[start:end] for start, end in pairwise(self.bounds)]

    def store_alignments(self, alignments: Iterable[Ints | None]) -> None:
        """An utterance without an alignment gets the transition id 0, which has no weight in training."""
        pairs = zip(alignments, np.diff(self.bounds), strict=True)
        self["alignment"] = np.concatenate([np.zeros(n, int) if a is None else a for a, n in pairs], dtype=np.int32)


def make_batches(speakers: Iterable[tuple[str, Sequence[TrainingUtterance]]], scratch: ScratchArrays) -> list[Batch]:
    """Store the arrays "normalised" and "alignment"."""
    batches = []
    for number, group in enumerate(_groups(speakers)):
        batch = Batch(scratch, number)
        for speaker, examples in group:
            start = batch.bounds[-1]
            for example in examples:
                batch.keys.append(example.key)
                batch.transcripts.append(example.words)
                batch.bounds.append(batch.bounds[-1] + len(example.normalised))
            batch.speakers[speaker] = slice(start, batch.bounds[-1])
        batch["normalised"] = np.concatenate([example.normalised for _, own in group for example in own])
        batch.store_alignments(example.alignment for _, own in group for example in own)
        batches.append(batch)
    return batches


def _groups(
    speakers: Iterable[tuple[str, Sequence[TrainingUtterance]]],
) -> Iterator[list[tuple[str, Sequence[TrainingUtterance]]]]:
    group, frames = [], 0
    for speaker, examples in speakers:
        group.append((speaker, examples))
        frames += sum(len(example.normalised) for example in examples)
        if frames >= _BATCH_FRAMES:
            yield group
            group, frames = [], 0
    if group:
        yield group
