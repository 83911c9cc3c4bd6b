"""Lattice rescoring: the graph holds a pruned language model, whose costs are exchanged for the whole model's.

A lattice's node may be reached after several histories that the pruned model did not tell apart. It gets a copy
for each of them, as far as the copy lies within the lattice beam (as in Xu et al., 2018).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from farfield.arrays import Floats, Ints
from farfield.hmm.grammar import LOG10_TO_COST
from farfield.hmm.lattice import Lattice, costs_to_end, node_frames, pruned
from farfield.hmm.search_options import SearchOptions
from farfield.jit import kernel
from farfield.lm.model import END, NgramModel

_END_LABEL = 0  # no word has it


class _Trie(NamedTuple):
    """An `NgramModel` in a form that numba takes. `word_of_label` is -1 for the graph's words that it lacks."""

    keys: Ints
    log_probs: Floats
    log_backoffs: Floats
    suffixes: Ints
    word_of_label: Ints
    vocabulary: int
    first_longest: int
    start: int

    @classmethod
    def of(cls, model: NgramModel, labels: Mapping[str, int]) -> "_Trie":
        word_of_label = np.full(max(labels.values()) + 1, -1, np.int32)
        word_of_label[list(labels.values())] = [model.numbers.get(word, -1) for word in labels]
        word_of_label[_END_LABEL] = model.numbers[END]
        arrays = model.keys, model.log_probs, model.log_backoffs, model.suffixes
        return cls(*arrays, word_of_label, len(model.words), model.levels[-1].start, model.start)


@dataclass(frozen=True, eq=False)
class Rescorer:
    """`labels` are the graph's word ids."""

    in_graph: NgramModel
    whole: NgramModel
    labels: Mapping[str, int]

    @cached_property
    def _tries(self) -> tuple[_Trie, _Trie]:
        return _Trie.of(self.in_graph, self.labels), _Trie.of(self.whole, self.labels)

    def rescored(self, lattice: Lattice, options: SearchOptions) -> Lattice:
        costs = lattice.costs(options)
        to_end = costs_to_end(lattice, costs)
        source, target, links, changes, final = _expand(
            lattice, costs, to_end, node_frames(lattice), *self._tries, float(options.lattice_beam)
        )
        expanded = Lattice(
            source=source,
            target=target,
            acoustic=lattice.acoustic[links],
            input=lattice.input[links],
            output=lattice.output[links],
            graph_cost=lattice.graph_cost[links] + changes,
            final=final,
        )
        return pruned(expanded, options)


@kernel
def _step(model: _Trie, history: int, label: int) -> tuple[float, int]:
    """`NgramModel.step` for one word, with the probability as a cost. A word that it lacks changes nothing."""
    word, log_prob = model.word_of_label[label], 0.0
    while word >= 0:
        key = history * model.vocabulary + word
        node = np.searchsorted(model.keys, key)
        if node < len(model.keys) and model.keys[node] == key:
            # Nothing follows one of the longest n-grams but what follows its suffix.
            history = node if node < model.first_longest else model.suffixes[node]
            return LOG10_TO_COST * (log_prob + model.log_probs[node]), history
        log_prob += model.log_backoffs[history]
        history = model.suffixes[history]
    return 0.0, history


@kernel
def _expand(
    lattice: Lattice, costs: Floats, to_end: Floats, frames: Ints, old: _Trie, new: _Trie, beam: float
) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    """The links between the copies: their sources, their targets, their originals and their changes of cost.

    Last come the copies' final costs. A path's worth is its new cost so far plus its old cost from there on.
    """
    newest_copy = np.full(len(to_end), -1)
    newest_copy[0] = 0
    # For each copy: its node, the copy of that node before it, its histories and the best cost of reaching it.
    nodes, earlier, old_histories, new_histories, from_start = [0], [-1], [old.start], [new.start], [0.0]
    best_worth = np.full(frames.max() + 1, np.inf)
    sources, targets, links, changes = [0][:0], [0][:0], [0][:0], [0.0][:0]
    for link in range(len(costs)):
        node, next_node, label = lattice.source[link], lattice.target[link], lattice.output[link]
        copy = newest_copy[node]
        while copy >= 0:
            old_history, new_history, change = old_histories[copy], new_histories[copy], 0.0
            if label:
                old_cost, old_history = _step(old, old_history, label)
                new_cost, new_history = _step(new, new_history, label)
                change = new_cost - old_cost
            cost = from_start[copy] + costs[link] + change
            # Paths compete only where they enter a frame, so that one of them always goes on.
            frame, worth = frames[next_node], cost + to_end[next_node]
            if lattice.input[link]:
                best_worth[frame] = min(best_worth[frame], worth)
            if not lattice.input[link] or worth <= best_worth[frame] + beam:
                reached = newest_copy[next_node]
                while reached >= 0 and (old_histories[reached] != old_history or new_histories[reached] != new_history):
                    reached = earlier[reached]
                if reached < 0:
                    reached = len(nodes)
                    nodes.append(next_node)
                    earlier.append(newest_copy[next_node])
                    old_histories.append(old_history)
                    new_histories.append(new_history)
                    from_start.append(np.inf)
                    newest_copy[next_node] = reached
                from_start[reached] = min(from_start[reached], cost)
                sources.append(copy)
                targets.append(reached)
                links.append(link)
                changes.append(change)
            copy = earlier[copy]
    final = lattice.final[np.array(nodes)]
    for copy in np.flatnonzero(final < np.inf):
        final[copy] += _step(new, new_histories[copy], _END_LABEL)[0] - _step(old, old_histories[copy], _END_LABEL)[0]
    return (
        np.array(sources, np.int32),
        np.array(targets, np.int32),
        np.array(links),
        np.array(changes, np.float32),
        final,
    )
