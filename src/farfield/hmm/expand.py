"""From a graph of phones in context to a graph of transition ids."""

from collections.abc import Sequence

import numpy as np

from farfield.arrays import Ints, ragged_indices
from farfield.hmm.transitions import Transitions
from farfield.io.fst import Fst
from farfield.io.kaldi_tree import Tree

Window = tuple[int, ...]
_ENTRY, _EXIT = -1, -2


class Expander:
    """Replaces phones by their HMMs."""

    def __init__(self, tree: Tree, transitions: Transitions) -> None:
        self.tree, self.transitions = tree, transitions
        self._known: dict[Window, list[tuple[int, int, int]]] = {}

    def arcs(self, window: Window) -> list[tuple[int, int, int]]:
        """The arcs (from, to, transition id) of a phone, without self-loops. Inner states count from 0."""
        if window not in self._known:
            phone = window[self.tree.centre]
            hmm = self.transitions.topology[phone]
            arcs = []
            for index, state in enumerate(hmm):
                first = self.transitions.first_id[phone, index, self.tree.pdf(window, state.pdf_class)]
                arcs += [(index, to, first + k) for k, (to, _) in enumerate(state.arcs) if to != index]
            # The entry belongs to the surrounding graph, so arcs that return to state 0 need a copy of it.
            inner = {index: number for number, index in enumerate(sorted({to for _, to, _ in arcs} - {len(hmm)}))}
            self._known[window] = [(_ENTRY, inner.get(to, _EXIT), label) for at, to, label in arcs if at == 0] + [
                (inner[at], inner.get(to, _EXIT), label) for at, to, label in arcs if at in inner
            ]
        return self._known[window]

    def expand(self, graph: Fst, meanings: Sequence[Window | int]) -> Fst:
        """Input label k stands for `meanings[k]`: a window of phones, or a label to put in its place."""
        templates = [[(_ENTRY, _EXIT, each)] if isinstance(each, int) else self.arcs(each) for each in meanings]
        sizes = np.array([len(template) for template in templates])
        inner = np.array([max(-1, *(to for _, to, _ in template)) + 1 for template in templates])[graph.input]
        rows = np.array([arc for template in templates for arc in template], np.int32)
        at, to, label = rows[ragged_indices((np.cumsum(sizes) - sizes)[graph.input], sizes[graph.input])].T
        parent = np.repeat(np.arange(len(graph.input)), sizes[graph.input])
        base = (graph.states + np.cumsum(inner) - inner).astype(np.int32)[parent]
        return Fst(
            np.where(at == _ENTRY, graph.source[parent], base + at),
            np.where(to == _EXIT, graph.target[parent], base + to),
            label,
            np.where(at == _ENTRY, graph.output[parent], 0),
            np.where(at == _ENTRY, graph.cost[parent], 0),
            np.concatenate([graph.final, np.full(inner.sum(), np.inf, np.float32)]),
            graph.start,
        )


def add_self_loops(graph: Fst, loop_of_label: Ints) -> Fst:
    """Put after each arc the self-loop of its HMM state.

    Where the arcs into a state need different loops, each loop gets a state of its own, and an epsilon
    leads on from there.
    """
    width = len(loop_of_label)
    keys = np.append(graph.target.astype(np.int64) * width + loop_of_label[graph.input], graph.start * width)
    kinds, kind_of_arc = np.unique(keys, return_inverse=True)
    state, loop = kinds // width, kinds % width
    apart = (np.bincount(state)[state] > 1) & (loop > 0)
    home = state.copy()
    home[apart] = graph.states + np.arange(apart.sum())
    looped = loop > 0
    added = np.zeros(looped.sum() + apart.sum(), np.int32)

    def joined(*parts: Ints) -> Ints:
        return np.concatenate(parts).astype(np.int32)

    return Fst(
        joined(graph.source, home[looped], home[apart]),
        joined(home[kind_of_arc[:-1]], home[looped], state[apart]),
        joined(graph.input, loop[looped], np.zeros(apart.sum(), int)),
        joined(graph.output, added),
        np.concatenate([graph.cost, added], dtype=np.float32),
        np.concatenate([graph.final, np.full(apart.sum(), np.inf, np.float32)]),
        graph.start,
    )
