"""What a corpus is, and where the code of each one lives."""

import importlib
from dataclasses import dataclass, field
from pathlib import Path

from farfield.io.arpa import Ngrams
from farfield.io.datadir import Item
from farfield.io.lexicon import Lexicon
from farfield.io.settings import require

BUILT_IN = {
    "demo": "digits and letters from synthetic voices, made on the spot",
    "an4": "CMU Census speech: spelled names, numbers and dates",
    "librispeech": "read English with an open vocabulary",
}


@dataclass(frozen=True)
class LibriSpeechOptions:
    """The key `librispeech`: which subsets are scored, and how many utterances of each of their speakers."""

    test: str | None = None  # by default test-clean or, where that is missing, test-other
    dev: str | None = None
    utterances: str = "5"  # the first so many by id, or `all`

    def __post_init__(self) -> None:
        is_count = self.utterances.isdecimal() and int(self.utterances) > 0
        require(is_count or self.utterances == "all", "utterances", "give a whole number from 1 up, or all.")


@dataclass(frozen=True)
class Corpus:
    """Close-talk speech with transcripts. What is None is derived from the training set.

    With no training set, only pretrained models can be scored on it.
    """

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
    librispeech: LibriSpeechOptions = field(default_factory=LibriSpeechOptions)


def module_of(name: str) -> str:
    """The module whose `prepare(source)` gives the corpus."""
    return f"farfield.corpora.{name if name in BUILT_IN else 'own'}"


def load_corpus(name: str, source: CorpusLocation) -> Corpus:
    corpus: Corpus = importlib.import_module(module_of(name)).prepare(source)
    return corpus
