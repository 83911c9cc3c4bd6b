"""Combining the hypotheses of several streams."""

from collections import Counter
from dataclasses import dataclass, replace

from farfield.chain.feature_pipeline import Observation
from farfield.chain.recogniser import HmmRecogniser
from farfield.chain.step import Step
from farfield.chain.utterance import Parameters
from farfield.hmm.lattice import sample_words
from farfield.hmm.search import SearchResult
from farfield.scoring.wer import count_errors

_SAMPLES = 50


@dataclass(frozen=True)
class Vote(Step):
    """Keep the stream whose words have the fewest expected errors under all streams' lattices."""

    def apply(self, recogniser: HmmRecogniser, parameters: Parameters) -> HmmRecogniser:
        return replace(recogniser, search=_consensus)


def _consensus(observation: Observation, recogniser: HmmRecogniser, lattice: bool) -> SearchResult:
    model = recogniser.model
    results = [model.decode((stream,), recogniser.mixtures, lattice=True) for stream in observation.streams]
    lattices = [result.lattice for result in results if result.lattice is not None]
    drawn = Counter(words for own in lattices for words in sample_words(own, model.options, _SAMPLES))

    def risk(result: SearchResult) -> int:
        ours = list(map(str, result.path.words))
        return sum(count * count_errors(list(map(str, words)), ours).total for words, count in drawn.items())

    return min(results, key=risk)
