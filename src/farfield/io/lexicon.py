"""Pronunciation lexicons and symbol tables."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

from farfield.errors import InputError, warn
from farfield.io import atomic
from farfield.io.text import read_lines, read_table
from farfield.limits import MAX_VOCABULARY

Lexicon = dict[str, dict[tuple[str, ...], float]]
"""Each word's pronunciations, with their probabilities."""

_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_PROBABILITY = re.compile(r"(\d*\.\d+|\d+\.?)([eE]-?\d+)?")


def read_lexicon(path: Path) -> Lexicon:
    """Kaldi's `lexicon.txt` or `lexiconp.txt`, or CMUdict with its comments and `WORD(2)` variants."""
    lines = []
    for number, line in read_lines(path):
        if not line.startswith(";;;"):
            entry, _, _ = line.partition(" # ")
            lines.append((number, entry.split()))
    weighted = _has_probabilities(path, [fields for _, fields in lines])
    lexicon: Lexicon = {}
    for number, (word, *phones) in lines:
        if word in ("<s>", "</s>", "<eps>"):
            continue
        probability = float(phones.pop(0)) if weighted else 1.0
        if not phones:
            raise InputError(f'{path}:{number}: "{word}" has no phones after it.')
        if not 0 < probability <= 1:
            raise InputError(f"{path}:{number}: a probability must be above 0 and at most 1, not {probability}.")
        lexicon.setdefault(_VARIANT.sub("", word), {})[tuple(phones)] = probability
    if not lexicon:
        raise InputError(f"{path}: the lexicon has no words.")
    if len(lexicon) > MAX_VOCABULARY:
        raise InputError(f"{path}: the lexicon has {len(lexicon)} words, but the limit is {MAX_VOCABULARY}.")
    return lexicon


def _has_probabilities(path: Path, entries: Sequence[Sequence[str]]) -> bool:
    """Whether the second column is a probability. Whole numbers may be phones, so they need the name `lexiconp`."""
    if not all(len(fields) > 2 and _PROBABILITY.fullmatch(fields[1]) for fields in entries):
        return False
    return "lexiconp" in path.name or any("." in fields[1] for fields in entries)


def write_lexicon(path: Path, lexicon: Lexicon, *, probabilities: bool = False) -> None:
    """Write Kaldi's `lexicon.txt` or, with `probabilities`, its `lexiconp.txt`."""
    lines = []
    for word in sorted(lexicon):
        for phones, probability in lexicon[word].items():
            fields = [word, str(probability), *phones] if probabilities else [word, *phones]
            lines.append(" ".join(fields))
    atomic.write_lines(path, lines)


def read_symbols(path: Path) -> dict[str, int]:
    """An OpenFst symbol table, such as `words.txt`."""
    table = read_table(path)
    for entry in table.values():
        if not entry.value.isdecimal():
            raise InputError(f"{entry.where}: expected a symbol and its number.")
    return {symbol: int(entry.value) for symbol, entry in table.items()}


def write_symbols(path: Path, symbols: dict[str, int]) -> None:
    atomic.write_lines(path, (f"{symbol} {number}" for symbol, number in symbols.items()))


def _folded(word: str) -> str:
    return unicodedata.normalize("NFC", word).casefold()


class Spelling:
    """Matches words to a vocabulary across letter case and Unicode normal form, where that is unambiguous."""

    def __init__(self, vocabulary: Iterable[str]) -> None:
        self._known = set(vocabulary)
        self._folded: dict[str, list[str]] = {}
        for word in self._known:
            self._folded.setdefault(_folded(word), []).append(word)

    def match(self, words: Sequence[str], where: str) -> tuple[str, ...]:
        """The words as the vocabulary spells them; unknown ones stay. `where` is their `file:line`, for a warning."""
        return tuple(word if word in self._known else self._nearest(word, where) for word in words)

    def _nearest(self, word: str, where: str) -> str:
        matches = self._folded.get(_folded(word), [])
        if len(matches) != 1:
            return word
        warn(f'{where}: "{word}" is read as the lexicon\'s "{matches[0]}", and others likewise.', once="spelling")
        return matches[0]
