"""A system as fitted so far. Steps use it for their first passes, and return it changed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from farfield.arrays import Floats, Ints
from farfield.chain.feature_pipeline import FeaturePipeline, Observation
from farfield.chain.utterance import Parameters, Utterance
from farfield.errors import InputError, warn
from farfield.hmm.acoustic import AcousticModel
from farfield.hmm.gmm import Mixtures
from farfield.hmm.lattice import BestPath
from farfield.hmm.model_dir import Model
from farfield.hmm.search import SearchResult
from farfield.hmm.word_times import confidences, word_spans
from farfield.io.lexicon import Spelling

Search = Callable[[Observation, "HmmRecogniser", bool], SearchResult]
"""The last argument asks for a lattice, which a search may decline."""


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """A path through an utterance's sounding frames: decoded, or aligned to a known transcript."""

    observation: Observation
    model: Model
    result: SearchResult

    @property
    def words(self) -> list[str]:
        return [self.model.acoustic.dictionary.word_names[word] for word in self.result.path.words]

    @cached_property
    def pdfs(self) -> Ints:
        """The pdf of each frame, held through digital silence. It is empty where no path was found."""
        pdfs = self.model.acoustic.transitions.pdf[self.result.path.alignment]
        return pdfs[np.maximum(np.cumsum(self.observation.static.nonsilent) - 1, 0)] if len(pdfs) else pdfs

    @cached_property
    def spans(self) -> list[tuple[int, int]]:
        acoustic, frames = self.model.acoustic, np.flatnonzero(self.observation.static.nonsilent).tolist()
        spans = word_spans(self.result.path, acoustic.transitions, acoustic.dictionary) if self.words else []
        return [(frames[min(start, len(frames) - 1)], frames[end - 1] + 1) for start, end in spans]

    @cached_property
    def confidences(self) -> list[float]:
        """Each word's posterior. Without a lattice, it is 1."""
        path, lattice = self.result.path, self.result.lattice
        return [1.0] * len(path.words) if lattice is None else confidences(path.words, lattice, self.model.options)

    @property
    def frame_confidences(self) -> Floats:
        """The confidence of the word that each frame lies in, and 1 in pauses."""
        weights = np.ones(len(self.pdfs))
        for (start, end), confidence in zip(self.spans, self.confidences, strict=True):
            weights[start:end] = confidence
        return weights


@dataclass(frozen=True, eq=False)
class HmmRecogniser:
    """It serves one speaker. `prepared` holds what steps learnt beforehand, by the name of the preparation."""

    pipeline: FeaturePipeline
    mixtures: Mixtures
    prepared: Mapping[str, Parameters] = field(default_factory=dict)
    search: Search | None = None
    _decoded: dict[tuple[Observation, bool], Hypothesis] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, model: Model, prepared: Mapping[str, Parameters] | None = None) -> "HmmRecogniser":
        acoustic = model.acoustic
        return cls(FeaturePipeline(model, acoustic.front_end), acoustic.full or acoustic.gmms, prepared or {})

    @property
    def model(self) -> Model:
        return self.pipeline.model

    @property
    def acoustic(self) -> AcousticModel:
        return self.model.acoustic

    def with_features(self, **slots: Any) -> "HmmRecogniser":
        """The recogniser with other fields of its `FeaturePipeline`."""
        return replace(self, pipeline=replace(self.pipeline, **slots))

    def fresh(self) -> "HmmRecogniser":
        """The same recogniser with empty memories, for audio that should not outlive its use."""
        return self.with_features()

    def decode(self, utterances: Sequence[Utterance], *, lattice: bool = False) -> list[Hypothesis]:
        return [self.decode_one(observation, lattice=lattice) for observation in self.pipeline.observe(utterances)]

    def decode_one(self, observation: Observation, *, lattice: bool = False) -> Hypothesis:
        if (observation, lattice) not in self._decoded:
            if not observation.static.nonsilent.any():
                result = SearchResult(BestPath.empty(), complete=False)
            elif self.search:
                result = self.search(observation.without_silence, self, lattice)
            else:
                result = self.model.decode(observation.without_silence.streams, self.mixtures, lattice=lattice)
            self._decoded[observation, lattice] = Hypothesis(observation, self.model, result)
        return self._decoded[observation, lattice]

    def align(self, utterances: Sequence[Utterance]) -> list[Hypothesis]:
        """The paths of utterances with transcripts. One that does not fit its transcript gets an empty path."""
        dictionary = self.acoustic.dictionary
        if not dictionary.pronunciations:
            raise InputError(f"{self.model.folder}: aligning needs phones/align_lexicon.int in the graph dir.")
        observations = self.pipeline.observe(utterances)
        spelling = Spelling(dictionary.words)
        transcripts = [dictionary.numbers(spelling.match(each.words or (), each.key)) for each in utterances]
        alignments = self.acoustic.align(
            [each.without_silence.features for each in observations], transcripts, self.mixtures
        )
        hypotheses = []
        for observation, words, alignment in zip(observations, transcripts, alignments, strict=True):
            if alignment is None:
                warn(f"{observation.utterance.key} does not fit its transcript, so nothing is learnt from it.")
            path = BestPath.empty() if alignment is None else BestPath(alignment, tuple(words), 0.0)
            hypotheses.append(Hypothesis(observation, self.model, SearchResult(path, alignment is not None)))
        return hypotheses

    def label(self, utterances: Sequence[Utterance], *, lattice: bool = False) -> list[Hypothesis]:
        """The best knowledge of each frame's state: from transcripts if there are any, or else from decoding."""
        supervised = all(utterance.words is not None for utterance in utterances)
        return self.align(utterances) if supervised else self.decode(utterances, lattice=lattice)
