"""Word lattices, which have one path for each word sequence, and the best sequences in them.

They are made by Kaldi's lattice determinisation (Povey et al., 2012). A state stands for all nodes of the search's
lattice that one word sequence leads to. Each of those owes a cost and some frames, which later arcs carry.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from farfield.arrays import Floats, Ints
from farfield.hmm.lattice import Lattice, costs_to_end
from farfield.hmm.search_options import SearchOptions
from farfield.io.kaldi_lattice import CompactLattice, WordArc
from farfield.jit import kernel

_MOST_STATES = 5000  # beyond these, a state keeps only its best way on, so the beam is in effect narrower
_END = 0  # as a word


class _Owed(NamedTuple):
    """A node of a state, and what the best path to it has beyond the arcs that lead to the state."""

    node: int
    cost: float
    acoustic: float
    transition_ids: tuple[int, ...]


class _WordFinder:
    """Follows a lattice's links from some nodes up to the next words."""

    def __init__(self, lattice: Lattice, options: SearchOptions) -> None:
        # Each final cost becomes a link to one last node, so that the end is like a word.
        ends = np.flatnonzero(np.isfinite(lattice.final))
        self.last_node = len(lattice.final)

        def with_ends(values: np.ndarray, of_ends: np.ndarray | int) -> np.ndarray:
            return np.concatenate([values, np.broadcast_to(of_ends, len(ends))])

        costs = lattice.costs(options)
        self.to_end = np.append(costs_to_end(lattice, costs), 0.0)
        self._source, self._target = with_ends(lattice.source, ends), with_ends(lattice.target, self.last_node)
        self._costs, self._acoustic = with_ends(costs, lattice.final[ends]), with_ends(lattice.acoustic, 0)
        self._inputs, self._words = with_ends(lattice.input, 0), with_ends(lattice.output, _END)
        self._is_word = with_ends(lattice.output > 0, 1) > 0
        self._first_link = np.full(self.last_node + 1, len(self._source))
        self._last_link = np.zeros(self.last_node + 1, int)
        np.minimum.at(self._first_link, self._source, np.arange(len(self._source)))
        np.maximum.at(self._last_link, self._source, np.arange(len(self._source)))

    def next_words(self, state: tuple[_Owed, ...], most_cost: float) -> dict[int, list[_Owed]]:
        """For each word that can follow, the nodes after it, on paths that cost at most so much from the state on."""
        nodes = np.array([owed.node for owed in state])
        costs, best_link = np.full(len(self.to_end), np.inf), np.full(len(self.to_end), -1)
        costs[nodes] = [owed.cost for owed in state]
        span = int(self._first_link[nodes].min()), int(self._last_link[nodes].max())
        links = self._source, self._target, self._costs, self._is_word
        word_links = _reach_words(*links, self._last_link, self.to_end, most_cost, *span, costs, best_link)
        totals = costs[self._source[word_links]] + self._costs[word_links]
        starts = {owed.node: owed for owed in state}
        found: dict[int, dict[int, _Owed]] = defaultdict(dict)
        for cost, link in sorted(zip(totals.tolist(), word_links.tolist(), strict=True)):
            word, node = int(self._words[link]), int(self._target[link])
            if node not in found[word]:
                path = _traced(self._source, best_link, link)
                start, ids = starts[int(self._source[path[0]])], self._inputs[path]
                acoustic = start.acoustic + float(self._acoustic[path].sum())
                found[word][node] = _Owed(node, cost, acoustic, (*start.transition_ids, *ids[ids > 0].tolist()))
        return {word: list(by_node.values()) for word, by_node in found.items()}


def determinised(lattice: Lattice, options: SearchOptions) -> CompactLattice:
    """Each word sequence within the lattice beam, with its best alignment. The graph costs hold the word penalty."""
    finder = _WordFinder(lattice, options)
    limit = finder.to_end[0] + options.lattice_beam + 1e-4
    states: list[tuple[_Owed, ...]] = [(_Owed(0, 0.0, 0.0, ()),)]
    arcs = []
    numbers: dict[tuple, int] = {}
    queue, done = [(0.0, 0.0, 0)], set()  # the cost of the best path through a state, of reaching it, and its number
    while queue:
        best_cost, from_start, number = heapq.heappop(queue)
        if number in done:
            continue
        done.add(number)
        most_cost = (limit if len(states) < _MOST_STATES else best_cost + 1e-4) - from_start
        for word, reached in finder.next_words(states[number], most_cost).items():
            best = reached[0]
            shared = _common_start([owed.transition_ids for owed in reached])
            state = tuple(
                _Owed(node, cost - best.cost, acoustic - best.acoustic, ids[len(shared) :])
                for node, cost, acoustic, ids in sorted(reached)
            )
            target = None
            if word != _END:
                key = tuple((node, round(cost, 3), round(acoustic, 2), ids) for node, cost, acoustic, ids in state)
                target = numbers.setdefault(key, len(states))
                if target == len(states):
                    states.append(state)
                through = from_start + min(owed.cost + finder.to_end[owed.node] for owed in reached)
                heapq.heappush(queue, (through, from_start + best.cost, target))
            graph_cost = best.cost - best.acoustic / options.lm_weight
            arcs.append(WordArc(number, target, word, graph_cost, best.acoustic, shared))
    return CompactLattice.sorted(arcs)


def _common_start(sequences: list[tuple[int, ...]]) -> tuple[int, ...]:
    first, last = min(sequences), max(sequences)  # whatever these share, all do
    return first[: next((at for at, pair in enumerate(zip(first, last, strict=False)) if pair[0] != pair[1]), None)]


def best_sequences(lattice: CompactLattice, lm_weight: float) -> Iterator[tuple[tuple[int, ...], float]]:
    """The word ids and the cost of each path, from the best down."""
    leaving: dict[int | None, list[tuple[WordArc, float]]] = defaultdict(list)
    to_end: dict[int | None, float] = defaultdict(lambda: np.inf, {None: 0.0})
    for arc in reversed(lattice.arcs):
        cost = arc.graph_cost + arc.acoustic_cost / lm_weight
        leaving[arc.source].append((arc, cost))
        to_end[arc.source] = min(to_end[arc.source], cost + to_end[arc.target])
    arrivals = count()  # so that equal costs never have states compared
    queue: list[tuple[float, int, float, int | None, tuple[int, ...]]] = [(to_end[0], next(arrivals), 0.0, 0, ())]
    while queue:
        _, _, so_far, state, words = heapq.heappop(queue)
        if state is None:
            yield words, so_far
        for arc, cost in leaving[state]:
            longer = words if arc.target is None else (*words, arc.word)
            heapq.heappush(
                queue, (so_far + cost + to_end[arc.target], next(arrivals), so_far + cost, arc.target, longer)
            )


@kernel
def _reach_words(
    source: Ints,
    target: Ints,
    link_costs: Floats,
    is_word: Ints,
    last_link: Ints,
    to_end: Floats,
    most_cost: float,
    link: int,
    last: int,
    costs: Floats,
    best_link: Ints,
) -> Ints:
    """The word links that the nodes with finite `costs` lead to, whose own links are those from `link` to `last`.

    On the way, `costs` and `best_link` are filled in for the nodes before those words.
    """
    word_links = [0][:0]
    while link <= last:
        cost = costs[source[link]] + link_costs[link]
        if cost + to_end[target[link]] <= most_cost:
            if is_word[link]:
                word_links.append(link)
            elif cost < costs[target[link]]:
                costs[target[link]] = cost
                best_link[target[link]] = link
                last = max(last, last_link[target[link]])
        link += 1
    return np.array(word_links)


@kernel
def _traced(source: Ints, best_link: Ints, link: int) -> Ints:
    """The links of the best path that ends with this one."""
    path = [link]
    while best_link[source[path[-1]]] >= 0:
        path.append(best_link[source[path[-1]]])
    return np.array(path[::-1])
