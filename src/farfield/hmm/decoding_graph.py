"""The decoding graph HCLG (Mohri, Pereira and Riley, 2008).

Disambiguation symbols (Kaldi's #0, #1, ...) keep each composition determinisable, and are removed at the end.
"""

import math
from collections import Counter
from dataclasses import replace

import kaldifst
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import depth_first_order

from farfield.arrays import Ints
from farfield.errors import InputError
from farfield.hmm.dictionary import Dictionary
from farfield.hmm.expand import Expander, Window, add_self_loops
from farfield.io.fst import Fst, from_openfst, to_openfst
from farfield.io.kaldi_tree import Tree

_PAUSE_CHOICE_COST = math.log(2)  # a pause is as likely as none
PronunciationCosts = dict[int, list[float]]


def build_graph(
    grammar: Fst, dictionary: Dictionary, expander: Expander, costs: PronunciationCosts | None = None
) -> Fst:
    """A graph from transition ids to words. `costs` are those of each word's pronunciations."""
    clg, context_labels = _compose_clg(grammar, dictionary, expander.tree, costs or {})

    # Disambiguation symbols are numbered above the transition ids until the graph is determinised.
    transitions = expander.transitions
    id_count = len(transitions.log_probs)
    meanings = [_meaning(label, id_count + number) for number, label in enumerate(context_labels)]

    def transition_ids(graph: Fst) -> Ints:
        """The input labels, with epsilons for the disambiguation symbols."""
        return np.where(graph.input < id_count, graph.input, 0)

    expanded = expander.expand(from_openfst(clg), meanings)
    hclg = to_openfst(replace(expanded, cost=expanded.cost + transitions.costs[transition_ids(expanded)]))
    del clg, expanded  # determinising is the peak of memory
    _optimise(hclg)
    optimised = from_openfst(hclg)
    looped = add_self_loops(replace(optimised, input=transition_ids(optimised)), transitions.loop)
    loop_costs = transitions.costs * transitions.is_loop
    return _in_depth_first_order(replace(looped, cost=looped.cost + loop_costs[looped.input]))


def _in_depth_first_order(graph: Fst) -> Fst:
    """The states numbered so that those of one word lie together in memory, which makes a large search faster."""
    shape = graph.states, graph.states
    arcs = csr_array((np.ones(len(graph.source), bool), (graph.source, graph.target)), shape)
    order = depth_first_order(arcs, graph.start, return_predecessors=False)
    numbers = np.empty(graph.states, np.int32)
    numbers[order] = np.arange(len(order))
    return replace(graph, source=numbers[graph.source], target=numbers[graph.target], final=graph.final[order], start=0)


def _compose_clg(
    grammar: Fst, dictionary: Dictionary, tree: Tree, costs: PronunciationCosts
) -> tuple[kaldifst.StdVectorFst, list[list[int]]]:
    """The graph from phones in context to words, and what each of its input labels stands for (Kaldi's ilabels)."""
    grammar, disambig_words = _deterministic(grammar, max(dictionary.words.values()) + 1)
    lexicon, disambig_phones = _lexicon_graph(dictionary, set(grammar.output.tolist()), disambig_words, costs)
    left, right = to_openfst(lexicon), to_openfst(grammar)
    kaldifst.arcsort(left, sort_type="olabel")
    kaldifst.arcsort(right, sort_type="ilabel")
    lg = kaldifst.compose(left, right)
    if lg.num_states == 0:
        raise InputError("The language model allows no sentence of the lexicon's words.")
    _optimise(lg)
    clg, context_labels = kaldifst.compose_context(disambig_phones, tree.width, tree.centre, lg)
    return clg, context_labels


def _meaning(context_label: list[int], disambig_label: int) -> Window | int:
    """One of Kaldi's ilabels as `Expander.expand` takes it: epsilon, `disambig_label`, or a window of phones."""
    if not context_label:
        return 0
    is_disambig = len(context_label) == 1 and context_label[0] <= 0
    return disambig_label if is_disambig else tuple(context_label)


def _optimise(graph: kaldifst.StdVectorFst) -> None:
    kaldifst.determinize_star(graph, use_log=True)
    kaldifst.minimize_encoded(graph)


def _deterministic(grammar: Fst, first_disambig: int) -> tuple[Fst, range]:
    """A deterministic grammar, and the disambiguation symbols that it uses, which count from `first_disambig`.

    Epsilons get the first symbol. Of arcs that share a state and a word, all but the first are reached by a detour
    through a further symbol.
    """
    order = np.lexsort((grammar.input, grammar.source))
    keys = grammar.source[order].astype(np.int64) * first_disambig + grammar.input[order]
    rank = np.empty(len(keys), np.int32)  # of each arc among those with its state and word
    rank[order] = np.arange(len(keys)) - np.searchsorted(keys, keys)
    repeated = np.flatnonzero(rank)
    detours = grammar.states + np.arange(len(repeated))
    source = grammar.source.copy()
    source[repeated] = detours
    zeros = np.zeros(len(repeated), np.int32)
    disambiguated = Fst(
        np.concatenate([source, grammar.source[repeated]]),
        np.concatenate([grammar.target, detours]),
        np.concatenate([np.where(grammar.input, grammar.input, first_disambig), first_disambig + rank[repeated]]),
        np.concatenate([grammar.output, zeros]),
        np.concatenate([grammar.cost, zeros]),
        np.concatenate([grammar.final, np.full(len(repeated), np.inf)]),
        grammar.start,
    )
    return disambiguated, range(first_disambig, first_disambig + rank.max(initial=0) + 1)


def _lexicon_graph(
    dictionary: Dictionary, words: set[int], disambig_words: range, costs: PronunciationCosts
) -> tuple[Fst, list[int]]:
    """Kaldi's L for these words, with optional silence, and its disambiguation symbols on the side of the phones.

    The first symbols let the grammar's `disambig_words` through, and the others tell homophones apart.
    """
    start, between_words, pause = range(3)
    state_count = 3
    first_disambig = max(dictionary.phones.values()) + 1
    first_homophone_disambig = first_disambig + len(disambig_words)
    arcs = [
        (start, between_words, 0, 0, _PAUSE_CHOICE_COST),
        (start, pause, 0, 0, _PAUSE_CHOICE_COST),
        (pause, between_words, dictionary.silence, 0, 0.0),
    ]
    for offset, word in enumerate(disambig_words):
        arcs.append((between_words, between_words, first_disambig + offset, word, 0.0))

    entries = []
    for word in sorted(words - {0}):
        for index, phones in enumerate(dictionary.pronunciations[word]):
            entries.append((word, phones, costs[word][index] if word in costs else 0.0))
    homophones = Counter(phones for _, phones, _ in entries)
    homophones_seen: Counter[tuple[int, ...]] = Counter()
    for word, phones, cost in entries:
        labels = list(phones)
        if homophones[phones] > 1:
            labels.append(first_homophone_disambig + homophones_seen[phones])
            homophones_seen[phones] += 1
        state = between_words
        for label in labels[:-1]:
            arcs.append((state, state_count, label, word, cost))
            state = state_count
            state_count += 1
            word, cost = 0, 0.0  # only the first arc carries them
        for target in (between_words, pause):
            arcs.append((state, target, labels[-1], word, cost + _PAUSE_CHOICE_COST))
    disambig_phones = range(first_disambig, first_homophone_disambig + max(homophones_seen.values(), default=0))
    return Fst.of(arcs, {between_words: 0.0}), list(disambig_phones)
