"""From one speaker's audio to the features that the search scores: the slots `features` and `normalise`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from farfield.arrays import Audio, Floats
from farfield.chain.utterance import Utterance
from farfield.enhance.channels import first_channel
from farfield.features.dynamic import transform
from farfield.features.frontend import FrontEnd, Static, pooled
from farfield.hmm.fmllr import FmllrStats, estimate_fmllr
from farfield.hmm.model_dir import Model
from farfield.hmm.streams import Stream

SAT_PASSES = 2

Extract = Callable[[Audio, Utterance], Static]
"""From one stream's single-channel audio to its static features."""

Normalise = Callable[[Sequence[Utterance], Sequence[Static], int], list[Stream]]
"""From the static features of a speaker's utterances in the numbered stream to normalised ones."""


@dataclass(frozen=True, eq=False)
class Observation:
    """An utterance as the search sees it. `transform` is the fMLLR that its streams have been through."""

    utterance: Utterance
    static: Static
    normalised: Floats  # the first stream's static features
    streams: tuple[Stream, ...]
    transform: Floats | None = None

    @property
    def features(self) -> Floats:
        return self.streams[0].features

    @property
    def without_silence(self) -> "Observation":
        """Without the frames of digital silence, which no search may put a word or a pause in."""
        kept = self.static.nonsilent
        if kept.all():
            return self
        return replace(
            self,
            static=Static(self.static.values[kept], kept[kept]),
            normalised=self.normalised[kept],
            streams=tuple(replace(stream, features=stream.features[kept]) for stream in self.streams),
        )


@dataclass(frozen=True, eq=False)
class FeaturePipeline:
    """Remembers its results, so that several passes and several systems share them."""

    model: Model
    front_end: FrontEnd
    extract: Extract | None = None
    normalise: Normalise | None = None
    _statics: dict[Utterance, list[Static]] = field(default_factory=dict, init=False)
    _observed: dict[tuple[Utterance, ...], list[Observation]] = field(default_factory=dict, init=False)

    def statics(self, utterance: Utterance) -> list[Static]:
        """The static features of each stream."""
        if utterance not in self._statics:
            self._statics[utterance] = [
                self.extract(audio, utterance) if self.extract else Static.of(audio, self.front_end.options)
                for audio in map(first_channel, utterance.streams)
            ]
        return self._statics[utterance]

    def observe(self, utterances: Sequence[Utterance]) -> list[Observation]:
        key = tuple(utterances)
        if key not in self._observed:
            observations = self._unadapted(utterances)
            adaptive = observations and self.model.acoustic.first_pass is not None
            self._observed[key] = self._adapted(observations) if adaptive else observations
        return self._observed[key]

    def _unadapted(self, utterances: Sequence[Utterance]) -> list[Observation]:
        statics = [self.statics(utterance) for utterance in utterances]
        streams: list[list[Stream]] = [[] for _ in utterances]
        firsts: list[Floats] = []
        for index in range(max(map(len, statics), default=0)):
            having = [number for number, own in enumerate(statics) if index < len(own)]
            own = [statics[number][index] for number in having]
            if self.normalise:
                normalised = self.normalise([utterances[number] for number in having], own, index)
            else:
                normalised = [Stream(values) for values in self.front_end.normalise(own)]
            firsts = firsts or [stream.features for stream in normalised]
            for number, stream in zip(having, normalised, strict=True):
                streams[number].append(mapped(stream, self.front_end.add_context))
        return [
            Observation(utterance, own[0], first, tuple(views))
            for utterance, own, first, views in zip(utterances, statics, firsts, streams, strict=True)
        ]

    def _adapted(self, unadapted: list[Observation]) -> list[Observation]:
        """Two-pass decoding with a speaker-adaptive model: each pass's best paths give the next fMLLR."""
        acoustic = self.model.acoustic
        current, gmms = unadapted, acoustic.first_pass
        assert gmms is not None
        for _ in range(SAT_PASSES):
            stats = []
            for before, now in zip(unadapted, current, strict=True):
                without_silence = now.without_silence
                pdfs = acoustic.transitions.pdf[self.model.decode(without_silence.streams[:1], gmms).path.alignment]
                posteriors = gmms.posteriors(without_silence.features[: len(pdfs)], pdfs, acoustic.fmllr_weights[pdfs])
                stats.append(FmllrStats.of(acoustic.gmms, before.without_silence.features, posteriors))
            sums = pooled(stats, "running" if self.front_end.scope == "running" else "speaker")
            matrices = {own: estimate_fmllr(own, acoustic.fmllr_prior) for own in set(sums)}
            current = [_transformed(each, matrices[own]) for each, own in zip(unadapted, sums, strict=True)]
            gmms = acoustic.gmms
        return current


def _transformed(observation: Observation, matrix: Floats) -> Observation:
    streams = tuple(mapped(stream, lambda values: transform(values, matrix)) for stream in observation.streams)
    return replace(observation, streams=streams, transform=matrix)


def mapped(stream: Stream, affine: Callable[[Floats], Floats]) -> Stream:
    """A stream after an affine map of its frames. A constant shift stays a constant shift."""
    if stream.shift is None:
        return Stream(affine(stream.features))
    shift = stream.shift[None].astype(np.float32)
    return Stream(affine(stream.features), (affine(shift) - affine(0 * shift))[0], stream.amounts)
