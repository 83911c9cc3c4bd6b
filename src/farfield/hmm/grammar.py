"""Word graphs (Kaldi's G): from back-off n-grams, from word pairs, or from a user's text."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from pathlib import Path

from farfield.errors import InputError
from farfield.io.arpa import BEGIN, END, NEVER, Ngrams
from farfield.io.fst import Fst
from farfield.io.text import read_fields

_LOG10_TO_COST = -math.log(10)


def ngram_grammar(ngrams: Ngrams, words: dict[str, int]) -> Fst:
    """An acceptor with a state for each history and epsilons for backing off. Unknown words are left out."""
    usable = {ngram: values for ngram, values in ngrams.items() if _in_vocabulary(ngram, words)}
    states: dict[tuple[str, ...], int] = {(): 0}
    for ngram in usable:
        states.setdefault(ngram[:-1], len(states))
    order = max(map(len, ngrams))

    def log10_backoff(history: tuple[str, ...]) -> float:
        _, backoff = usable.get(history, (0, 0))
        return backoff

    def back_off(history: tuple[str, ...]) -> tuple[int, float]:
        """The state of the longest suffix of a history that has one, and the cost of backing off to it."""
        history = history[max(0, len(history) - order + 1) :]
        cost = 0.0
        while history not in states:
            cost += _LOG10_TO_COST * log10_backoff(history)
            history = history[1:]
        return states[history], cost

    arcs = []
    finals = {}
    for ngram, (log10_probability, _) in usable.items():
        source, word = states[ngram[:-1]], ngram[-1]
        if word == END:
            finals[source] = _LOG10_TO_COST * log10_probability
        elif word != BEGIN and log10_probability > NEVER:
            target, cost = back_off(ngram)
            arcs.append((source, target, words[word], words[word], cost + _LOG10_TO_COST * log10_probability))
    for history, state in states.items():
        backoff = log10_backoff(history)
        if history and backoff > NEVER:
            target, cost = back_off(history[1:])
            arcs.append((state, target, 0, 0, cost + _LOG10_TO_COST * backoff))
    start, _ = back_off((BEGIN,))
    return Fst.of(arcs, finals, start)


def _in_vocabulary(ngram: tuple[str, ...], words: dict[str, int]) -> bool:
    """Whether all of an n-gram is known words, but for a sentence's marks at its start and its end."""
    start = 1 if ngram[0] == BEGIN else 0
    end = len(ngram) - 1 if ngram[-1] == END else len(ngram)
    return all(word in words for word in ngram[start:end])


def word_pair_grammar(sentences: Iterable[Sequence[int]]) -> Fst:
    """Each word may be followed by those that follow it in some sentence, all equally likely."""
    followers: dict[int, set[int]] = {}
    for sentence in sentences:
        for word, follower in pairwise([0, *sentence, 0]):
            followers.setdefault(word, set()).add(follower)
    # A state has the id of the word before it, and 0 stands for both ends of a sentence.
    arcs = []
    finals = {}
    for word, next_words in followers.items():
        cost = math.log(len(next_words))
        for follower in sorted(next_words):
            if follower == 0:
                finals[word] = cost
            else:
                arcs.append((word, follower, follower, follower, cost))
    return Fst.of(arcs, finals)


def one_word_grammar(words: Collection[int]) -> Fst:
    """Isolated words: every sentence is exactly one of these, at no cost."""
    return Fst.of([(0, 1, word, word, 0.0) for word in sorted(words)], {1: 0.0})


def read_grammar(path: Path, words: dict[str, int]) -> Fst:
    """OpenFst's text form: lines `FROM TO WORD [WORD] [COST]` and, for final states, `STATE [COST]`.

    Kaldi's disambiguation symbols, such as `#0` on back-off arcs, are epsilons. A cost of `Infinity` means that
    there is no such arc, or that the state is not final.
    """

    def label(symbol: str) -> int | None:
        return words.get(symbol, 0 if re.fullmatch(r"<eps>|#\d+", symbol) else None)

    states: dict[str, int] = {}
    arcs, finals = [], {}
    for number, fields in read_fields(path):
        source = states.setdefault(fields[0], len(states))
        symbols, rest = (fields[2:3], fields[3:]) if len(fields) > 2 else ([], fields[1:])
        if symbols and label(symbols[0]) is None:
            raise InputError(f'{path}:{number}: the lexicon has no word "{symbols[0]}".')
        if symbols and rest and label(rest[0]) == label(symbols[0]):
            rest = rest[1:]
        try:
            (cost,) = map(float, rest or ["0"])
        except ValueError:
            cost = math.nan
        if cost == math.inf:
            continue
        if not math.isfinite(cost):
            raise InputError(f'{path}:{number}: expected "FROM TO WORD [THE SAME WORD] [COST]" or "STATE [COST]".')
        if symbols:
            word = label(symbols[0]) or 0
            arcs.append((source, states.setdefault(fields[1], len(states)), word, word, cost))
        else:
            finals[source] = cost
    if not finals:
        raise InputError(f"{path}: the grammar has no final state. Add a line with that state alone.")
    return Fst.of(arcs, finals)
