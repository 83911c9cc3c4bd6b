"""The paths that a search kept: rescoring them, and drawing from them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from farfield.arrays import Floats, Ints
from farfield.hmm.search_options import SearchOptions
from farfield.jit import kernel


@dataclass(frozen=True, eq=False)
class BestPath:
    """One path through a graph: its transition ids, its word ids, and its cost as `SearchOptions` defines it."""

    alignment: Ints  # a transition id for each frame
    words: tuple[int, ...]
    cost: float

    @classmethod
    def of(cls, inputs: Ints, outputs: Ints, cost: float) -> "BestPath":
        """From the labels of the path's arcs, epsilons included."""
        return cls(inputs[inputs > 0], tuple(outputs[outputs > 0].tolist()), cost)

    @classmethod
    def empty(cls) -> "BestPath":
        return cls(np.zeros(0, np.int32), (), np.inf)


class Lattice(NamedTuple):
    """Links in topological order between nodes, of which 0 is the start.

    `final` has a cost for each node, and the other arrays an entry for each link. `acoustic` is the negative log
    likelihood, unscaled, so that a lattice can be rescored with other weights.
    """

    source: Ints
    target: Ints
    acoustic: Floats
    input: Ints
    output: Ints
    graph_cost: Floats
    final: Floats

    def costs(self, options: SearchOptions) -> Floats:
        """(links,): each link's whole cost under the options' language model weight and word penalty."""
        acoustic = self.acoustic.astype(np.float64) / options.lm_weight
        return np.asarray(acoustic + self.graph_cost + options.word_penalty * (self.output > 0))


def pruned(lattice: Lattice, options: SearchOptions) -> Lattice:
    """Only the links of paths within the lattice beam of the best. The nodes are numbered anew."""
    costs = lattice.costs(options)
    from_start = np.full(len(lattice.final), np.inf)
    from_start[0] = 0
    _sweep(lattice.source, lattice.target, costs, from_start, False)
    to_end = costs_to_end(lattice, costs)
    best_through_link = from_start[lattice.source] + costs + to_end[lattice.target]
    kept = best_through_link <= to_end[0] + options.lattice_beam
    nodes, numbers = np.unique(np.concatenate([[0], lattice.source[kept], lattice.target[kept]]), return_inverse=True)
    source, target = numbers[1:].astype(np.int32).reshape(2, -1)
    return Lattice(
        source=source,
        target=target,
        acoustic=lattice.acoustic[kept],
        input=lattice.input[kept],
        output=lattice.output[kept],
        graph_cost=lattice.graph_cost[kept],
        final=lattice.final[nodes],
    )


def best_path(lattice: Lattice, options: SearchOptions) -> BestPath:
    costs = lattice.costs(options)
    to_end = costs_to_end(lattice, costs)
    links = _walk(lattice.source, lattice.target, costs, to_end, lattice.final, np.zeros(0))
    return BestPath.of(lattice.input[links], lattice.output[links], float(to_end[0]))


def sample_words(lattice: Lattice, options: SearchOptions, count: int) -> list[tuple[int, ...]]:
    """Word sequences drawn from the posterior over paths, the same ones on every call."""
    costs = lattice.costs(options)
    to_end = costs_to_end(lattice, costs, summed=True)
    rng = np.random.default_rng(0)
    samples = []
    for _ in range(count):
        draws = rng.random(len(costs) + 1)
        words = lattice.output[_walk(lattice.source, lattice.target, costs, to_end, lattice.final, draws)]
        samples.append(tuple(words[words > 0].tolist()))
    return samples


def node_frames(lattice: Lattice) -> Ints:
    """(nodes,): how many frames lie before each node."""
    frames = np.full(len(lattice.final), np.inf)
    frames[0] = 0
    _sweep(lattice.source, lattice.target, 1.0 * (lattice.input > 0), frames, False)
    return frames.astype(np.int32)


def costs_to_end(lattice: Lattice, costs: Floats, *, summed: bool = False) -> Floats:
    """(nodes,): the cost from each node to the end, of the best path or, with `summed`, of all paths together."""
    to_end = lattice.final.astype(np.float64)
    _sweep(lattice.target[::-1].copy(), lattice.source[::-1].copy(), costs[::-1].copy(), to_end, summed)
    return to_end


@kernel
def _sweep(source: Ints, target: Ints, costs: Floats, totals: Floats, summed: bool) -> None:
    """Carry costs along the links: the least, or that of all paths' probabilities summed."""
    for link in range(len(source)):
        new, old = totals[source[link]] + costs[link], totals[target[link]]
        totals[target[link]] = min(new, old)
        if summed and abs(new - old) < 30:
            totals[target[link]] -= np.log1p(np.exp(-abs(new - old)))


@kernel
def _walk(source: Ints, target: Ints, costs: Floats, to_end: Floats, final: Floats, draws: Floats) -> Ints:
    """The links of the best path or, given uniform draws, of a random one."""
    path = np.empty(len(source), np.int32)
    count, node, cumulative_probability = 0, 0, 0.0
    for link in range(len(source)):
        if source[link] != node:
            continue
        extra_cost = costs[link] + to_end[target[link]] - to_end[node]
        cumulative_probability += np.exp(-extra_cost)
        if len(draws):
            taken = cumulative_probability > draws[count]
        else:
            ends_here = final[node] <= to_end[node]
            taken = extra_cost < 1e-9 and not ends_here
        if taken:
            path[count] = link
            count += 1
            node = target[link]
            cumulative_probability = 0.0
    return path[:count]
