"""Forced alignment: a graph for each transcript, and the search through it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from farfield.arrays import Floats, Ints
from farfield.hmm.dictionary import Dictionary
from farfield.hmm.expand import Expander, Window, add_self_loops
from farfield.hmm.search import SearchGraph, search
from farfield.hmm.search_options import SearchOptions
from farfield.hmm.transitions import Transitions
from farfield.io.fst import Fst

_BEAMS = (16.0, 60.0, 1000.0)
_ACOUSTIC_WEIGHT = 10.0
_HALF = math.log(2)


class Scorer(Protocol):
    """An acoustic model, as far as the search needs one."""

    def score_blocks(self, features: Floats, pdfs: Ints | None = None) -> Iterable[Floats]: ...


class TranscriptGraphs(NamedTuple):
    """The graphs of several transcripts in one, without transition costs, since training changes those.

    Transcript k starts in `starts[k]` and uses `pdfs[pdf_bounds[k] : pdf_bounds[k + 1]]`.
    """

    graph: SearchGraph
    starts: Ints
    pdfs: Ints
    pdf_bounds: Ints


def _phone_network(words: Sequence[int], dictionary: Dictionary) -> tuple[list[int], list[list[int]], list[int]]:
    """Nodes with a phone, the nodes that may follow, and the word that they begin. Node 0 starts and ends."""
    phones, followers, labels = [0], [[]], [0]  # type: list[int], list[list[int]], list[int]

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
    for node in filter(None, ends):
        followers[node].append(0)
    return phones, followers, labels


def compile_transcripts(
    transcripts: Iterable[Sequence[int]], dictionary: Dictionary, expander: Expander
) -> TranscriptGraphs:
    """Every pronunciation is allowed, and a pause before and after each word."""
    tree = expander.tree
    cut = slice(1 - tree.centre, 1 - tree.centre + tree.width)
    windows: dict[Window, int] = {}
    arcs, starts, finals, pdfs, states = [], [], {}, [], 0
    pdf_of_id = expander.transitions.pdf.tolist()
    for words in transcripts:
        phones, followers, labels = _phone_network(words, dictionary)
        # A state is a step from one node to the next, so an arc between two states sees three phones.
        steps = [(node, to) for node, own in enumerate(followers) for to in own if node]
        state_of = {step: states + 1 + number for number, step in enumerate(steps)}
        state_of |= {(0, to): states for to in followers[0]}
        own_windows = set()
        for (before, node), state in state_of.items():
            if not node:
                finals[state] = 0.0
                continue
            for after in followers[node]:
                window = tuple([phones[before], phones[node], phones[after]][cut])
                own_windows.add(window)
                label = windows.setdefault(window, len(windows))
                arcs.append((state, state_of[node, after], label, labels[node], _HALF if labels[node] else 0.0))
        pdfs.append(sorted({pdf_of_id[arc[2]] for window in own_windows for arc in expander.arcs(window)}))
        starts.append(states)
        states += len(steps) + 1
    graph = add_self_loops(expander.expand(Fst.of(arcs, finals), list(windows)), expander.transitions.loop)
    bounds = np.cumsum([0, *map(len, pdfs)])
    return TranscriptGraphs(SearchGraph.of(graph), np.array(starts), np.concatenate(pdfs), bounds)


def align(
    graphs: TranscriptGraphs, features: Iterable[Floats], scorer: Scorer, transitions: Transitions
) -> list[Ints | None]:
    """The transition ids of each utterance's frames, or None where its transcript does not fit them."""
    graph = graphs.graph._replace(cost=graphs.graph.cost + transitions.costs[graphs.graph.input])
    options = SearchOptions(lm_weight=_ACOUSTIC_WEIGHT)
    alignments: list[Ints | None] = []
    for index, utterance in enumerate(features):
        pdfs = graphs.pdfs[graphs.pdf_bounds[index] : graphs.pdf_bounds[index + 1]]
        column_of_pdf = np.zeros(transitions.pdf.max() + 1, np.int32)
        column_of_pdf[pdfs] = np.arange(len(pdfs))
        start, columns = int(graphs.starts[index]), column_of_pdf[transitions.pdf]
        results = (
            search(graph, start, scorer.score_blocks(utterance, pdfs), columns, replace(options, beam=beam))
            for beam in _BEAMS
        )
        alignments.append(next((result.path.alignment for result in results if result.complete), None))
    return alignments
