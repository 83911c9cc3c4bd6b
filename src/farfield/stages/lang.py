"""The lang dir of a corpus: its lexicon, its symbol tables and its language model."""

import logging
from collections.abc import Iterable
from pathlib import Path

from farfield.corpora import english
from farfield.corpora.own import read_language
from farfield.errors import listing, warn
from farfield.hmm.dictionary import UNKNOWN, Dictionary, write_dictionary
from farfield.io.lexicon import Lexicon, Spelling, write_lexicon
from farfield.io.text import read_transcripts
from farfield.lm.arpa import write_with_copy
from farfield.lm.editing import respelled
from farfield.lm.model import BEGIN, END, NgramModel

MARKS = {BEGIN, END, UNKNOWN, UNKNOWN.upper(), "<eps>"}
_log = logging.getLogger("farfield")


def prepare_english(folder: Path, corpus: str, source: str | None, download: bool) -> None:
    """Write the lang dir of a corpus of general English, whose data dirs are in `corpus`.

    A lexicon or a language model in the user's folder `source` is taken as it is. The test set is not read.
    """
    training, development = (list(read_transcripts(Path(corpus, part, "text")).values()) for part in ("train", "dev"))
    spoken = {word for sentence in training for word in sentence}
    lexicon, ngrams = read_language(Path(source)) if source else (None, None)
    known = lexicon or english.cmudict(download=download)
    if ngrams is None:
        ngrams = english.general_trigram(download=download)
        ngrams = english.adapted(ngrams, training, development) if training else ngrams
    ngrams = in_spelling_of(spoken.union(known), ngrams)
    if lexicon is None:
        lexicon = english.lexicon_for(spoken.union(ngrams.words) - MARKS, known)
        _log.info("%d of %d words are pronounced by rule", len(lexicon.keys() - known.keys()), len(lexicon))
    report_left_out(ngrams, lexicon)
    write_lang(folder, lexicon, ngrams)


def write_lang(folder: Path, lexicon: Lexicon, ngrams: NgramModel) -> None:
    write_lexicon(folder / "lexicon.txt", lexicon)
    write_lexicon(folder / "lexiconp.txt", lexicon, probabilities=True)
    write_dictionary(folder, Dictionary.of(lexicon))
    write_with_copy(folder / "lm.arpa", ngrams)


def in_spelling_of(vocabulary: Iterable[str], ngrams: NgramModel) -> NgramModel:
    matched = Spelling(vocabulary).match(ngrams.words, "the language model")
    return respelled(ngrams, dict(zip(ngrams.words, matched, strict=True)))


def report_left_out(ngrams: NgramModel, lexicon: Lexicon) -> None:
    if lacking := sorted(set(ngrams.words) - set(lexicon) - MARKS):
        warn(
            f"{len(lacking)} word(s) of the language model are not in the lexicon, "
            f"and are left out: {listing(lacking)}."
        )
