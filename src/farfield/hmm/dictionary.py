"""Words and phones as numbers, and the files of a Kaldi lang or graph dir that hold them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from farfield.errors import InputError
from farfield.io import atomic
from farfield.io.lexicon import Lexicon, Spelling, read_symbols, write_symbols
from farfield.io.text import read_lines

UNKNOWN = "<unk>"
_SILENCE, _SPOKEN_NOISE = "SIL", "SPN"
_NON_SPEECH = {_SILENCE, _SPOKEN_NOISE, "NSN"}
POSITIONS = ("_B", "_E", "_I", "_S")  # a phone begins a word, ends it, is inside it, or is all of it


def positioned(phones: Sequence[str]) -> list[str]:
    """A pronunciation with Kaldi's word-position suffixes: K AE T becomes K_B AE_I T_E."""
    marks = ["_S"] if len(phones) == 1 else ["_B", *["_I"] * (len(phones) - 2), "_E"]
    return [_canonical(phone) + mark for phone, mark in zip(phones, marks, strict=True)]


def _canonical(phone: str) -> str:
    """The names of silence and noise in upper case, however a lexicon writes them."""
    return phone.upper() if phone.upper() in _NON_SPEECH else phone


@dataclass(frozen=True, eq=False)
class Dictionary:
    """The ids of words and phones, and each word's pronunciations as phone ids. Id 0 is epsilon."""

    words: dict[str, int]
    phones: dict[str, int]
    pronunciations: dict[int, list[tuple[int, ...]]]
    silence: int  # the phone that may stand between words
    non_speech: frozenset[int]

    @classmethod
    def of(cls, lexicon: Lexicon) -> "Dictionary":
        """Number a lexicon. Silence and a word for unknown speech are added."""
        unknown: Lexicon = {UNKNOWN: {(_SPOKEN_NOISE,): 1.0}}
        lexicon = unknown | lexicon
        used = {_canonical(phone) for entries in lexicon.values() for phones in entries for phone in phones}
        non_speech = [base + mark for base in sorted(used & _NON_SPEECH | {_SILENCE}) for mark in ("", *POSITIONS)]
        speech = [base + mark for base in sorted(used - _NON_SPEECH) for mark in POSITIONS]
        phones = {name: number for number, name in enumerate(["<eps>", *non_speech, *speech])}
        words = {name: number for number, name in enumerate(["<eps>", *sorted(lexicon)])}
        pronunciations = {
            words[word]: [tuple(phones[name] for name in positioned(entry)) for entry in entries]
            for word, entries in lexicon.items()
        }
        return cls(words, phones, pronunciations, phones[_SILENCE], frozenset(phones[name] for name in non_speech))

    @cached_property
    def word_names(self) -> dict[int, str]:
        return {number: word for word, number in self.words.items()}

    @cached_property
    def spelling(self) -> Spelling:
        """Matches a transcript's words to this vocabulary, whatever their letter case."""
        return Spelling(self.words)

    @cached_property
    def phone_groups(self) -> list[list[int]]:
        """For each phone, the numbers of its variants by place in the word."""
        groups: dict[str, list[int]] = {}
        for name, number in self.phones.items():
            if number and not re.fullmatch(r"#\d+", name):
                groups.setdefault(name[:-2] if name.endswith(POSITIONS) else name, []).append(number)
        return list(groups.values())

    @property
    def unknown(self) -> int | None:
        """The id of the word for unknown speech."""
        return self.words.get(UNKNOWN) or self.words.get(UNKNOWN.upper())

    def numbers(self, words: Iterable[str]) -> list[int]:
        """The ids of words. One that the dictionary lacks becomes its unknown word or, if it has none, is left out."""
        numbers = (self.words.get(word, self.unknown) for word in words)
        return [number for number in numbers if number is not None and number in self.pronunciations]


def write_dictionary(folder: Path, dictionary: Dictionary) -> None:
    write_symbols(folder / "words.txt", dictionary.words)
    write_symbols(folder / "phones.txt", dictionary.phones)
    entries: list[tuple[int, tuple[int, ...]]] = [(0, (dictionary.silence,))]
    for word, pronunciations in sorted(dictionary.pronunciations.items()):
        entries += [(word, phones) for phones in pronunciations]
    lines = (" ".join(map(str, (word, word, *phones))) for word, phones in entries)
    atomic.write_lines(folder / "phones/align_lexicon.int", lines)
    atomic.write_lines(folder / "phones/optional_silence.int", [str(dictionary.silence)])
    atomic.write_lines(folder / "phones/silence.csl", [":".join(map(str, sorted(dictionary.non_speech)))])


def _read_numbers(path: Path) -> list[list[int]]:
    """The integers on each line, which spaces or colons separate."""
    rows = []
    for number, line in read_lines(path):
        fields = line.replace(":", " ").split()
        if not all(field.isdecimal() for field in fields):
            raise InputError(f'{path}:{number}: expected numbers, but found "{line}".')
        rows.append([int(field) for field in fields])
    return rows


def read_dictionary(folder: Path) -> Dictionary:
    """Only `words.txt` must be there. Without the rest a model decodes, but cannot align or time words."""

    def optional(name: str) -> list[list[int]]:
        return _read_numbers(folder / "phones" / name) if (folder / "phones" / name).exists() else []

    pronunciations: dict[int, list[tuple[int, ...]]] = {}
    for word, _, *phones in optional("align_lexicon.int"):
        if word:
            pronunciations.setdefault(word, []).append(tuple(phones))
    return Dictionary(
        read_symbols(folder / "words.txt"),
        read_symbols(folder / "phones.txt") if (folder / "phones.txt").exists() else {},
        pronunciations,
        next((row[0] for row in optional("optional_silence.int")), 1),
        frozenset(phone for row in optional("silence.csl") for phone in row),
    )
