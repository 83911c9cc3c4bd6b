"""Kaldi's transition ids: what each one means, and what it costs.

Alignments and graphs use Kaldi's "reordered" form, in which a state's self-loops follow the transition that
leaves it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from farfield.arrays import Bools, Floats, Ints
from farfield.io.kaldi_model import Hmm, HmmState
from farfield.io.kaldi_tree import PDF_CLASS, Node, Question, Tree

SELF_LOOP_SCALE = 0.1
_PRIOR_COUNT = 5.0
_MIN_PROBABILITY = 0.01


def left_to_right(states: int) -> Hmm:
    """An HMM in which each state loops or goes on to the next, with Kaldi's initial probabilities."""
    return tuple(HmmState(state, ((state, 0.75), (state + 1, 0.25))) for state in range(states))


def silence_hmm() -> Hmm:
    """Five states, of which the inner three follow each other freely."""
    states = []
    for state, targets in enumerate([range(4), range(1, 5), range(1, 5), range(1, 5)]):
        states.append(HmmState(state, tuple((target, 0.25) for target in targets)))
    return (*states, HmmState(4, ((4, 0.75), (5, 0.25))))


def _reachable_pdfs(node: Node, known: dict[int, int]) -> Iterator[int]:
    """The leaves under a node of the tree that are possible when only the keys in `known` have values."""
    if node is None:
        return
    if isinstance(node, int):
        yield node
        return
    value = known.get(node.key)
    if not isinstance(node, Question):
        children = list(node.children if value is None else node.children[value : value + 1])
    elif value is None:
        children = [node.yes, node.no]
    else:
        children = [node.yes if value in node.values else node.no]
    for child in children:
        yield from _reachable_pdfs(child, known)


class _IdColumns(NamedTuple):
    """What the transition ids mean. Each array is indexed by id."""

    triple: Ints
    phone: Ints
    source: Ints  # the HMM state that the transition leaves
    pdf: Ints
    target: Ints
    ends_phone: Ints
    pdf_class: Ints


@dataclass(frozen=True, eq=False)
class Transitions:
    """Kaldi's transition model.

    Each row of `triples` is a phone, one of its HMM states, and a pdf that the state can have. Each arc of each row
    has a transition id. `log_probs` and the array properties are indexed by id; entry 0 stands for epsilon.
    """

    topology: dict[int, Hmm]
    triples: Ints
    log_probs: Floats

    @classmethod
    def of_tree(cls, topology: dict[int, Hmm], tree: Tree) -> "Transitions":
        """The transitions of every pdf that the tree can give, with the topology's probabilities."""
        triples = []
        probabilities = [1.0]  # of epsilon
        for phone in sorted(topology):
            for index, state in enumerate(topology[phone]):
                pdfs = set(_reachable_pdfs(tree.root, {tree.centre: phone, PDF_CLASS: state.pdf_class}))
                for pdf in sorted(pdfs):
                    triples.append((phone, index, pdf))
                    probabilities += [probability for _, probability in state.arcs]
        return cls(topology, np.array(triples, np.int32), np.log(probabilities))

    @cached_property
    def _columns(self) -> _IdColumns:
        rows = [(-1, 0, 0, -1, 0, 0, 0)]  # epsilon has no triple and no pdf
        for triple, (phone, source, pdf) in enumerate(self.triples.tolist()):
            hmm = self.topology[phone]
            state = hmm[source]
            for target, _ in state.arcs:
                rows.append((triple, phone, source, pdf, target, target == len(hmm), state.pdf_class))
        return _IdColumns(*np.ascontiguousarray(np.array(rows, np.int32).T))

    @property
    def triple(self) -> Ints:
        """The row of `triples` that each id belongs to."""
        return self._columns.triple

    @property
    def phone(self) -> Ints:
        return self._columns.phone

    @property
    def pdf(self) -> Ints:
        return self._columns.pdf

    @property
    def pdf_class(self) -> Ints:
        return self._columns.pdf_class

    @cached_property
    def ends_phone(self) -> Bools:
        return np.asarray(self._columns.ends_phone > 0)

    @cached_property
    def is_loop(self) -> Bools:
        return np.asarray((self._columns.source == self._columns.target) & (self.triple >= 0))

    @cached_property
    def loop(self) -> Ints:
        """The self-loop of the state that each transition leaves, or 0."""
        loops = np.zeros(len(self.triples) + 1, np.int32)
        loops[self.triple[self.is_loop]] = np.flatnonzero(self.is_loop)
        return loops[self.triple]

    @cached_property
    def first_id(self) -> dict[tuple[int, int, int], int]:
        """The first transition id of each (phone, HMM state, pdf)."""
        firsts = np.searchsorted(self.triple, np.arange(len(self.triples))).tolist()
        return dict(zip(map(tuple, self.triples.tolist()), firsts, strict=True))

    @cached_property
    def costs(self) -> Floats:
        """Graph costs, in which the choice between staying and leaving is scaled down as in Kaldi."""
        log_leave = np.log1p(-np.where(self.loop > 0, np.exp(self.log_probs[self.loop]), 0))
        forward = self.log_probs - log_leave + SELF_LOOP_SCALE * log_leave
        return np.asarray(-np.where(self.is_loop, SELF_LOOP_SCALE * self.log_probs, forward), np.float32)

    def phone_starts(self, alignment: Ints) -> Ints:
        """The frames at which a phone begins."""
        (moves,) = np.nonzero(~self.is_loop[alignment])
        ended = self.ends_phone[alignment[moves[:-1]]]
        return np.concatenate([moves[:1], moves[1:][ended]])

    def stretched(self, alignment: Ints, factor: float, length: int) -> Ints | None:
        """An alignment for the same speech, `factor` times as long, and then cut or padded to `length`.

        The result is None if the utterance was not aligned, or if its states do not fit into `length` frames.
        """
        (moves,) = np.nonzero(~self.is_loop[alignment])
        if not alignment.all() or not 0 < len(moves) <= length:
            return None
        # Each move needs a frame of its own, so the self-loops before it must neither fall in number nor overflow.
        moves_before = np.arange(len(moves))
        loops_before = np.rint(moves * factor).astype(int) - moves_before
        loops_before = np.minimum(np.maximum.accumulate(loops_before), length - len(moves))
        starts = loops_before + moves_before
        result = np.repeat(self.loop[alignment[moves]], np.diff(starts, append=length))
        result[starts] = alignment[moves]
        return result

    def reestimated(self, counts: Floats) -> "Transitions":
        """New probabilities from how often each id was used. States that share a pdf share their counts."""
        arcs = np.column_stack([self._columns.source, self.pdf, self._columns.target])
        _, group = np.unique(arcs, axis=0, return_inverse=True)
        group = group.ravel()
        pooled = np.bincount(group, counts)[group] + _PRIOR_COUNT * np.exp(self.log_probs)
        for floor in (0.0, _MIN_PROBABILITY):  # normalise over each state's arcs, floor, and normalise again
            pooled = np.maximum(pooled, floor)
            pooled /= np.bincount(self.triple + 1, pooled)[self.triple + 1]
        return replace(self, log_probs=np.log(pooled))
