"""The GMM-HMM recogniser. Steps use it for their first passes, and return it changed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from farfield.arrays import Floats, Ints
from farfield.chain.recogniser import Recogniser, Transcript
from farfield.chain.utterance import ALL_SPEAKERS, Parameters, Utterance, under
from farfield.cores import shared_out
from farfield.errors import InputError, warn
from farfield.hmm.acoustic import AcousticModel
from farfield.hmm.alternatives import Alternatives
from farfield.hmm.gmm import Mixtures
from farfield.hmm.lattice import BestPath
from farfield.hmm.misfit import MISFIT_SHARE, misfit_frames
from farfield.hmm.model_dir import Model
from farfield.hmm.search import SearchResult
from farfield.hmm.word_times import confidences, word_spans
from farfield.io.words import Word
from farfield.recognisers.gmm.feature_pipeline import FeaturePipeline, Observation

# How many frames of words `warn_of_unknown_words` needs before it warns, and after how many it stops looking.
_LEAST_CHECKED_FRAMES = 100
_CHECKED_FRAMES = 1500
_OPEN_VOCABULARY = 20_000  # words, with which most speech is covered

Search = Callable[[Observation, "HmmRecogniser", bool], SearchResult]
"""A step's replacement for the model's search. The last argument asks for a lattice, which a search may decline."""


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """A path through an utterance's nonsilent frames: decoded, or aligned to a known transcript."""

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
        if not len(pdfs):
            return pdfs
        latest_searched_frame = np.maximum(np.cumsum(self.observation.static.nonsilent) - 1, 0)
        return pdfs[latest_searched_frame]

    @cached_property
    def spans(self) -> list[tuple[int, int]]:
        """Each word's first frame and the frame after its last, counted with the frames of digital silence."""
        if not self.words:
            return []
        acoustic = self.model.acoustic
        searched_frames = np.flatnonzero(self.observation.static.nonsilent).tolist()
        last = len(searched_frames) - 1
        spans = word_spans(self.result.path, acoustic.transitions, acoustic.dictionary)
        return [(searched_frames[min(start, last)], searched_frames[end - 1] + 1) for start, end in spans]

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

    def transcript(self, *, timed: bool) -> Transcript:
        """The words, and with `timed` their times and posteriors."""
        if not self.observation.static.nonsilent.any():
            return Transcript(complete=False, remark="is silent or shorter than one frame, and has no words.")
        words = [Word(text) for text in self.words]
        if timed:
            frame_s = self.model.acoustic.front_end.options.frame_shift / 1000
            words = [
                Word(text, first * frame_s, end * frame_s, confidence)
                for text, (first, end), confidence in zip(self.words, self.spans, self.confidences, strict=True)
            ]
        remark = "" if self.result.complete else "reached no end of the graph. These are the words as far as it got."
        lattice, word_names = self.result.lattice, self.model.acoustic.dictionary.word_names
        alternatives = Alternatives(lattice, self.model.options, word_names) if timed and lattice else None
        return Transcript(tuple(words), self.result.complete, remark, alternatives)


@dataclass(frozen=True, eq=False)
class HmmRecogniser(Recogniser):
    """A GMM-HMM for one speaker, as the steps so far have changed its features, Gaussians and search.

    A hybrid has a network in the place of the Gaussians, and no step may use it.

    `prepared` holds what steps have learnt beforehand, by the name of the preparation. `calibrated` holds what
    `farfield calibrate` has stored, by `<speaker>/<step>/<name>`.
    """

    adapts = True

    pipeline: FeaturePipeline
    mixtures: Mixtures
    prepared: Mapping[str, Parameters] = field(default_factory=dict)
    search: Search | None = None
    calibrated: Parameters = field(default_factory=dict)
    _decoded: dict[tuple[Observation, bool], Hypothesis] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, model: Model, prepared: Mapping[str, Parameters] | None = None) -> "HmmRecogniser":
        """The recogniser of a model as it was trained, before any step has changed it."""
        acoustic = model.acoustic
        return cls(FeaturePipeline(model, acoustic.front_end), acoustic.full or acoustic.gmms, prepared or {})

    @property
    def model(self) -> Model:
        return self.pipeline.model

    @property
    def acoustic(self) -> AcousticModel:
        return self.model.acoustic

    @property
    def rate(self) -> int:
        return self.acoustic.front_end.options.sample_frequency

    def calibration(self, step: str, speaker: str) -> Parameters:
        """What is stored for a step. A speaker who was not enrolled gets what was pooled over all who were."""
        return under(f"{speaker}/{step}", self.calibrated) or under(f"{ALL_SPEAKERS}/{step}", self.calibrated)

    def with_running_means(self) -> Self:
        """The recogniser for causal use, where a speaker's mean is that of the utterances so far."""
        front_end = self.pipeline.front_end
        if front_end.scope != "speaker":
            return self
        return self.with_features(front_end=replace(front_end, scope="running"))

    def with_features(self, **slots: Any) -> Self:
        """The recogniser with other fields of its `FeaturePipeline`."""
        return replace(self, pipeline=replace(self.pipeline, **slots))

    def fresh(self) -> Self:
        """The same recogniser with empty caches, for audio that should not outlive its use."""
        return self.with_features()

    def warm_up(self, utterances: Sequence[Utterance]) -> None:
        self.fresh().decode(utterances[:1])

    def prepare_search(self, utterances: Sequence[Utterance]) -> None:
        self.pipeline.observe(utterances)

    def transcribe(self, utterances: Sequence[Utterance], *, timed: bool = False) -> list[Transcript]:
        return [hypothesis.transcript(timed=timed) for hypothesis in self.decode(utterances, lattice=timed)]

    def warn_of_unknown_words(self, utterances: Sequence[Utterance]) -> None:
        """Warn if the first words of the batch fit their frames badly (see `hmm.misfit`).

        Nothing is checked under a step that has its own search, because that scores frames in another way. Nor
        does the measure hold for a network, of which the user is told in any case.
        """
        if self.search is not None or len(self.acoustic.dictionary.pronunciations) > _OPEN_VOCABULARY:
            return
        if self.acoustic.network:
            words = len(self.acoustic.dictionary.pronunciations)
            warn(f"this model knows {words} words, and writes some of them whatever is said.", once="closed vocabulary")
            return
        misfits: list[bool] = []
        for observation in self.pipeline.observe(utterances):
            if len(misfits) >= _CHECKED_FRAMES:
                break
            hypothesis = self._decoded.get((observation, True)) or self.decode_one(observation)
            if hypothesis.words:
                frames = np.concatenate([np.arange(first, end) for first, end in hypothesis.spans])
                scores = self.mixtures.scores(observation.features[frames])
                misfits += misfit_frames(self.acoustic, scores, hypothesis.pdfs[frames]).tolist()
        if len(misfits) >= _LEAST_CHECKED_FRAMES and np.mean(misfits) > MISFIT_SHARE:
            warn(
                f"{utterances[0].key} does not fit this model. It has a closed vocabulary of "
                f"{len(self.acoustic.dictionary.pronunciations)} words, and writes some of them whatever is said, even "
                "with high confidences. The speech has other words, or is far from what the model was trained on. "
                "For any English, leave --model out.",
                once="closed vocabulary",
            )

    def decode(self, utterances: Sequence[Utterance], *, lattice: bool = False) -> list[Hypothesis]:
        """A hypothesis for each of one speaker's utterances. Word posteriors need `lattice`."""
        return shared_out(partial(self.decode_one, lattice=lattice), self.pipeline.observe(utterances))

    def decode_one(self, observation: Observation, *, lattice: bool = False) -> Hypothesis:
        """Search the observation's nonsilent frames. The result is cached."""
        if (observation, lattice) not in self._decoded:
            if not observation.static.nonsilent.any():
                result = SearchResult(BestPath.empty(), complete=False)
            elif self.search:
                result = self.search(observation.without_silence, self, lattice)
            else:
                scorer = self.acoustic.network or self.mixtures
                result = self.model.decode(observation.without_silence.streams, scorer, lattice=lattice)
            self._decoded[observation, lattice] = Hypothesis(observation, self.model, result)
        return self._decoded[observation, lattice]

    def align(self, utterances: Sequence[Utterance], *, warn_of_misfits: bool = True) -> list[Hypothesis]:
        """The paths of utterances with transcripts. One that does not fit its transcript gets an empty path."""
        dictionary = self.acoustic.dictionary
        if not dictionary.pronunciations:
            raise InputError(f"{self.model.folder}: aligning needs phones/align_lexicon.int in the graph dir.")
        observations = self.pipeline.observe(utterances)
        transcripts = []
        for utterance in utterances:
            respelled = dictionary.spelling.match(utterance.words or (), utterance.key)
            transcripts.append(dictionary.numbers(respelled))
        features = [observation.without_silence.features for observation in observations]
        alignments = self.acoustic.align(features, transcripts, self.mixtures)
        hypotheses = []
        for observation, words, alignment in zip(observations, transcripts, alignments, strict=True):
            if alignment is None and warn_of_misfits:
                warn(f"{observation.utterance.key} does not fit its transcript, so nothing is learnt from it.")
            path = BestPath.empty() if alignment is None else BestPath(alignment, tuple(words), 0.0)
            hypotheses.append(Hypothesis(observation, self.model, SearchResult(path, alignment is not None)))
        return hypotheses

    def label(self, utterances: Sequence[Utterance], *, lattice: bool = False) -> list[Hypothesis]:
        """The best knowledge of each frame's state: by alignment if all have transcripts, or else by decoding."""
        supervised = all(utterance.words is not None for utterance in utterances)
        return self.align(utterances) if supervised else self.decode(utterances, lattice=lattice)
