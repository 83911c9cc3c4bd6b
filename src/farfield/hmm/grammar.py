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

_COST = -math.log(10)


def ngram_grammar(ngrams: Ngrams, words: dict[str, int]) -> Fst:
    """An acceptor with a state for each history and epsilons for backing off. Unknown words are left out."""
    usable = {
        ngram: values
        for ngram, values in ngrams.items()
        if all(word in words for word in ngram[ngram[0] == BEGIN : len(ngram) - (ngram[-1] == END)])
    }
    states = {history: number for number, history in enumerate(dict.fromkeys([(), *(n[:-1] for n in usable)]))}
    order = max(map(len, ngrams))

    def settle(history: tuple[str, ...]) -> tuple[int, float]:
        """The longest end of a history that has a state, and the cost of backing off to it."""
        history, cost = history[max(0, len(history) - order + 1) :], 0.0
        while history not in states:
            history, cost = history[1:], cost + _COST * usable.get(history, (0, 0))[1]
        return states[history], cost

    arcs, finals = [], {}
    for ngram, (probability, _) in usable.items():
        if ngram[-1] == END:
            finals[states[ngram[:-1]]] = _COST * probability
        elif ngram[-1] != BEGIN and probability > NEVER:
            target, cost = settle(ngram)
            arcs.append((states[ngram[:-1]], target, words[ngram[-1]], words[ngram[-1]], cost + _COST * probability))
    for history, state in states.items():
        if history and (backoff := usable.get(history, (0, 0))[1]) > NEVER:
            target, cost = settle(history[1:])
            arcs.append((state, target, 0, 0, cost + _COST * backoff))
    return Fst.of(arcs, finals, settle((BEGIN,))[0])


def word_pair_grammar(sentences: Iterable[Sequence[int]]) -> Fst:
    """Each word may be followed by those that follow it in some sentence, all equally likely."""
    followers: dict[int, set[int]] = {}
    for sentence in sentences:
        for word, follower in pairwise([0, *sentence, 0]):
            followers.setdefault(word, set()).add(follower)
    arcs = [(word, to, to, to, math.log(len(own))) for word, own in followers.items() for to in sorted(own) if to]
    return Fst.of(arcs, {word: math.log(len(own)) for word, own in followers.items() if 0 in own})


def one_word_grammar(words: Collection[int]) -> Fst:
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
