"""The file `errors.tsv` of a decode: what is needed to pool it or to pair it with another."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from pathlib import Path

from farfield.errors import InputError
from farfield.io import atomic
from farfield.io.text import read_text
from farfield.scoring.wer import Errors

COLUMNS = ("utterance", "speaker", "words", "ins", "del", "sub", "reference", "hypothesis")


@dataclass(frozen=True)
class Scored:
    key: str
    speaker: str
    errors: Errors
    reference: str
    hypothesis: str


def write_scored(path: Path, utterances: Iterable[Scored]) -> None:
    rows = ((row.key, row.speaker, *astuple(row.errors), row.reference, row.hypothesis) for row in utterances)
    atomic.write_lines(path, ("\t".join(map(str, row)) for row in (COLUMNS, *rows)))


def read_scored(path: Path) -> list[Scored]:
    utterances = []
    for number, line in enumerate(read_text(path).split("\n")[1:], 2):
        if line:
            try:
                key, speaker, words, insertions, deletions, substitutions, said, heard = line.split("\t")
                errors = Errors(int(words), int(insertions), int(deletions), int(substitutions))
            except ValueError:
                raise InputError(f"{path}:{number}: expected the columns {', '.join(COLUMNS)}.") from None
            utterances.append(Scored(key, speaker, errors, said, heard))
    return utterances
