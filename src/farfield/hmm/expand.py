"""From a graph of phones in context to a graph of transition ids."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from farfield.arrays import Ints, ragged_indices
from farfield.hmm.transitions import Transitions
from farfield.io.fst import Fst
from farfield.io.kaldi_tree import Tree

Window = tuple[int, ...]
"""A phone with the neighbours that the tree looks at: one phone id for monophones, and three for triphones."""

_ENTRY = -1
_EXIT = -2


class HmmArc(NamedTuple):
    """An arc inside a phone. Inner states count from 0. `_ENTRY` and `_EXIT` belong to the surrounding graph."""

    source: int
    target: int
    transition_id: int


class Expander:
    """Replaces phones by their HMMs."""

    def __init__(self, tree: Tree, transitions: Transitions) -> None:
        self.tree = tree
        self.transitions = transitions
        self._arcs_of_window: dict[Window, list[HmmArc]] = {}

    def arcs(self, window: Window) -> list[HmmArc]:
        """The arcs of a phone in its context, without self-loops."""
        if window not in self._arcs_of_window:
            self._arcs_of_window[window] = self._build_arcs(window)
        return self._arcs_of_window[window]

    def _build_arcs(self, window: Window) -> list[HmmArc]:
        phone = window[self.tree.centre]
        hmm = self.transitions.topology[phone]
        moves = []  # between the states as the topology numbers them
        for source, state in enumerate(hmm):
            pdf = self.tree.pdf(window, state.pdf_class)
            first_id = self.transitions.first_id[phone, source, pdf]
            for offset, (target, _) in enumerate(state.arcs):
                if target != source:
                    moves.append((source, target, first_id + offset))
        # The entry belongs to the surrounding graph, so arcs that return to state 0 need a copy of it.
        entered = sorted({target for _, target, _ in moves} - {len(hmm)})
        inner = {state: number for number, state in enumerate(entered)}
        entry_arcs = []
        inner_arcs = []
        for source, target, transition_id in moves:
            if source == 0:
                entry_arcs.append(HmmArc(_ENTRY, inner.get(target, _EXIT), transition_id))
            if source in inner:
                inner_arcs.append(HmmArc(inner[source], inner.get(target, _EXIT), transition_id))
        return entry_arcs + inner_arcs

    def expand(self, graph: Fst, meanings: Sequence[Window | int]) -> Fst:
        """The graph with each arc replaced by its phone's HMM, without self-loops.

        Input label k stands for `meanings[k]`: a window of phones, or a label to put in its place. An arc's word
        and cost go to the arcs that enter the HMM.
        """
        templates = [
            [HmmArc(_ENTRY, _EXIT, meaning)] if isinstance(meaning, int) else self.arcs(meaning) for meaning in meanings
        ]
        template_arcs = np.array([arc for template in templates for arc in template], np.int32)
        template_sizes = np.array([len(template) for template in templates])
        template_starts = np.cumsum(template_sizes) - template_sizes
        template_states = np.array([_inner_states(template) for template in templates])

        # For each arc of the given graph:
        new_arcs = template_sizes[graph.input]
        new_states = template_states[graph.input]
        first_new_state = (graph.states + np.cumsum(new_states) - new_states).astype(np.int32)

        # For each arc of the result:
        source, target, label = template_arcs[ragged_indices(template_starts[graph.input], new_arcs)].T
        parent = np.repeat(np.arange(len(graph.input)), new_arcs)
        base = first_new_state[parent]
        enters = source == _ENTRY
        return Fst(
            source=np.where(enters, graph.source[parent], base + source),
            target=np.where(target == _EXIT, graph.target[parent], base + target),
            input=label,
            output=np.where(enters, graph.output[parent], 0),
            cost=np.where(enters, graph.cost[parent], 0),
            final=np.concatenate([graph.final, np.full(new_states.sum(), np.inf, np.float32)]),
            start=graph.start,
        )


def _inner_states(arcs: list[HmmArc]) -> int:
    """How many states a phone adds to the graph."""
    return max(0, *(arc.target + 1 for arc in arcs))


def add_self_loops(graph: Fst, loop_of_label: Ints) -> Fst:
    """Put after each arc the self-loop of its HMM state.

    Where the arcs into a state need different loops, each loop gets a state of its own, and an epsilon
    leads on from there.
    """
    label_count = len(loop_of_label)
    # An entrance is a pair of a state and the loop that an arc into it needs. The start needs none.
    keys = np.append(
        graph.target.astype(np.int64) * label_count + loop_of_label[graph.input], graph.start * label_count
    )
    entrances, entrance_of_arc = np.unique(keys, return_inverse=True)
    state, loop = entrances // label_count, entrances % label_count
    needs_new_state = (np.bincount(state)[state] > 1) & (loop > 0)
    loop_state = state.copy()
    loop_state[needs_new_state] = graph.states + np.arange(needs_new_state.sum())
    has_loop = loop > 0
    # The old arcs come first, then the loops, then the epsilons. The new ones have no word and no cost.
    zeros = np.zeros(has_loop.sum() + needs_new_state.sum(), np.int32)

    def joined(*parts: Ints) -> Ints:
        return np.concatenate(parts).astype(np.int32)

    return Fst(
        joined(graph.source, loop_state[has_loop], loop_state[needs_new_state]),
        joined(loop_state[entrance_of_arc[:-1]], loop_state[has_loop], state[needs_new_state]),
        joined(graph.input, loop[has_loop], np.zeros(needs_new_state.sum(), int)),
        joined(graph.output, zeros),
        np.concatenate([graph.cost, zeros], dtype=np.float32),
        np.concatenate([graph.final, np.full(needs_new_state.sum(), np.inf, np.float32)]),
        graph.start,
    )
