"""Kaldi's `CompactLattice`, and its text form, which Kaldi's programs read wherever they read the binary one."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import NamedTuple


class WordArc(NamedTuple):
    """An arc with no `target` is its source's final weight. The acoustic cost is unscaled."""

    source: int
    target: int | None
    word: int
    graph_cost: float
    acoustic_cost: float
    transition_ids: tuple[int, ...]


@dataclass(frozen=True)
class CompactLattice:
    """Its arcs are in the order of their sources, and each leads to a later state. The start is state 0."""

    arcs: Sequence[WordArc]

    @classmethod
    def sorted(cls, arcs: Sequence[WordArc]) -> "CompactLattice":
        """From arcs in any order, where all states can be reached from state 0."""
        sources: dict[int, list[int]] = defaultdict(list, {0: []})
        for arc in arcs:
            if arc.target is not None:
                sources[arc.target].append(arc.source)
        numbers = {state: number for number, state in enumerate(TopologicalSorter(sources).static_order())}
        renumbered = [
            arc._replace(source=numbers[arc.source], target=None if arc.target is None else numbers[arc.target])
            for arc in arcs
        ]
        return cls(sorted(renumbered, key=lambda arc: arc.source))

    def entry(self, key: str) -> str:
        """The lattice as an entry of an archive, which an empty line ends."""
        return "\n".join([f"{key} ", *self._lines(), "", ""])

    def _lines(self) -> Iterator[str]:
        for arc in self.arcs:
            weight = f"{arc.graph_cost:.7g},{arc.acoustic_cost:.7g},{'_'.join(map(str, arc.transition_ids))}"
            yield f"{arc.source} {weight}" if arc.target is None else f"{arc.source} {arc.target} {arc.word} {weight}"
