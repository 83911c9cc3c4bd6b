"""The decoding graph HCLG (Mohri, Pereira and Riley, 2008)."""

import math
from collections import Counter
from dataclasses import replace

import kaldifst
import numpy as np

from farfield.errors import InputError
from farfield.hmm.dictionary import Dictionary
from farfield.hmm.expand import Expander, Window, add_self_loops
from farfield.io.fst import Fst, from_openfst, to_openfst

_HALF = math.log(2)  # a pause is as likely as none
PronunciationCosts = dict[int, list[float]]


def build_graph(
    grammar: Fst, dictionary: Dictionary, expander: Expander, costs: PronunciationCosts | None = None
) -> Fst:
    """A graph from transition ids to words. `costs` are those of each word's pronunciations."""
    grammar, marker_words = _deterministic(grammar, max(dictionary.words.values()) + 1)
    lexicon, markers = _lexicon_graph(dictionary, set(grammar.output.tolist()), marker_words, costs or {})
    left, right = to_openfst(lexicon), to_openfst(grammar)
    kaldifst.arcsort(left, sort_type="olabel")
    kaldifst.arcsort(right, sort_type="ilabel")
    graph = kaldifst.compose(left, right)
    if graph.num_states == 0:
        raise InputError("The language model allows no sentence of the lexicon's words.")
    _optimise(graph)
    graph, labels = kaldifst.compose_context(markers, expander.tree.width, expander.tree.centre, graph)

    # Markers stay apart from transition ids until the graph is determinised. Then they become epsilons.
    transitions = expander.transitions
    ids = len(transitions.log_probs)
    meanings: list[Window | int] = [
        0 if not label else ids + number if len(label) == 1 and label[0] <= 0 else tuple(label)
        for number, label in enumerate(labels)
    ]
    states = expander.expand(from_openfst(graph), meanings)
    graph = to_openfst(replace(states, cost=states.cost + transitions.costs[states.input * (states.input < ids)]))
    del states
    _optimise(graph)
    states = from_openfst(graph)
    looped = add_self_loops(replace(states, input=states.input * (states.input < ids)), transitions.loop)
    return replace(looped, cost=looped.cost + (transitions.costs * transitions.is_loop)[looped.input])


def _optimise(graph: kaldifst.StdVectorFst) -> None:
    kaldifst.determinize_star(graph, use_log=True)
    kaldifst.minimize_encoded(graph)


def _deterministic(grammar: Fst, first_marker: int) -> tuple[Fst, range]:
    """Give marker labels to epsilons, and put a marker before arcs that share a state and a word."""
    order = np.lexsort((grammar.input, grammar.source))
    keys = grammar.source[order].astype(np.int64) * first_marker + grammar.input[order]
    rank = np.empty(len(keys), np.int32)
    rank[order] = np.arange(len(keys)) - np.searchsorted(keys, keys)
    repeated = np.flatnonzero(rank)
    detours = grammar.states + np.arange(len(repeated))
    source = grammar.source.copy()
    source[repeated] = detours
    nothing = np.zeros(len(repeated), np.int32)
    marked = Fst(
        np.concatenate([source, grammar.source[repeated]]),
        np.concatenate([grammar.target, detours]),
        np.concatenate([np.where(grammar.input, grammar.input, first_marker), first_marker + rank[repeated]]),
        np.concatenate([grammar.output, nothing]),
        np.concatenate([grammar.cost, nothing]),
        np.concatenate([grammar.final, np.full(len(repeated), np.inf)]),
        grammar.start,
    )
    return marked, range(first_marker, first_marker + rank.max(initial=0) + 1)


def _lexicon_graph(
    dictionary: Dictionary, words: set[int], marker_words: range, costs: PronunciationCosts
) -> tuple[Fst, list[int]]:
    """Kaldi's L with optional silence, and the marker phones that tell homophones apart."""
    start, between, pause, states = 0, 1, 2, 3
    first_marker = max(dictionary.phones.values()) + 1
    arcs = [(start, between, 0, 0, _HALF), (start, pause, 0, 0, _HALF), (pause, between, dictionary.silence, 0, 0.0)]
    arcs += [(between, between, first_marker + k, word, 0.0) for k, word in enumerate(marker_words)]
    entries = [
        (word, phones, costs[word][index] if word in costs else 0.0)
        for word in sorted(words - {0})
        for index, phones in enumerate(dictionary.pronunciations[word])
    ]
    uses, seen = Counter(phones for _, phones, _ in entries), Counter[tuple[int, ...]]()
    for word, phones, cost in entries:
        labels = list(phones)
        if uses[phones] > 1:
            labels.append(first_marker + len(marker_words) + seen[phones])
            seen[phones] += 1
        at = between
        for label in labels[:-1]:
            arcs.append((at, states, label, word, cost))
            at, states, word, cost = states, states + 1, 0, 0.0
        arcs += [(at, to, labels[-1], word, cost + _HALF) for to in (between, pause)]
    markers = range(first_marker, first_marker + len(marker_words) + max(seen.values(), default=0))
    return Fst.of(arcs, {between: 0.0}), list(markers)
