"""Pronunciation lexicons and symbol tables."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from farfield.errors import InputError, listing, warn
from farfield.io import atomic
from farfield.io.text import read_fields
from farfield.limits import MAX_VOCABULARY

Lexicon = dict[str, dict[tuple[str, ...], float]]
"""Each word's pronunciations, with their probabilities."""

_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_NUMBER = re.compile(r"-?(\d*\.\d+|\d+\.?)([eE][-+]?\d+)?")
_FRACTION = re.compile(r"-?\d*[.,]\d+")
_MAX_FIGURES = 4


def read_lexicon(path: Path) -> Lexicon:
    """Kaldi's `lexicon.txt` or `lexiconp.txt`, a Montreal Forced Aligner dictionary, or CMUdict.

    `WORD(2)`, and the word in another Unicode normal form, are more pronunciations of the word as first spelt.
    """
    entries = dict(_read_entries(path))
    figure_counts = _figure_counts([fields[1:] for fields in entries.values()], "lexiconp" in path.name)
    lexicon: Lexicon = {}
    first_spelling: dict[str, str] = {}
    for (number, (word, *columns)), count in zip(entries.items(), figure_counts, strict=True):
        probability, phones = float(columns[0]) if count else 1.0, tuple(columns[count:])
        if not phones:
            raise InputError(f'{path}:{number}: "{word}" has no phones after it.')
        if stray := next(filter(_FRACTION.fullmatch, phones), None):
            raise InputError(
                f'{path}:{number}: "{stray}" cannot be a phone. A probability follows the word, as in 0.5.'
            )
        if not 0 < probability <= 1:
            raise InputError(f"{path}:{number}: a probability must be above 0 and at most 1, not {probability}.")
        word = _VARIANT.sub("", word)
        pronunciations = lexicon.setdefault(first_spelling.setdefault(_composed(word), word), {})
        pronunciations[phones] = max(probability, pronunciations.get(phones, 0.0))
    if not lexicon:
        raise InputError(f"{path}: the lexicon has no words.")
    if len(lexicon) > MAX_VOCABULARY:
        raise InputError(f"{path}: the lexicon has {len(lexicon)} words, but the limit is {MAX_VOCABULARY}.")
    return lexicon


def _read_entries(path: Path) -> Iterator[tuple[int, list[str]]]:
    """The number and fields of each line that has a word, without CMUdict's comments."""
    for number, fields in read_fields(path):
        if fields[0].startswith(";;;") or fields[0] in ("<s>", "</s>", "<eps>"):
            continue
        if len(fields) > 1 and len(fields[0].split()) != 1:
            raise InputError(
                f"{path}:{number}: {fields[0]!r} has a no-break or other special space, which may or may not end "
                "the word. Replace it with a plain space, or with an underscore."
            )
        entry, _, _ = " ".join(fields).partition(" # ")
        yield number, entry.split()


def _figure_counts(rows: Sequence[Sequence[str]], is_lexiconp: bool) -> list[int]:
    """How many of the columns after each word are figures, and not phones.

    Kaldi has a probability on every line. The Montreal Forced Aligner has it on any line, and may add three
    figures on silence. Whole numbers are phones in X-SAMPA, so they count only where the file has such a column.
    """
    numbers = [list(takewhile(_NUMBER.fullmatch, row[:_MAX_FIGURES])) for row in rows]
    certain = [max((at for at, text in enumerate(own, 1) if not text.isdecimal()), default=0) for own in numbers]
    widest = max(certain, default=0)
    always_starts_with_one = all(own[:1] == ["1"] for own in numbers)
    is_always_weighted = all(numbers) and (is_lexiconp or widest > 0 or always_starts_with_one)
    counts = []
    for own, count in zip(numbers, certain, strict=True):
        if widest > 1 and len(own) == _MAX_FIGURES:
            counts.append(_MAX_FIGURES)
        elif is_always_weighted or (widest > 0 and own[:1] == ["1"]):
            counts.append(max(count, 1))
        else:
            counts.append(count)
    return counts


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
    symbols: dict[str, int] = {}
    for number, (symbol, *rest) in read_fields(path):
        if len(rest) != 1 or not rest[0].isdecimal():
            raise InputError(f"{path}:{number}: expected a symbol and its number.")
        if symbol in symbols:
            raise InputError(f'{path}:{number}: the symbol "{symbol}" has a number already.')
        symbols[symbol] = int(rest[0])
    return symbols


def write_symbols(path: Path, symbols: dict[str, int]) -> None:
    atomic.write_lines(path, (f"{symbol} {number}" for symbol, number in symbols.items()))


def _composed(word: str) -> str:
    return unicodedata.normalize("NFC", word)


def _folded(word: str) -> str:
    return _composed(word).casefold()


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
        matches = [match for match in matches if _composed(match) == _composed(word)] or matches
        if len(matches) != 1:
            return word
        warn(f'{where}: "{word}" is read as the lexicon\'s "{matches[0]}", and others likewise.', once="spelling")
        return matches[0]


@dataclass(frozen=True)
class UnknownWords:
    """The words of some transcripts that a vocabulary lacks. It is false if there are none.

    `counts` has how often each occurs among `total` words, and `where` is the `file:line` of the first.
    As text, it lists the commonest.
    """

    counts: Counter[str]
    total: int
    where: str

    @classmethod
    def of(cls, transcripts: Iterable[tuple[Sequence[str], str]], vocabulary: Collection[str]) -> "UnknownWords":
        """Each transcript comes with its `file:line`. A word that `Spelling` can match is not unknown."""
        spelling = Spelling(vocabulary)
        words = [(word, where) for transcript, where in transcripts for word in spelling.match(transcript, where)]
        unknown = [(word, where) for word, where in words if word not in vocabulary]
        return cls(Counter(word for word, _ in unknown), len(words), unknown[0][1] if unknown else "")

    def __len__(self) -> int:
        return self.counts.total()

    def __str__(self) -> str:
        return listing(word for word, _ in self.counts.most_common())

    @property
    def are_most(self) -> bool:
        """Whether they are over half of all words, as when the vocabulary is that of another language."""
        return 2 * len(self) > self.total
