"""A user's corpus: Kaldi data dirs, and a lexicon and a language model where there are any."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from farfield.corpora.corpus import Corpus, CorpusLocation
from farfield.io.arpa import read_arpa
from farfield.io.datadir import Item, read_data_dir
from farfield.io.lexicon import read_lexicon

T = TypeVar("T")


def prepare(source: CorpusLocation) -> Corpus:
    root = source.folder
    assert root is not None, "the configuration requires a folder for a corpus that is not built in"

    def read_set(folder: Path) -> list[Item]:
        return read_data_dir(folder, allow_pipes=source.allow_pipes, need_text=True)

    def optional(read: Callable[[Path], T], *names: str) -> T | None:
        """Read the first of these names that exists."""
        for name in names:
            if (root / name).exists():
                return read(root / name)
        return None

    return Corpus(
        train=optional(read_set, "train") or [],
        test=read_set(root / "test"),
        dev=optional(read_set, "dev"),
        lexicon=optional(read_lexicon, "lexiconp.txt", "lexicon.txt"),
        ngrams=optional(read_arpa, "lm.arpa", "lm.arpa.gz"),
    )
