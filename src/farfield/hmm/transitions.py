"""Kaldi's transition ids: what each one means, and what it costs.

Alignments and graphs use Kaldi's "reordered" form, in which a state's self-loops follow the transition that
leaves it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from farfield.arrays import Bools, Floats, Ints
from farfield.io.kaldi_model import Hmm, HmmState
from farfield.io.kaldi_tree import PDF_CLASS, Node, Question, Tree

SELF_LOOP_SCALE = 0.1
_PRIOR_COUNT = 5.0
_MIN_PROBABILITY = 0.01


def left_to_right(states: int) -> Hmm:
    return tuple(HmmState(state, ((state, 0.75), (state + 1, 0.25))) for state in range(states))


def silence_hmm() -> Hmm:
    """Five states, of which the inner three follow each other freely."""
    fans = [range(4), range(1, 5), range(1, 5), range(1, 5)]
    states = [HmmState(state, tuple((to, 0.25) for to in fan)) for state, fan in enumerate(fans)]
    return (*states, HmmState(4, ((4, 0.75), (5, 0.25))))


def _reachable_pdfs(node: Node, known: dict[int, int]) -> Iterator[int]:
    if isinstance(node, int):
        yield node
    elif node is not None:
        value = known.get(node.key)
        if isinstance(node, Question):
            children = [node.yes, node.no] if value is None else [node.yes if value in node.values else node.no]
        else:
            children = list(node.children if value is None else node.children[value : value + 1])
        for child in children:
            yield from _reachable_pdfs(child, known)


@dataclass(frozen=True, eq=False)
class Transitions:
    """The array properties are indexed by transition id; entry 0 stands for epsilon."""

    topology: dict[int, Hmm]
    triples: Ints
    log_probs: Floats

    @classmethod
    def of_tree(cls, topology: dict[int, Hmm], tree: Tree) -> "Transitions":
        triples = [
            (phone, index, pdf)
            for phone in sorted(topology)
            for index, state in enumerate(topology[phone])
            for pdf in sorted(set(_reachable_pdfs(tree.root, {tree.centre: phone, PDF_CLASS: state.pdf_class})))
        ]
        priors = [probability for phone, index, _ in triples for _, probability in topology[phone][index].arcs]
        return cls(topology, np.array(triples, np.int32), np.log([1.0, *priors]))

    @cached_property
    def _table(self) -> Ints:
        rows = [(-1, 0, 0, -1, 0, 0, 0)]
        for number, (phone, index, pdf) in enumerate(self.triples.tolist()):
            hmm = self.topology[phone]
            rows += [(number, phone, index, pdf, to, to == len(hmm), hmm[index].pdf_class) for to, _ in hmm[index].arcs]
        return np.ascontiguousarray(np.array(rows, np.int32).T)

    @property
    def triple(self) -> Ints:
        return np.asarray(self._table[0])

    @property
    def phone(self) -> Ints:
        return np.asarray(self._table[1])

    @property
    def pdf(self) -> Ints:
        return np.asarray(self._table[3])

    @property
    def pdf_class(self) -> Ints:
        return np.asarray(self._table[6])

    @cached_property
    def is_loop(self) -> Bools:
        return np.asarray((self._table[2] == self._table[4]) & (self.triple >= 0))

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
        leave = np.log1p(-np.where(self.loop > 0, np.exp(self.log_probs[self.loop]), 0))
        forward = self.log_probs - leave + SELF_LOOP_SCALE * leave
        return np.asarray(-np.where(self.is_loop, SELF_LOOP_SCALE * self.log_probs, forward), np.float32)

    def phone_starts(self, alignment: Ints) -> Ints:
        """The frames at which a phone begins."""
        (moves,) = np.nonzero(~self.is_loop[alignment])
        ended = self._table[5][alignment[moves[:-1]]] > 0
        return np.concatenate([moves[:1], moves[1:][ended]])

    def stretched(self, alignment: Ints, factor: float, length: int) -> Ints | None:
        """An alignment for the same speech, `factor` times as long, and then cut or padded to `length`."""
        (moves,) = np.nonzero(~self.is_loop[alignment])
        order = np.arange(len(moves))
        if not alignment.all() or not 0 < len(moves) <= length:
            return None
        starts = (
            np.minimum(np.maximum.accumulate(np.rint(moves * factor).astype(int) - order), length - len(moves)) + order
        )
        result = np.repeat(self.loop[alignment[moves]], np.diff(starts, append=length))
        result[starts] = alignment[moves]
        return result

    def reestimated(self, counts: Floats) -> "Transitions":
        """New probabilities from how often each id was used. States that share a pdf share their counts."""
        _, shared = np.unique(self._table[2:5].T, axis=0, return_inverse=True)
        pooled = np.bincount(shared.ravel(), counts)[shared.ravel()] + _PRIOR_COUNT * np.exp(self.log_probs)
        for floor in (0.0, _MIN_PROBABILITY):
            pooled = np.maximum(pooled, floor)
            pooled /= np.bincount(self.triple + 1, pooled)[self.triple + 1]
        return replace(self, log_probs=np.log(pooled))
