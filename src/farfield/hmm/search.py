"""Viterbi beam search. It knows nothing of acoustic models: it is given their scores, block by block."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from farfield.arrays import Floats, Ints
from farfield.errors import InputError
from farfield.hmm.lattice import BestPath, Lattice, pruned
from farfield.hmm.search_options import SearchOptions
from farfield.io.fst import Fst
from farfield.jit import kernel

_TOKEN = np.dtype([("cost", "f8"), ("state", "i4"), ("before", "i4"), ("arc", "i4")], align=True)
_LINK = np.dtype([("source", "i4"), ("target", "i4"), ("arc", "i4"), ("acoustic", "f4")])
_MIN_ACTIVE = 20
_HISTOGRAM_BINS = 256


class SearchGraph(NamedTuple):
    """A graph with its arcs in order: state s has those from `first[2s]`, its epsilons from `first[2s + 1]`.

    `level` orders the states that have epsilons so that every epsilon leads to a later level. It is -1
    for the others.
    """

    first: Ints
    level: Ints
    target: Ints
    input: Ints
    output: Ints
    cost: Floats
    final: Floats

    @classmethod
    def of(cls, graph: Fst) -> "SearchGraph":
        silent = graph.input == 0
        keys = 2 * graph.source.astype(np.int64) + silent
        order = np.argsort(keys, kind="stable")
        first = np.concatenate([[0], np.cumsum(np.bincount(keys, minlength=2 * graph.states))])
        source, target = graph.source[silent], graph.target[silent]
        level = np.zeros(graph.states, np.int32)
        while (late := level[target] <= level[source]).any():
            np.maximum.at(level, target[late], level[source[late]] + 1)
            if level[target].max() > min(len(source), 1000):
                raise InputError("The graph has a loop of epsilon arcs, which the search cannot follow.")
        level[first[1::2] == first[2::2]] = -1
        labels = (column[order].astype(np.int32) for column in (graph.target, graph.input, graph.output))
        target, inputs, outputs = labels
        costs, final = graph.cost[order].astype(np.float32), graph.final.astype(np.float32)
        return cls(first.astype(np.int32), level, target, inputs, outputs, costs, final)


@dataclass(frozen=True, eq=False)
class SearchResult:
    """`complete` is false if no path reached a final state; `path` is then the best partial one."""

    path: BestPath
    complete: bool
    lattice: Lattice | None = None


def search(
    graph: SearchGraph,
    start: int,
    scores: Iterable[Floats],
    column_of_label: Ints,
    options: SearchOptions,
    *,
    lattice: bool = False,
) -> SearchResult:
    """The cheapest path for blocks of log likelihoods (frames, columns)."""
    states, arcs, levels = len(graph.final), len(graph.target), int(graph.level.max()) + 1
    tokens, links = np.empty(2 * states + (1 << 16), _TOKEN), np.empty(2 * arcs if lattice else 0, _LINK)
    token_of_state = np.full(states, -1, np.int32)
    tokens[0], token_of_state[start] = (0, start, -1, -1), 0
    cursor = np.array([0, 1, 0])  # the newest frame's first token, the number of tokens, the number of links
    columns = np.ascontiguousarray(column_of_label, np.int32)
    settings = np.array(
        [options.beam, options.max_active, 1 / options.lm_weight, options.word_penalty, options.lattice_beam]
    )
    _follow_epsilons(graph, levels, settings, np.inf, tokens, token_of_state, links, cursor)
    for block in scores:
        rest = np.ascontiguousarray(block, np.float32)
        while len(
            rest := rest[_advance(graph, levels, rest, columns, settings, tokens, token_of_state, links, cursor) :]
        ):
            tokens = _with_room(tokens, cursor[1], states)
            links = _with_room(links, cursor[2], arcs) if lattice else links

    ends = tokens[cursor[0] : cursor[1]]
    if not len(ends):
        return SearchResult(BestPath.empty(), complete=False)
    final = graph.final[ends["state"]]
    complete = bool(np.isfinite(final).any())
    final = final if complete else np.zeros_like(final)
    totals = ends["cost"] + final
    used = _trace(tokens, int(cursor[0] + np.argmin(totals)))
    path = BestPath.of(graph.input[used], graph.output[used], float(totals.min()))
    if not lattice:
        return SearchResult(path, complete)
    kept = links[: cursor[2]]
    arc = kept["arc"]
    source, target, acoustic = (np.ascontiguousarray(kept[field]) for field in ("source", "target", "acoustic"))
    everything = Lattice(
        source,
        target,
        acoustic,
        graph.input[arc],
        graph.output[arc],
        graph.cost[arc],
        np.concatenate([np.full(cursor[0], np.inf, np.float32), final]),
    )
    return SearchResult(path, complete, pruned(everything, options))


def _with_room(array: NDArray[Any], used: int, room: int) -> NDArray[Any]:
    if used + room <= len(array):
        return array
    larger = np.empty(2 * (used + room), array.dtype)
    larger[:used].view(np.uint8)[:] = array[:used].view(np.uint8)  # records are copied field by field
    return larger


@kernel
def _beam_width(tokens: Any, first: int, last: int, best: float, beam: float, max_active: float) -> float:
    """The beam, narrowed so that at most about `max_active` tokens lie within it."""
    if last - first <= max_active or not np.isfinite(beam):
        return beam
    histogram = np.zeros(_HISTOGRAM_BINS, np.int32)
    for token in range(first, last):
        place = (tokens[token].cost - best) / beam * _HISTOGRAM_BINS
        if place < _HISTOGRAM_BINS:
            histogram[int(place)] += 1
    count = 0
    for index in range(_HISTOGRAM_BINS):
        count += histogram[index]
        if count > max_active:
            return beam * max(index, 1) / _HISTOGRAM_BINS
    return beam


@kernel
def _advance(
    graph: SearchGraph,
    levels: int,
    scores: Floats,
    columns: Ints,
    settings: Floats,
    tokens: Any,
    token_of_state: Ints,
    links: Any,
    cursor: Ints,
) -> int:
    """Consume frames until they or the room for tokens and links run out, and return how many."""
    beam, max_active, scale, penalty, lattice_beam = settings[0], settings[1], settings[2], settings[3], settings[4]
    first_arc, targets, inputs, outputs, costs = graph.first, graph.target, graph.input, graph.output, graph.cost
    for frame in range(len(scores)):
        first, last, link_count = cursor[0], cursor[1], cursor[2]
        if last + len(token_of_state) > len(tokens) or 0 < len(links) < link_count + len(targets):
            return frame
        if first == last:
            break
        row, leader = scores[frame], first
        for token in range(first, last):
            if tokens[token].cost < tokens[leader].cost:
                leader = token
        width = _beam_width(tokens, first, last, tokens[leader].cost, beam, max_active)
        cutoff = tokens[leader].cost + width if last - first > _MIN_ACTIVE else np.inf
        width = min(beam, width + 0.5)
        count, next_cutoff = last, np.inf
        for turn in range(first - 1, last):
            token = leader if turn < first else turn  # the leader goes first, to set a tight cutoff early
            so_far, state = tokens[token].cost, tokens[token].state
            if so_far > cutoff or turn == leader:
                continue
            for arc in range(first_arc[2 * state], first_arc[2 * state + 1]):
                acoustic = -row[columns[inputs[arc]]]
                cost = so_far + costs[arc] + scale * acoustic + (penalty if outputs[arc] else 0.0)
                if not cost < next_cutoff:
                    continue
                next_cutoff = min(next_cutoff, cost + width)
                reached = token_of_state[targets[arc]]
                if reached < last:
                    reached, count = count, count + 1
                    token_of_state[targets[arc]] = reached
                    tokens[reached].state, tokens[reached].cost = targets[arc], np.inf
                if cost < tokens[reached].cost:
                    tokens[reached].cost, tokens[reached].before, tokens[reached].arc = cost, token, arc
                if len(links) and cost <= tokens[reached].cost + lattice_beam:
                    link, link_count = links[link_count], link_count + 1
                    link.source, link.target, link.arc, link.acoustic = token, reached, arc, acoustic
        cursor[0], cursor[1], cursor[2] = last, count, link_count
        _follow_epsilons(graph, levels, settings, next_cutoff, tokens, token_of_state, links, cursor)
    return len(scores)


@kernel
def _follow_epsilons(
    graph: SearchGraph,
    levels: int,
    settings: Floats,
    cutoff: float,
    tokens: Any,
    token_of_state: Ints,
    links: Any,
    cursor: Ints,
) -> None:
    """Level by level, so that a token is final before it is extended and links are in topological order."""
    first_arc, level_of, targets, outputs, costs = graph.first, graph.level, graph.target, graph.output, graph.cost
    first, count, link_count = cursor[0], cursor[1], cursor[2]
    for level in range(levels):
        for token in range(first, count):
            state = tokens[token].state
            if level_of[state] != level:
                continue
            for arc in range(first_arc[2 * state + 1], first_arc[2 * state + 2]):
                cost = tokens[token].cost + costs[arc] + (settings[3] if outputs[arc] else 0.0)
                if not cost < cutoff:
                    continue
                reached = token_of_state[targets[arc]]
                if reached < first:
                    reached, count = count, count + 1
                    token_of_state[targets[arc]] = reached
                    tokens[reached].state, tokens[reached].cost = targets[arc], np.inf
                if cost < tokens[reached].cost:
                    tokens[reached].cost, tokens[reached].before, tokens[reached].arc = cost, token, arc
                if len(links) and cost <= tokens[reached].cost + settings[4]:
                    link, link_count = links[link_count], link_count + 1
                    link.source, link.target, link.arc, link.acoustic = token, reached, arc, 0.0
    cursor[1], cursor[2] = count, link_count


@kernel
def _trace(tokens: Any, last: int) -> Ints:
    """The arcs of the path that ends in a token."""
    length, token = 0, last
    while tokens[token].before >= 0:
        length, token = length + 1, tokens[token].before
    arcs, token = np.empty(length, np.int32), last
    for index in range(length - 1, -1, -1):
        arcs[index], token = tokens[token].arc, tokens[token].before
    return arcs
