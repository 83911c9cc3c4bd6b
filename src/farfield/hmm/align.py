"""Forced alignment: a graph for each transcript, and the search through it."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from farfield.arrays import Floats, Ints
from farfield.hmm.dictionary import Dictionary
from farfield.hmm.expand import Expander, Window, add_self_loops
from farfield.hmm.gmm import Gmms
from farfield.hmm.search import OnDemand, SearchGraph, search
from farfield.hmm.search_options import SearchOptions
from farfield.hmm.transitions import Transitions
from farfield.io.fst import Fst

_BEAMS = (16.0, 60.0, 1000.0)  # tried in turn, until a path reaches the end of the transcript
_LM_WEIGHT = 10.0  # Kaldi's acoustic scale of 0.1
# In training and in a large search, the first beam is Kaldi's, and pdfs are scored on demand.
_MANY_GAUSSIANS, _MANY_FRAMES = 6000, 750
_NARROW_BEAMS = (10.0, 40.0, 1000.0)
_WORD_COST = math.log(2)  # for the choice between a pause and none


class Scorer(Protocol):
    """An acoustic model, as far as the search needs one."""

    def score_blocks(self, features: Floats, pdfs: Ints | None = None) -> Iterable[Floats]:
        """Blocks of log likelihoods (frames, pdfs) for features (frames, dims), of all pdfs or of those given."""
        ...


class TranscriptGraphs(NamedTuple):
    """The graphs of several transcripts in one, without transition costs, since training changes those.

    Transcript k starts in `starts[k]` and uses `pdfs[pdf_bounds[k] : pdf_bounds[k + 1]]`.
    """

    graph: SearchGraph
    starts: Ints
    pdfs: Ints
    pdf_bounds: Ints


def _phone_network(words: Sequence[int], dictionary: Dictionary) -> tuple[list[int], list[list[int]], list[int]]:
    """A transcript as a network of phones. Node 0 starts and ends it.

    The three lists have, for each node, its phone, the nodes that may follow, and the word that it begins or 0.
    """
    phones = [0]
    followers: list[list[int]] = [[]]
    labels = [0]

    def add(phone: int, word: int, after: list[int]) -> int:
        for node in after:
            followers[node].append(len(phones))
        phones.append(phone)
        followers.append([])
        labels.append(word)
        return len(phones) - 1

    ends = [0, add(dictionary.silence, 0, [0])]
    for word in words:
        word_ends = []
        for pronunciation in dictionary.pronunciations[word]:
            node = add(pronunciation[0], word, ends)
            for phone in pronunciation[1:]:
                node = add(phone, 0, [node])
            word_ends.append(node)
        ends = [*word_ends, add(dictionary.silence, 0, word_ends)]
    for node in ends:
        if node != 0:  # an empty transcript must still pass through silence
            followers[node].append(0)
    return phones, followers, labels


def _number_states(followers: list[list[int]], start: int) -> dict[tuple[int, int], int]:
    """A graph state for each edge (node, follower) of a phone network, so that an arc sees three phones.

    The edges that leave node 0 all share the state `start`, and the others are numbered on from it.
    """
    state_of_edge: dict[tuple[int, int], int] = {}
    for node in range(1, len(followers)):
        for follower in followers[node]:
            state_of_edge[node, follower] = start + 1 + len(state_of_edge)
    for follower in followers[0]:
        state_of_edge[0, follower] = start
    return state_of_edge


def compile_transcripts(
    transcripts: Iterable[Sequence[int]], dictionary: Dictionary, expander: Expander
) -> TranscriptGraphs:
    """Training graphs for transcripts of word ids, with every pronunciation and an optional pause around each word."""
    tree = expander.tree
    context = slice(1 - tree.centre, 1 - tree.centre + tree.width)  # the part of a triphone that the tree looks at
    pdf_of_id = expander.transitions.pdf.tolist()
    label_of_window: dict[Window, int] = {}
    arcs = []
    finals = {}
    starts = []
    pdfs = []
    start = 0
    for words in transcripts:
        phones, followers, word_of_node = _phone_network(words, dictionary)
        state_of_edge = _number_states(followers, start)
        used_windows = set()
        for (before, node), state in state_of_edge.items():
            if node == 0:
                finals[state] = 0.0
                continue
            word = word_of_node[node]
            cost = _WORD_COST if word else 0.0
            for after in followers[node]:
                triphone = [phones[before], phones[node], phones[after]]
                window = tuple(triphone[context])
                used_windows.add(window)
                label = label_of_window.setdefault(window, len(label_of_window))
                arcs.append((state, state_of_edge[node, after], label, word, cost))
        used_pdfs = {pdf_of_id[arc.transition_id] for window in used_windows for arc in expander.arcs(window)}
        pdfs.append(sorted(used_pdfs))
        starts.append(start)
        start = max(state_of_edge.values()) + 1
    expanded = expander.expand(Fst.of(arcs, finals), list(label_of_window))
    graph = add_self_loops(expanded, expander.transitions.loop)
    bounds = np.cumsum([0, *map(len, pdfs)])
    return TranscriptGraphs(SearchGraph.of(graph), np.array(starts), np.concatenate(pdfs), bounds)


def align(
    graphs: TranscriptGraphs,
    features: Iterable[Floats],
    scorer: Scorer,
    transitions: Transitions,
    *,
    in_training: bool = False,
) -> list[Ints | None]:
    """The transition ids of each utterance's frames, or None where its transcript does not fit them.

    `in_training` says that the model is being trained on this very speech, so that a narrow beam will do.
    """
    graph = graphs.graph._replace(cost=graphs.graph.cost + transitions.costs[graphs.graph.input])
    alignments: list[Ints | None] = []
    for index, utterance_features in enumerate(features):
        # Only the transcript's pdfs are scored.
        pdfs = graphs.pdfs[graphs.pdf_bounds[index] : graphs.pdf_bounds[index + 1]]
        column_of_pdf = np.zeros(transitions.pdf.max() + 1, np.int32)
        column_of_pdf[pdfs] = np.arange(len(pdfs))
        column_of_id = column_of_pdf[transitions.pdf]
        start = int(graphs.starts[index])
        is_narrow = isinstance(scorer, Gmms) and (
            in_training or len(scorer.means) > _MANY_GAUSSIANS or len(utterance_features) > _MANY_FRAMES
        )
        for beam in _NARROW_BEAMS if is_narrow else _BEAMS:
            options = SearchOptions(beam=beam, lm_weight=_LM_WEIGHT)
            if is_narrow and isinstance(scorer, Gmms):
                on_demand = OnDemand(scorer.terms(utterance_features), scorer.packed)
                result = search(graph, start, on_demand, transitions.pdf, options)
            else:
                result = search(graph, start, scorer.score_blocks(utterance_features, pdfs), column_of_id, options)
            if result.complete:
                break
        alignments.append(result.path.alignment if result.complete else None)
    return alignments
