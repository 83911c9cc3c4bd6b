"""Word graphs (Kaldi's G): from back-off n-grams, from word pairs, or from a user's text."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from farfield.arrays import Floats, Ints
from farfield.errors import InputError
from farfield.io.fst import Fst
from farfield.io.text import read_fields
from farfield.lm.model import BEGIN, END, NEVER, ROOT, NgramModel

LOG10_TO_COST = -math.log(10)


def ngram_grammar(model: NgramModel, words: dict[str, int]) -> Fst:
    """An acceptor with a state for each history and epsilons for backing off. Unknown words are left out."""
    parents, last_words = model.parents_and_words(slice(None))
    labels = np.array([words.get(word, 0) for word in model.words], np.int32)[last_words]
    is_end = last_words == model.numbers[END]
    labels[is_end | (last_words == model.numbers.get(BEGIN))] = 0
    labels[ROOT] = is_end[ROOT] = 0

    can_be_history = labels > 0
    can_be_history[[ROOT, model.start]] = True
    for level in model.levels:
        can_be_history[level] &= can_be_history[parents[level]]
    is_arc = can_be_history & (labels > 0) & (model.log_probs > NEVER)
    is_end[1:] &= can_be_history[parents[1:]]
    histories = np.union1d([ROOT], parents[is_arc | is_end])
    state_of = np.full(len(parents), -1, np.int32)
    state_of[histories] = np.arange(len(histories))

    def back_off(nodes: Ints) -> tuple[Ints, Floats]:
        """The state of each node's longest suffix that has one, and the log weight of backing off to it."""
        nodes, log_weights = nodes.copy(), np.zeros(len(nodes))
        while (lacks_state := state_of[nodes] < 0).any():
            log_weights[lacks_state] += model.log_backoffs[nodes[lacks_state]]
            nodes[lacks_state] = model.suffixes[nodes[lacks_state]]
        return state_of[nodes], log_weights

    ngrams = np.flatnonzero(is_arc)
    backing_off = histories[1:][model.log_backoffs[histories[1:]] > NEVER]
    targets, log_weights = back_off(np.concatenate([ngrams, model.suffixes[backing_off]]))
    log_weights += np.concatenate([model.log_probs[ngrams], model.log_backoffs[backing_off]])
    sources = state_of[np.concatenate([parents[ngrams], backing_off])]
    arc_labels = np.pad(labels[ngrams], (0, len(backing_off)))
    final = np.full(len(histories), np.inf, np.float32)
    final[state_of[parents[is_end]]] = LOG10_TO_COST * model.log_probs[is_end]
    (start,), _ = back_off(np.array([model.start]))
    costs = (LOG10_TO_COST * log_weights).astype(np.float32)
    return Fst(sources, targets, arc_labels, arc_labels, costs, final, int(start))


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


def word_loop_grammar(words: Collection[int]) -> Fst:
    """Strings of one or more of these words, all equally likely."""
    cost = math.log(len(words) + 1)
    return Fst.of([(state, 1, word, word, cost) for state in (0, 1) for word in sorted(words)], {1: cost})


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
