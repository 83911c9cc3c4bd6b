"""Viterbi beam search by token passing. It is given an acoustic model's scores in blocks, or scores on demand.

A token is the best path into one state of the graph at one frame: its cost, the token `before` it, and the arc
between them. The tokens of all frames lie in one array, frame after frame. A link is an arc between two tokens
that is kept for the lattice, whether or not it is the best way there. In a large search, the tokens and links
that have led nowhere are dropped now and then.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from farfield.arrays import Floats, Ints
from farfield.errors import InputError
from farfield.hmm.gmm import Packed
from farfield.hmm.lattice import BestPath, Lattice, pruned
from farfield.hmm.search_options import SearchOptions
from farfield.io.fst import Fst
from farfield.jit import kernel, vector_kernel

_TOKEN = np.dtype([("cost", "f8"), ("state", "i4"), ("before", "i4"), ("arc", "i4")], align=True)
_LINK = np.dtype([("source", "i4"), ("target", "i4"), ("arc", "i4"), ("acoustic", "f4")])
_MIN_ACTIVE = 20  # a frame with no more tokens than this has them all extended
_HISTOGRAM_BINS = 256
_BEAM_SLACK = 0.5  # added to a beam that `max_active` has narrowed, like Kaldi's beam-delta
_MAX_EPSILON_LEVELS = 1000
_TOKENS_TO_TIDY = 300_000  # new ones, after which the dead are dropped
_TOKENS_TO_TIDY_WITHOUT_LINKS = 6 * _TOKENS_TO_TIDY  # links take most of the memory
_ROUNDING = 1e-2
_ON_DEMAND_FRAMES = 512
_NEGLIGIBLE = 8  # a log density this far below the best of its mixture

# The entries of the cursor, an array through which the kernels report how far they have got.
_FRAME_START = 0  # the first token of the newest frame
_TOKEN_COUNT = 1
_LINK_COUNT = 2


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
        is_epsilon = graph.input == 0
        keys = 2 * graph.source.astype(np.int64) + is_epsilon
        order = np.argsort(keys, kind="stable")
        first = np.concatenate([[0], np.cumsum(np.bincount(keys, minlength=2 * graph.states))])
        level = _epsilon_levels(graph.source[is_epsilon], graph.target[is_epsilon], graph.states)
        has_no_epsilons = first[1::2] == first[2::2]
        level[has_no_epsilons] = -1
        return cls(
            first=first.astype(np.int32),
            level=level,
            target=graph.target[order].astype(np.int32),
            input=graph.input[order].astype(np.int32),
            output=graph.output[order].astype(np.int32),
            cost=graph.cost[order].astype(np.float32),
            final=graph.final.astype(np.float32),
        )


def _epsilon_levels(source: Ints, target: Ints, states: int) -> Ints:
    """(states,): the length of the longest run of these epsilon arcs that ends in each state."""
    level = np.zeros(states, np.int32)
    while True:
        out_of_order = level[target] <= level[source]
        if not out_of_order.any():
            return level
        np.maximum.at(level, target[out_of_order], level[source[out_of_order]] + 1)
        if level[target].max() > min(len(source), _MAX_EPSILON_LEVELS):
            raise InputError("The graph has a loop of epsilon arcs, which the search cannot follow.")


class OnDemand(NamedTuple):
    """Frames and Gaussians to score as far as tokens need them, which pays where few of many pdfs are ever active.

    They are the `terms` and the `packed` form of some `Mixtures`.
    """

    frames: Floats
    mixtures: Packed


@dataclass(frozen=True, eq=False)
class SearchResult:
    """`complete` is false if no path reached a final state; `path` is then the best partial one."""

    path: BestPath
    complete: bool
    lattice: Lattice | None = None


def search(
    graph: SearchGraph,
    start: int,
    scores: Iterable[Floats] | OnDemand,
    column_of_label: Ints,
    options: SearchOptions,
    *,
    lattice: bool = False,
) -> SearchResult:
    """The cheapest path from the state `start`, and with `lattice` the paths near it too.

    `scores` are blocks of log likelihoods (frames, columns). An arc with the input label k consumes a frame,
    and is scored by the column `column_of_label[k]`.
    """
    decoder = _TokenPassing(graph, start, column_of_label, options, keep_links=lattice)
    if isinstance(scores, OnDemand):
        for first in range(0, len(scores.frames), _ON_DEMAND_FRAMES):
            block = scores.frames[first : first + _ON_DEMAND_FRAMES]
            decoder.advance(block, _advance_on_demand, scores.mixtures)
    else:
        for block in scores:
            decoder.advance(block, _advance)
    return decoder.result()


class _KernelOptions(NamedTuple):
    """`SearchOptions` in a form that numba takes. All are floats, so that each kernel is compiled once."""

    beam: float
    max_active: float
    acoustic_scale: float
    word_penalty: float
    lattice_beam: float


class _TokenPassing:
    """The search of one utterance. It owns the arrays that the kernels fill, and enlarges them when they are full."""

    def __init__(
        self, graph: SearchGraph, start: int, column_of_label: Ints, options: SearchOptions, *, keep_links: bool
    ) -> None:
        self.graph = graph
        self.options = options
        self.keep_links = keep_links
        self.columns = np.ascontiguousarray(column_of_label, np.int32)
        self.levels = int(graph.level.max()) + 1
        self.settings = _KernelOptions(
            beam=float(options.beam),
            max_active=float(options.max_active),
            acoustic_scale=float(1 / options.lm_weight),
            word_penalty=float(options.word_penalty),
            lattice_beam=float(options.lattice_beam),
        )
        states, arcs = len(graph.final), len(graph.target)
        self.tokens = np.empty(2 * states + (1 << 16), _TOKEN)
        self.links = np.empty(2 * arcs if keep_links else 0, _LINK)
        # Each state's newest token. An entry counts only if it names a token of this frame and this state.
        self.token_of_state = np.zeros(states, np.int32)
        self.tidy_count = 0  # of the tokens, when the dead were last dropped
        self.cursor = np.zeros(3, np.int64)

        self.tokens[0] = (0, start, -1, -1)  # no cost, and no token or arc before it
        self.cursor[_TOKEN_COUNT] = 1
        _follow_epsilons(
            graph, self.levels, self.settings, np.inf, self.tokens, self.token_of_state, self.links, self.cursor
        )

    def advance(self, frames: Floats, advancing_kernel: Callable[..., int], *mixtures: Packed) -> None:
        """Pass the tokens through a block, which has a row for each frame, with a kernel that takes such rows.

        Only the kernel that scores on demand takes `mixtures`.
        """
        allowed = _TOKENS_TO_TIDY if self.keep_links else _TOKENS_TO_TIDY_WITHOUT_LINKS
        if self.cursor[_TOKEN_COUNT] > 2 * self.tidy_count + allowed:
            self._drop_dead(np.zeros(self.cursor[_TOKEN_COUNT] - self.cursor[_FRAME_START]))
        remaining = np.ascontiguousarray(frames, np.float32)
        while True:
            consumed = advancing_kernel(
                self.graph,
                self.levels,
                remaining,
                self.columns,
                self.settings,
                self.tokens,
                self.token_of_state,
                self.links,
                self.cursor,
                *mixtures,
            )
            if consumed == len(remaining):
                return
            remaining = remaining[consumed:]
            self._make_room()

    def result(self) -> SearchResult:
        """The best path through the frames so far. If no token is in a final state, any state may end it."""
        frame_start = self.cursor[_FRAME_START]
        last_tokens = self.tokens[frame_start : self.cursor[_TOKEN_COUNT]]
        if not len(last_tokens):
            return SearchResult(BestPath.empty(), complete=False)
        final_costs = self.graph.final[last_tokens["state"]]
        complete = bool(np.isfinite(final_costs).any())
        if not complete:
            final_costs = np.zeros_like(final_costs)
        totals = last_tokens["cost"] + final_costs
        arcs = _trace(self.tokens, int(frame_start + np.argmin(totals)))
        path = BestPath.of(self.graph.input[arcs], self.graph.output[arcs], float(totals.min()))
        if not self.keep_links:
            return SearchResult(path, complete)
        self._drop_dead(totals - totals.min())
        return SearchResult(path, complete, pruned(self._lattice(final_costs), self.options))

    def _drop_dead(self, last_excess: Floats) -> None:
        """Keep what lies within the lattice beam, if the newest tokens are so far from being on the best path."""
        _compact(self.graph, self.settings, last_excess, self.tokens, self.links, self.cursor)
        self.tidy_count = int(self.cursor[_TOKEN_COUNT])

    def _make_room(self) -> None:
        """Make room for one more frame, which adds at most a token for each state and a link for each arc."""
        self.tokens = _with_room(self.tokens, self.cursor[_TOKEN_COUNT], len(self.graph.final))
        if self.keep_links:
            self.links = _with_room(self.links, self.cursor[_LINK_COUNT], len(self.graph.target))

    def _lattice(self, final_costs: Floats) -> Lattice:
        """All links, with the tokens as nodes. `final_costs` are those of the newest frame's tokens."""
        links = self.links[: self.cursor[_LINK_COUNT]]
        arcs = links["arc"]
        not_final = np.full(self.cursor[_FRAME_START], np.inf, np.float32)
        return Lattice(
            source=np.ascontiguousarray(links["source"]),
            target=np.ascontiguousarray(links["target"]),
            acoustic=np.ascontiguousarray(links["acoustic"]),
            input=self.graph.input[arcs],
            output=self.graph.output[arcs],
            graph_cost=self.graph.cost[arcs],
            final=np.concatenate([not_final, final_costs]),
        )


def _with_room(array: NDArray[Any], used: int, room: int) -> NDArray[Any]:
    """The array, or a larger copy of its first `used` records, with space for `room` more."""
    if used + room <= len(array):
        return array
    larger = np.empty(2 * (used + room), array.dtype)
    larger[:used].view(np.uint8)[:] = array[:used].view(np.uint8)  # as bytes: numpy copies records field by field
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
    settings: _KernelOptions,
    tokens: Any,
    token_of_state: Ints,
    links: Any,
    cursor: Ints,
) -> int:
    """Consume frames until they or the room for tokens and links run out, and return how many.

    An empty `links` means that no lattice is wanted.
    """
    first_arc, targets, costs = graph.first, graph.target, graph.cost
    inputs, outputs = graph.input, graph.output
    for frame in range(len(scores)):
        # The tokens from `first` up to `last` are extended, and this frame's are added after them.
        first = cursor[_FRAME_START]
        last = cursor[_TOKEN_COUNT]
        link_count = cursor[_LINK_COUNT]
        tokens_are_full = last + len(token_of_state) > len(tokens)
        links_are_full = 0 < len(links) < link_count + len(targets)
        if tokens_are_full or links_are_full:
            return frame
        if first == last:  # no path is left
            break

        best = first
        for token in range(first, last):
            if tokens[token].cost < tokens[best].cost:
                best = token
        width = _beam_width(tokens, first, last, tokens[best].cost, settings.beam, settings.max_active)
        cutoff = tokens[best].cost + width if last - first > _MIN_ACTIVE else np.inf
        next_width = min(settings.beam, width + _BEAM_SLACK)
        next_cutoff = np.inf

        log_likelihoods = scores[frame]
        token_count = last
        for turn in range(first - 1, last):
            token = best if turn < first else turn  # the best goes first, to set a tight cutoff early
            token_cost, state = tokens[token].cost, tokens[token].state
            if token_cost > cutoff or turn == best:
                continue
            for arc in range(first_arc[2 * state], first_arc[2 * state + 1]):
                acoustic = -log_likelihoods[columns[inputs[arc]]]
                penalty = settings.word_penalty if outputs[arc] else 0.0
                cost = token_cost + costs[arc] + settings.acoustic_scale * acoustic + penalty
                if not cost < next_cutoff:
                    continue
                next_cutoff = min(next_cutoff, cost + next_width)
                reached = token_of_state[targets[arc]]
                if not (last <= reached < token_count and tokens[reached].state == targets[arc]):
                    reached = token_count
                    token_count += 1
                    token_of_state[targets[arc]] = reached
                    tokens[reached].state = targets[arc]
                    tokens[reached].cost = np.inf
                if cost < tokens[reached].cost:
                    tokens[reached].cost = cost
                    tokens[reached].before = token
                    tokens[reached].arc = arc
                if len(links) and cost <= tokens[reached].cost + settings.lattice_beam:
                    link = links[link_count]
                    link.source = token
                    link.target = reached
                    link.arc = arc
                    link.acoustic = acoustic
                    link_count += 1
        cursor[_FRAME_START] = last
        cursor[_TOKEN_COUNT] = token_count
        cursor[_LINK_COUNT] = link_count
        _follow_epsilons(graph, levels, settings, next_cutoff, tokens, token_of_state, links, cursor)
    return len(scores)


@kernel
def _advance_on_demand(
    graph: SearchGraph,
    levels: int,
    frames: Floats,
    columns: Ints,
    settings: _KernelOptions,
    tokens: Any,
    token_of_state: Ints,
    links: Any,
    cursor: Ints,
    mixtures: Packed,
) -> int:
    """`_advance`, a frame at a time, after scoring the pdfs on the arcs that leave its tokens."""
    first_arc, inputs = graph.first, graph.input
    coefficients, constants, offsets = mixtures
    terms = np.zeros(coefficients.shape[1], np.float32)
    scores = np.zeros((1, len(offsets) - 1), np.float32)
    scored_at = np.full(len(offsets) - 1, -1, np.int32)
    densities = np.empty(len(coefficients), np.float32)
    for frame in range(len(frames)):
        for term in range(frames.shape[1] - 1):
            terms[term] = frames[frame, term]
        for token in range(cursor[_FRAME_START], cursor[_TOKEN_COUNT]):
            state = tokens[token].state
            for arc in range(first_arc[2 * state], first_arc[2 * state + 1]):
                pdf = columns[inputs[arc]]
                if scored_at[pdf] != frame:
                    scored_at[pdf] = frame
                    scores[0, pdf] = _mixture_score(
                        terms, coefficients, constants, offsets[pdf], offsets[pdf + 1], densities
                    )
        if not _advance(graph, levels, scores, columns, settings, tokens, token_of_state, links, cursor):
            return frame
    return len(frames)


@vector_kernel
def _mixture_score(
    terms: Floats, coefficients: Floats, constants: Floats, first: int, end: int, densities: Floats
) -> float:
    """A frame's log likelihood under the Gaussians from `first` up to `end`. `densities` is room to work in.

    Its first loop is that of `gmm._share`, since a kernel can call only kernels of its own file.
    """
    for row in range(first, end, 4):
        a, b, c, d = constants[row], constants[row + 1], constants[row + 2], constants[row + 3]
        for term in range(len(terms)):
            a += coefficients[row, term] * terms[term]
            b += coefficients[row + 1, term] * terms[term]
            c += coefficients[row + 2, term] * terms[term]
            d += coefficients[row + 3, term] * terms[term]
        densities[row], densities[row + 1], densities[row + 2], densities[row + 3] = a, b, c, d
    peak = np.float32(-1e30)
    for gaussian in range(first, end):
        peak = max(peak, densities[gaussian])
    total = np.float32(0)
    for gaussian in range(first, end):
        if densities[gaussian] > peak - _NEGLIGIBLE:
            total += np.exp(densities[gaussian] - peak)
    return peak + np.log(total)


@kernel
def _follow_epsilons(
    graph: SearchGraph,
    levels: int,
    settings: _KernelOptions,
    cutoff: float,
    tokens: Any,
    token_of_state: Ints,
    links: Any,
    cursor: Ints,
) -> None:
    """Extend the newest frame's tokens along epsilon arcs, as far as they stay below `cutoff`.

    It goes level by level, so that a token's cost is settled before it is extended, and the links come in
    topological order.
    """
    first_arc, targets, costs = graph.first, graph.target, graph.cost
    level_of_state, outputs = graph.level, graph.output
    first = cursor[_FRAME_START]
    token_count = cursor[_TOKEN_COUNT]
    link_count = cursor[_LINK_COUNT]
    waiting = [(first, level_of_state[0])][:0]  # the tokens that have epsilons, with their levels
    for token in range(first, token_count):
        if level_of_state[tokens[token].state] >= 0:
            waiting.append((token, level_of_state[tokens[token].state]))
    for level in range(levels):
        for place in range(len(waiting)):
            token, token_level = waiting[place]
            if token_level != level:
                continue
            state = tokens[token].state
            for arc in range(first_arc[2 * state + 1], first_arc[2 * state + 2]):
                penalty = settings.word_penalty if outputs[arc] else 0.0
                cost = tokens[token].cost + costs[arc] + penalty
                if not cost < cutoff:
                    continue
                reached = token_of_state[targets[arc]]
                if not (first <= reached < token_count and tokens[reached].state == targets[arc]):
                    reached = token_count
                    if level_of_state[targets[arc]] >= 0:
                        waiting.append((reached, level_of_state[targets[arc]]))
                    token_count += 1
                    token_of_state[targets[arc]] = reached
                    tokens[reached].state = targets[arc]
                    tokens[reached].cost = np.inf
                if cost < tokens[reached].cost:
                    tokens[reached].cost = cost
                    tokens[reached].before = token
                    tokens[reached].arc = arc
                if len(links) and cost <= tokens[reached].cost + settings.lattice_beam:
                    link = links[link_count]
                    link.source = token
                    link.target = reached
                    link.arc = arc
                    link.acoustic = 0.0
                    link_count += 1
    cursor[_TOKEN_COUNT] = token_count
    cursor[_LINK_COUNT] = link_count


@kernel
def _compact(
    graph: SearchGraph, settings: _KernelOptions, last_excess: Floats, tokens: Any, links: Any, cursor: Ints
) -> None:
    """Move the living tokens and links to the front of their arrays, in their order.

    A token's excess is how much more than the best the cheapest way through it to a newest token costs. It lives if
    that is within the lattice beam or, with no links, if it is on the best way to a newest token.
    """
    first, token_count, link_count = cursor[_FRAME_START], cursor[_TOKEN_COUNT], cursor[_LINK_COUNT]
    excess = np.full(token_count, np.inf, np.float32)
    excess[first:] = last_excess
    is_kept = np.zeros(link_count, np.bool_)
    for number in range(link_count - 1, -1, -1):
        link = links[number]
        if excess[link.target] < np.inf:
            penalty = settings.word_penalty if graph.output[link.arc] else 0.0
            cost = tokens[link.source].cost + graph.cost[link.arc] + settings.acoustic_scale * link.acoustic + penalty
            link_excess = excess[link.target] + cost - tokens[link.target].cost
            if link_excess <= settings.lattice_beam + _ROUNDING:
                is_kept[number] = True
                excess[link.source] = min(excess[link.source], link_excess)
    # Each living token keeps the way to it, even if rounding has put one of its links just outside the beam.
    for living in range(token_count):
        if living >= first or excess[living] < np.inf:
            token = tokens[living].before
            while token >= 0 and excess[token] == np.inf:
                excess[token] = 0
                token = tokens[token].before

    new_number = np.empty(token_count, np.int32)
    kept = 0
    for token in range(token_count):
        if excess[token] < np.inf or token >= first:
            new_number[token] = kept
            tokens[kept] = tokens[token]
            kept += 1
    for token in range(1, kept):
        tokens[token].before = new_number[tokens[token].before]
    cursor[_FRAME_START], cursor[_TOKEN_COUNT] = kept - (token_count - first), kept
    kept = 0
    for old_number in np.flatnonzero(is_kept):
        links[kept] = links[old_number]
        links[kept].source, links[kept].target = new_number[links[kept].source], new_number[links[kept].target]
        kept += 1
    cursor[_LINK_COUNT] = kept


@kernel
def _trace(tokens: Any, last: int) -> Ints:
    """The arcs, in order, of the path that ends in the token `last`."""
    length = 0
    token = last
    while tokens[token].before >= 0:
        length += 1
        token = tokens[token].before
    arcs = np.empty(length, np.int32)
    token = last
    for index in range(length - 1, -1, -1):
        arcs[index] = tokens[token].arc
        token = tokens[token].before
    return arcs
