"""A back-off n-gram model as a trie in flat arrays, which holds millions of n-grams at 20 bytes each."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple
from zipfile import BadZipFile

import numpy as np

from farfield.arrays import Bools, Floats, Ints
from farfield.errors import InputError
from farfield.io import atomic

BEGIN, END = "<s>", "</s>"
NEVER = -99.0  # the log probability that ARPA files give to what cannot happen
ROOT = 0


class NgramTable(NamedTuple):
    """The n-grams (count, n) of one order as word numbers, with base-10 logarithms (count,)."""

    ngrams: Ints
    log_probs: Floats
    log_backoffs: Floats

    def rows(self, chosen: Bools | slice) -> "NgramTable":
        return NgramTable(self.ngrams[chosen], self.log_probs[chosen], self.log_backoffs[chosen])


@dataclass(frozen=True, eq=False)
class NgramModel:
    """Each n-gram is a node, and `ROOT` is the empty one. The arrays are (nodes,), with base-10 logarithms.

    A node's key is `parent * len(words) + word`, where the parent is the n-gram less its last word. The keys are
    sorted, so shorter n-grams come first, and a binary search finds a node's child. Word k is the node k + 1.
    `suffixes` has the longest listed n-gram that ends as the node does, to which the model backs off from it.
    """

    words: Sequence[str]
    keys: Ints
    log_probs: Floats
    log_backoffs: Floats
    suffixes: Ints

    @classmethod
    def of_tables(cls, words: Sequence[str], tables: Sequence[NgramTable]) -> "NgramModel":
        """From a table for each order, unigrams first. Of an n-gram that is listed twice, the likelier is kept.

        Some toolkits prune an n-gram and keep a longer one that starts with it. It is then put back, with the
        probability that backing off gives it.
        """
        model = cls(words, np.array([-1]), np.zeros(1, np.float32), np.zeros(1, np.float32), np.zeros(1, np.int32))
        for order, table in enumerate(tables, 1):
            if order == 1:
                table = _with_unlisted(table, np.arange(len(words))[:, None])
            parents = model.find(table.ngrams[:, :-1])
            if (parents < 0).any():
                mended = _with_unlisted(tables[order - 2], table.ngrams[parents < 0, :-1])
                return cls.of_tables(words, [*tables[: order - 2], mended, *tables[order - 1 :]])
            model = model._extended(parents, table)
        model.log_backoffs[model.levels[-1]] = 0  # nothing backs off from the longest n-grams
        return model

    @classmethod
    def of(cls, entries: Mapping[tuple[str, ...], tuple[float, float]]) -> "NgramModel":
        """From each n-gram's log probability and log back-off weight."""
        words = sorted({word for ngram in entries for word in ngram})
        numbers = {word: number for number, word in enumerate(words)}
        tables = []
        for order in range(1, max(map(len, entries)) + 1):
            ngrams = [ngram for ngram in entries if len(ngram) == order]
            rows = np.array([[numbers[word] for word in ngram] for ngram in ngrams], np.int32).reshape(-1, order)
            tables.append(NgramTable(rows, *np.array([entries[ngram] for ngram in ngrams]).reshape(-1, 2).T))
        return cls.of_tables(words, tables)

    def _extended(self, parents: Ints, table: NgramTable) -> "NgramModel":
        """The model with the n-grams of the next order, whose `parents` it has."""
        keys = parents * len(self.words) + table.ngrams[:, -1]
        rows = np.lexsort((-table.log_probs, keys))  # a NaN comes last
        rows = rows[np.diff(keys[rows], prepend=-1) > 0]
        if table.ngrams.shape[1] == 1:
            backed_off, suffixes = np.full(len(rows), NEVER), np.full(len(rows), ROOT)
        else:
            backed_off, suffixes = self.step(self.suffixes[parents[rows]], table.ngrams[rows, -1])
            backed_off += self.log_backoffs[parents[rows]]
        log_probs = np.where(np.isnan(table.log_probs[rows]), backed_off, table.log_probs[rows])
        return NgramModel(
            self.words,
            np.concatenate([self.keys, keys[rows]]),
            np.concatenate([self.log_probs, log_probs], dtype=np.float32),
            np.concatenate([self.log_backoffs, table.log_backoffs[rows]], dtype=np.float32),
            np.concatenate([self.suffixes, suffixes], dtype=np.int32),
        )

    def __len__(self) -> int:
        return len(self.keys) - 1

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {word: number for number, word in enumerate(self.words)}

    @cached_property
    def levels(self) -> list[slice]:
        """The nodes of each order, from the unigrams up."""
        levels = [slice(ROOT, 1)]
        while levels[-1].stop < len(self.keys):
            levels.append(slice(levels[-1].stop, int(np.searchsorted(self.keys, levels[-1].stop * len(self.words)))))
        return levels[1:]

    @property
    def start(self) -> int:
        """The history of a sentence's first word."""
        return self.numbers.get(BEGIN, -1) + 1

    def parents_and_words(self, nodes: Ints | slice) -> tuple[Ints, Ints]:
        """Each node's history, as a node, and its last word."""
        return np.divmod(self.keys[nodes], len(self.words))

    def table(self, order: int) -> NgramTable:
        level = self.levels[order - 1]
        ngrams = np.empty((level.stop - level.start, order), np.int32)
        nodes: Ints = np.arange(level.start, level.stop)
        for column in reversed(range(order)):
            nodes, ngrams[:, column] = self.parents_and_words(nodes)
        return NgramTable(ngrams, self.log_probs[level], self.log_backoffs[level])

    def tables(self) -> list[NgramTable]:
        return [self.table(order) for order in range(1, len(self.levels) + 1)]

    def find(self, ngrams: Ints) -> Ints:
        """The nodes (count,) of n-grams (count, n), or -1 for one that is not listed."""
        nodes: Ints = np.full(len(ngrams), ROOT)
        for words in ngrams.T:
            nodes = self._children(nodes, words)
        return nodes

    def _children(self, nodes: Ints, words: Ints) -> Ints:
        keys = nodes.astype(np.int64) * len(self.words) + words
        places = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        return np.where((self.keys[places] == keys) & (nodes >= 0) & (words >= 0), places, -1)

    def step(self, histories: Ints, words: Ints) -> tuple[Floats, Ints]:
        """log P(word | history), and the node that gives it, which is the next history. All are (count,).

        A word numbered -1 is unknown. It has the probability `NEVER`, and leads to the root.
        """
        log_probs, reached = np.zeros(len(words)), np.full(len(words), ROOT)
        log_probs[words < 0] = NEVER
        pending = np.flatnonzero(words >= 0)
        histories = histories[pending]
        while len(pending):
            children = self._children(histories, words[pending])
            is_listed = children >= 0
            log_probs[pending] += np.where(is_listed, self.log_probs[children], self.log_backoffs[histories])
            reached[pending[is_listed]] = children[is_listed]
            pending, histories = pending[~is_listed], self.suffixes[histories[~is_listed]]
        return log_probs, reached

    def conditional(self, ngrams: Ints) -> Floats:
        """log P(last word | the others) (count,) of any n-grams (count, n)."""
        log_probs: Floats = np.zeros(len(ngrams))
        histories: Ints = np.full(len(ngrams), ROOT)
        for words in ngrams.T:
            log_probs, histories = self.step(histories, words)
        return log_probs

    def joint_log_probs(self) -> Floats:
        """(nodes,): how often each n-gram occurs in running text, where sentences begin as often as they end."""
        joint = self.log_probs.astype(float)
        if BEGIN in self.numbers and END in self.numbers:
            joint[self.start] = joint[self.numbers[END] + 1]
        for level in self.levels[1:]:
            joint[level] += joint[self.parents_and_words(level)[0]]
        return joint

    def word_log_probs(self, sentences: Iterable[Sequence[str]]) -> Floats:
        """The log probability of each word of the sentences, and of each one's end."""
        order = len(self.levels)
        ngrams = []
        for sentence in sentences:
            words = [-1] * order + [self.numbers.get(word, -1) for word in (BEGIN, *sentence, END)]
            ngrams += [words[end - order : end] for end in range(order + 2, len(words) + 1)]
        return self.conditional(np.array(ngrams, int).reshape(-1, order))

    def only(self, kept: Bools) -> "NgramModel":
        """The n-grams that are `kept` (nodes,), with the weights that they have."""
        tables = zip(self.levels, self.tables(), strict=True)
        return NgramModel.of_tables(self.words, [table.rows(kept[level]) for level, table in tables])


def _with_unlisted(table: NgramTable, ngrams: Ints) -> NgramTable:
    """The table with more n-grams, whose probabilities are yet unknown."""
    more = (0, len(ngrams))
    log_probs = np.pad(table.log_probs, more, constant_values=np.nan)
    return NgramTable(np.concatenate([table.ngrams, ngrams]), log_probs, np.pad(table.log_backoffs, more))


def write_ngrams(path: Path, model: NgramModel) -> None:
    """Write the arrays as NumPy's `.npz`, which opens a hundred times as fast as an ARPA file."""
    with atomic.writing(path) as stream:
        np.savez(
            stream,
            words=np.frombuffer("\n".join(model.words).encode(), np.uint8),
            keys=model.keys,
            log_probs=model.log_probs,
            log_backoffs=model.log_backoffs,
            suffixes=model.suffixes,
        )


def read_ngrams(path: Path) -> NgramModel:
    try:
        with np.load(path) as arrays:
            words = arrays["words"].tobytes().decode().split("\n")
            return NgramModel(words, arrays["keys"], arrays["log_probs"], arrays["log_backoffs"], arrays["suffixes"])
    except (BadZipFile, EOFError, KeyError, ValueError):
        raise InputError(f"{path}: this language model is damaged or cut off. Make it again.") from None
