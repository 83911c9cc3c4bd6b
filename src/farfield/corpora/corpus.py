"""What a corpus is, and where the code of each one lives."""

import importlib
from dataclasses import dataclass
from pathlib import Path

from farfield.io.arpa import Ngrams
from farfield.io.datadir import Item
from farfield.io.lexicon import Lexicon

BUILT_IN = {
    "demo": "digits and letters from synthetic voices, made on the spot",
    "an4": "CMU Census speech: spelled names, numbers and dates",
}


@dataclass(frozen=True)
class Corpus:
    """Close-talk speech with transcripts. What is None is derived from the training set."""

    train: list[Item]
    test: list[Item]
    dev: list[Item] | None = None
    lexicon: Lexicon | None = None
    ngrams: Ngrams | None = None


@dataclass(frozen=True)
class CorpusLocation:
    """Where a corpus comes from. `folder` is the user's copy; audio that is made goes to `scratch`."""

    folder: Path | None
    scratch: Path
    allow_pipes: bool = False
    download: bool = True


def module_of(name: str) -> str:
    """The module whose `prepare(source)` gives the corpus."""
    return f"farfield.corpora.{name if name in BUILT_IN else 'own'}"


def load_corpus(name: str, source: CorpusLocation) -> Corpus:
    corpus: Corpus = importlib.import_module(module_of(name)).prepare(source)
    return corpus
