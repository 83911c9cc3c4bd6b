"""The file `errors.tsv` of a decode: what is needed to pool it or to pair it with another."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from farfield.errors import InputError
from farfield.io.tsv import read_tsv, write_tsv
from farfield.scoring.wer import Errors, count_errors

COLUMNS = ("utterance", "speaker", "words", "ins", "del", "sub", "reference", "hypothesis")


class Scored(NamedTuple):
    key: str
    speaker: str
    words: int
    insertions: int
    deletions: int
    substitutions: int
    reference: str
    hypothesis: str

    @classmethod
    def of(cls, key: str, speaker: str, reference: Sequence[str], hypothesis: Sequence[str]) -> "Scored":
        errors = count_errors(reference, hypothesis)
        counts = errors.words, errors.insertions, errors.deletions, errors.substitutions
        return cls(key, speaker, *counts, " ".join(reference), " ".join(hypothesis))

    @classmethod
    def of_row(cls, row: Mapping[str, str], path: Path, number: int) -> "Scored":
        try:
            counts = int(row["words"]), int(row["ins"]), int(row["del"]), int(row["sub"])
        except ValueError:
            raise InputError(f"{path}:{number}: words, ins, del and sub must be whole numbers.") from None
        return cls(row["utterance"], row["speaker"], *counts, row["reference"], row["hypothesis"])

    @property
    def errors(self) -> int:
        return self.insertions + self.deletions + self.substitutions


def total_errors(utterances: Sequence[Scored]) -> Errors:
    return Errors(*(sum(column) for column in zip(*(each[2:6] for each in utterances), strict=True)))


def write_scored(path: Path, utterances: Iterable[Scored]) -> None:
    write_tsv(path, COLUMNS, utterances)


def read_scored(path: Path) -> list[Scored]:
    return [Scored.of_row(row, path, number) for number, row in read_tsv(path, COLUMNS)]
