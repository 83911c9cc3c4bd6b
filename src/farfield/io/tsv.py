"""Tab-separated tables whose text stays text in a spreadsheet."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from farfield.errors import InputError
from farfield.io import atomic
from farfield.io.text import read_text

_FORMULA_STARTS = ("=", "+", "-", "@", "'", '"')


class Number(str):
    """A formatted number, whose minus sign needs no guard."""


def cell(value: object) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    if not isinstance(value, str) or isinstance(value, Number):
        return str(value)
    text = value.replace("\t", " ").replace("\n", " ").replace("\r", " ")
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def tsv_lines(rows: Iterable[Sequence[object]]) -> Iterator[str]:
    return ("\t".join(map(cell, row)) for row in rows)


def write_tsv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    atomic.write_lines(path, [*tsv_lines([columns]), *tsv_lines(rows)])


def _cells(line: str) -> list[str]:
    """A spreadsheet may have put cells in quotes. Ours never start with one."""
    is_quoted = line.startswith('"') or '\t"' in line
    return next(csv.reader([line], delimiter="\t")) if is_quoted else line.split("\t")


def read_tsv(path: Path, needed: Sequence[str]) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row by column name, with its line number."""
    lines = read_text(path).split("\n")
    columns = _cells(lines[0])
    missing = [name for name in needed if name not in columns]
    if missing:
        raise InputError(f"{path}:1: the column {missing[0]} is missing.")
    for number, line in enumerate(lines[1:], 2):
        if line.strip():
            cells = _cells(line)
            if "'" in line:
                cells = [text.removeprefix("'") for text in cells]
            cells += [""] * (len(columns) - len(cells))  # editors strip the tabs of empty last cells
            yield number, dict(zip(columns, cells, strict=False))
