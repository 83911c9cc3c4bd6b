"""The paths that a search kept: rescoring them, and drawing from them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from farfield.arrays import Floats, Ints
from farfield.hmm.search_options import SearchOptions
from farfield.jit import kernel


@dataclass(frozen=True, eq=False)
class BestPath:
    alignment: Ints  # a transition id for each frame
    words: tuple[int, ...]
    cost: float

    @classmethod
    def of(cls, inputs: Ints, outputs: Ints, cost: float) -> "BestPath":
        return cls(inputs[inputs > 0], tuple(outputs[outputs > 0].tolist()), cost)

    @classmethod
    def empty(cls) -> "BestPath":
        return cls(np.zeros(0, np.int32), (), np.inf)


class Lattice(NamedTuple):
    """Links in topological order between nodes, of which 0 is the start. `final` has a cost for each node."""

    source: Ints
    target: Ints
    acoustic: Floats
    input: Ints
    output: Ints
    graph_cost: Floats
    final: Floats

    def costs(self, options: SearchOptions) -> Floats:
        acoustic = self.acoustic.astype(np.float64) / options.lm_weight
        return np.asarray(acoustic + self.graph_cost + options.word_penalty * (self.output > 0))


def pruned(lattice: Lattice, options: SearchOptions) -> Lattice:
    """Only the links of paths within the lattice beam of the best."""
    costs = lattice.costs(options)
    behind = np.full(len(lattice.final), np.inf)
    behind[0] = 0
    _sweep(lattice.source, lattice.target, costs, behind, False)
    ahead = _costs_to_end(lattice, costs, summed=False)
    kept = behind[lattice.source] + costs + ahead[lattice.target] <= ahead[0] + options.lattice_beam
    nodes, numbers = np.unique(np.concatenate([[0], lattice.source[kept], lattice.target[kept]]), return_inverse=True)
    source, target = numbers[1:].astype(np.int32).reshape(2, -1)
    acoustic, graph_cost, final = lattice.acoustic[kept], lattice.graph_cost[kept], lattice.final[nodes]
    return Lattice(source, target, acoustic, lattice.input[kept], lattice.output[kept], graph_cost, final)


def best_path(lattice: Lattice, options: SearchOptions) -> BestPath:
    costs = lattice.costs(options)
    ahead = _costs_to_end(lattice, costs, summed=False)
    used = _walk(lattice.source, lattice.target, costs, ahead, lattice.final, np.zeros(0))
    return BestPath.of(lattice.input[used], lattice.output[used], float(ahead[0]))


def sample_words(lattice: Lattice, options: SearchOptions, count: int) -> list[tuple[int, ...]]:
    """Word sequences drawn from the posterior over paths, the same ones on every call."""
    costs = lattice.costs(options)
    ahead = _costs_to_end(lattice, costs, summed=True)
    rng = np.random.default_rng(0)
    samples = []
    for _ in range(count):
        draws = rng.random(len(costs) + 1)
        words = lattice.output[_walk(lattice.source, lattice.target, costs, ahead, lattice.final, draws)]
        samples.append(tuple(words[words > 0].tolist()))
    return samples


def _costs_to_end(lattice: Lattice, costs: Floats, *, summed: bool) -> Floats:
    ahead = lattice.final.astype(np.float64)
    _sweep(lattice.target[::-1].copy(), lattice.source[::-1].copy(), costs[::-1].copy(), ahead, summed)
    return ahead


@kernel
def _sweep(source: Ints, target: Ints, costs: Floats, totals: Floats, summed: bool) -> None:
    """Carry costs along the links: the least, or that of all paths' probabilities summed."""
    for link in range(len(source)):
        new, old = totals[source[link]] + costs[link], totals[target[link]]
        totals[target[link]] = min(new, old)
        if summed and abs(new - old) < 30:
            totals[target[link]] -= np.log1p(np.exp(-abs(new - old)))


@kernel
def _walk(source: Ints, target: Ints, costs: Floats, ahead: Floats, final: Floats, draws: Floats) -> Ints:
    """The links of the best path or, given uniform draws, of a random one."""
    used = np.empty(len(source), np.int32)
    count, node, passed = 0, 0, 0.0
    for link in range(len(source)):
        if source[link] != node:
            continue
        regret = costs[link] + ahead[target[link]] - ahead[node]
        passed += np.exp(-regret)
        if passed > draws[count] if len(draws) else regret < 1e-9 and final[node] > ahead[node]:
            used[count] = link
            count, node, passed = count + 1, target[link], 0.0
    return used[:count]
