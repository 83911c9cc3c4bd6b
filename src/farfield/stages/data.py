"""The stage `data`: a corpus, or one of its folds, as Kaldi data dirs and a lang dir."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from farfield.corpora.corpus import CorpusLocation, LibriSpeechOptions, load_corpus
from farfield.corpora.ngram import estimate_ngrams, flat_unigram
from farfield.errors import InputError, listing, warn
from farfield.hmm.dictionary import UNKNOWN, Dictionary, write_dictionary
from farfield.io import atomic, pipes, recordings
from farfield.io.arpa import BEGIN, END, Ngrams, read_arpa, write_arpa
from farfield.io.datadir import Item, read_data_dir, write_data_dir
from farfield.io.lexicon import Lexicon, Spelling, read_lexicon, write_lexicon
from farfield.io.settings import parse
from farfield.io.text import read_json
from farfield.limits import MAX_TRAINING_SECONDS
from farfield.tasks.speakers import Sets, fold_sets, with_dev

_ORDER = 3


def prepare(
    folder: Path, name: str, source: str | None, download: bool, librispeech: dict[str, Any] | None = None
) -> None:
    """Write the data dirs `train`, `dev` and `test`, and `lang`. `source` is the user's copy of the corpus."""
    options = parse(LibriSpeechOptions, librispeech or {})
    location = CorpusLocation(Path(source) if source else None, folder, pipes.ALLOWED.get(), download, options)
    corpus = load_corpus(name, location)
    if corpus.dev or not corpus.train:
        sets = {"train": corpus.train, "dev": corpus.dev or [], "test": corpus.test}
    else:
        sets = with_dev(corpus.train, corpus.test)
    _check_sets(sets, source or name)
    lexicon, ngrams = corpus.lexicon, corpus.ngrams
    if lexicon is not None:
        spelling = Spelling(lexicon)
        sets = {
            part: [replace(item, words=spelling.match(item.words or (), item.words_at)) for item in items]
            for part, items in sets.items()
        }
        ngrams = ngrams and {spelling.match(words, "the language model"): values for words, values in ngrams.items()}
        _report_unknown(sets, lexicon, ngrams)
    rate = recordings.commonest_rate(item for items in sets.values() for item in items)
    for item in sets["train"]:
        if recordings.seconds(item) > MAX_TRAINING_SECONDS:
            raise InputError(
                f"{item.words_at}: {item.key} is longer than {MAX_TRAINING_SECONDS:g} s, too long to train on. "
                "Cut it up with a segments file."
            )
    _write(folder, sets, lexicon, ngrams, {"name": name, "rate": rate, "synthetic": name == "demo"})


def fold(folder: Path, corpus: str, folds: int, number: int) -> None:
    facts, lang = read_json(Path(corpus, "corpus.json")), Path(corpus, "lang")
    parts = (read_data_dir(Path(corpus, part), allow_pipes=pipes.ALLOWED.get()) for part in ("train", "dev", "test"))
    items = [item for part in parts for item in part]
    if twice := [key for key, count in Counter(item.key for item in items).items() if count > 1]:
        raise InputError(f"Folds pool all sets, but these ids are in more than one: {listing(twice)}.")
    lexicon = read_lexicon(lang / "lexiconp.txt") if facts["own_lexicon"] else None
    ngrams = read_arpa(lang / "lm.arpa") if facts["own_language_model"] else None
    _write(folder, fold_sets(items, folds, number), lexicon, ngrams, facts)


def copy_tables(folder: Path, data: str) -> None:
    """A user's recordings as a test set. The audio stays where it is."""
    items = read_data_dir(Path(data), allow_pipes=pipes.ALLOWED.get(), need_text=True)
    if not items:
        raise InputError(f"{data}: the data dir has no utterances.")
    recordings.commonest_rate(items)
    write_data_dir(folder, items)


def _check_sets(sets: Sets, place: str) -> None:
    for part, items in sets.items():
        if items and not any(item.words for item in items):
            raise InputError(f"{place}: the {part} set has no transcribed utterances.")
    if not sets["test"] and not sets["dev"]:
        raise InputError(f"{place}: the test set has no transcribed utterances.")
    trained = {item.speaker for item in sets["train"]}
    for part in ("dev", "test"):
        if shared := sorted(trained & {item.speaker for item in sets[part]}):
            warn(
                f"{place}: these speakers are in both train and {part}, which flatters every result: {listing(shared)}."
            )


def _report_unknown(sets: Sets, lexicon: Lexicon, ngrams: Ngrams | None) -> None:
    for part, items in sets.items():
        unknown = [(word, item.words_at) for item in items for word in item.words or () if word not in lexicon]
        if unknown and part == "train" and 2 * len(unknown) > sum(len(item.words or ()) for item in items):
            raise InputError(f"{unknown[0][1]}: most training words are not in the lexicon: {_counted(unknown)}.")
        if unknown:
            fate = f"are trained as {UNKNOWN}" if part == "train" else "count as errors"
            warn(
                f"{unknown[0][1]}: {len(unknown)} word(s) of the {part} set are not in the lexicon, "
                f"and {fate}: {_counted(unknown)}."
            )
    marks = (BEGIN, END, UNKNOWN, UNKNOWN.upper())
    if lacking := sorted(
        words[0] for words in ngrams or () if len(words) == 1 and words[0] not in lexicon and words[0] not in marks
    ):
        warn(
            f"{len(lacking)} word(s) of the language model are not in the lexicon, "
            f"and are left out: {listing(lacking)}."
        )


def _counted(words: Sequence[tuple[str, str]]) -> str:
    return listing(word for word, _ in Counter(word for word, _ in words).most_common())


def _spelled(words: Iterable[str]) -> Lexicon:
    usable = sorted(set(words) - {BEGIN, END, UNKNOWN, UNKNOWN.upper(), "<eps>"})
    return {word: {tuple(letter for letter in word.lower() if letter.isalnum()) or ("SPN",): 1.0} for word in usable}


def sentences(items: Iterable[Item]) -> list[tuple[str, ...]]:
    return [item.words or () for item in items]


def _write(folder: Path, sets: Sets, lexicon: Lexicon | None, ngrams: Ngrams | None, facts: dict[str, Any]) -> None:
    """What the corpus lacks is made from the training transcripts alone."""
    facts = facts | {"own_lexicon": lexicon is not None, "own_language_model": ngrams is not None}
    spoken = {word for words in sentences(sets["train"]) for word in words}
    lexicon = lexicon or _spelled(spoken | {words[0] for words in ngrams or ()})
    vocabulary = sorted(set(lexicon) - {UNKNOWN})
    if not ngrams:
        ngrams = estimate_ngrams(sentences(sets["train"]), vocabulary, _ORDER) if spoken else flat_unigram(vocabulary)
    for part, items in sets.items():
        write_data_dir(folder / part, items)
    write_lexicon(folder / "lang/lexicon.txt", lexicon)
    write_lexicon(folder / "lang/lexiconp.txt", lexicon, probabilities=True)
    write_dictionary(folder / "lang", Dictionary.of(lexicon))
    write_arpa(folder / "lang/lm.arpa", ngrams)
    atomic.write_json(folder / "corpus.json", facts)
