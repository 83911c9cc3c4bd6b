"""What a search found beside its best words."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from farfield.hmm.lattice import Lattice
from farfield.hmm.search_options import SearchOptions
from farfield.hmm.word_lattice import best_sequences, determinised
from farfield.io.kaldi_lattice import CompactLattice


@dataclass(frozen=True, eq=False)
class Alternatives:
    """A search's lattice, which is made a word lattice only if that is asked for."""

    searched: Lattice
    options: SearchOptions
    word_names: Mapping[int, str]

    @cached_property
    def lattice(self) -> CompactLattice:
        return determinised(self.searched, self.options)

    def best(self, count: int) -> list[tuple[float, list[str]]]:
        """The costs and the words of up to so many different sequences, the best first."""
        sequences = islice(best_sequences(self.lattice, self.options.lm_weight), count)
        return [(cost, [self.word_names[word] for word in words]) for words, cost in sequences]
