"""The voices that compete in an array's audio: which of its sources they are, how they rank, and some of them alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import permutations

import numpy as np

from farfield.analysis.stft import Stft
from farfield.arrays import Audio, Floats, bridged, smoothed, unit, widened
from farfield.cores import shared_out
from farfield.enhance.source_beams import source_beams
from farfield.enhance.sources import Scene, Source, find_sources
from farfield.io.audio import resample
from farfield.meetings.intrusion import intrudes

_RATE = 16000  # at which sources are listened to
_FAINT_DB = 18.0  # so far under the loudest, a source is an echo or does no harm
_PERSISTENCE_DB = 3.0  # against a voice that is on when the recording starts and when it ends
_HEARD_S = 4.0  # of a source, by the voice detector
_VOICE = 0.2  # its mean probability. Dishes have under 0.1
_LIKELY_DEPTH_DB, _SURE_DEPTH_DB = 8.0, 11.5
_WEAK_DB = 9.0
_DEPTH_STEP_S = 0.05
_NEARNESS = 0.3  # dB of prominence for each dB of depth
_SHORT_S = 10.0
_IN_STEP = 0.5  # a correlation of levels. Two voices have about 0.3, for each leaks into the other's beam
_GROUP_S = 45.0  # of six channels, that are separated together
_MARGIN_S = 0.6  # kept on each side of a voice's speech
_FADE_S = 0.1
_LONGEST_PAUSE_S = 1.5  # that is left unmuted


@dataclass(frozen=True, eq=False)
class Rivals:
    """Pieces of one array's audio, and the sources in them."""

    pieces: Sequence[Audio]
    scene: Scene
    _samples: dict[Source, Floats] = field(default_factory=dict)

    @classmethod
    def among(cls, pieces: Sequence[Audio]) -> "Rivals":
        return cls(pieces, find_sources(pieces))

    @cached_property
    def _loud_sources(self) -> list[Source]:
        """Those that matter, the loudest first."""
        sources = sorted(self.scene.sources, key=lambda source: -source.level_db)
        return [source for source in sources if source.level_db > sources[0].level_db - _FAINT_DB]

    @property
    def has_intruder(self) -> bool:
        """Whether any source intrudes on another, be they voices or not."""
        return any(intrudes(one, other, self.scene.step_s) for one, other in permutations(self._loud_sources, 2))

    @cached_property
    def voices(self) -> list[Source]:
        """The sources that are one voice each. The loudest is taken for one, unheard, if no other is.

        Babble passes for speech with the voice detector, and comes as several sources. But its level hardly falls
        between syllables. It is best left to `mvdr` as noise.
        """
        loudest, *others = self._loud_sources
        voices = [each for each in others if self._has_syllables(each) and self._speaks(each)]
        if sum(piece.seconds for piece in self.pieces) < _SHORT_S:
            voices = [each for each in voices if not self._says_the_same(each, loudest)]
        return [loudest, *voices] if not voices or self._speaks(loudest) else voices

    def _has_syllables(self, source: Source) -> bool:
        """More is asked of one among many, and of a weak one: a noise's beam gets some depth from the talker's leak."""
        loudest, *others = self._loud_sources
        is_likely = len(others) == 1 and source.level_db > loudest.level_db - _WEAK_DB
        return _depth_db(self._heard(source)) >= (_LIKELY_DEPTH_DB if is_likely else _SURE_DEPTH_DB)

    def _speaks(self, source: Source) -> bool:
        from farfield.analysis.voice_activity import speech_probabilities  # slow to load, and one voice needs none

        return bool(speech_probabilities(self._heard(source)).mean() > _VOICE)

    def _says_the_same(self, one: Source, other: Source) -> bool:
        """Whether the levels of their beams rise and fall together. In short audio, one talker can pass for two."""
        shares = list(map(self.scene.shares_in, range(len(self.pieces))))
        numbers = [self.scene.sources.index(source) for source in (one, other)]
        beams = np.concatenate(source_beams(self.pieces, shares, self.scene.step_s, numbers), axis=1)
        first, second = (_band_levels(Audio(beam[None], self.pieces[0].rate)) for beam in beams)
        return bool((first * second).sum(axis=1).mean() > _IN_STEP)

    def _heard(self, source: Source) -> Floats:
        if source not in self._samples:
            self._samples[source] = resample(self.excerpt(source, _HEARD_S), _RATE).samples[0]
        return self._samples[source]

    @property
    def prominences_db(self) -> Floats:
        """(voices,): the level of each, with a bonus for being near, and a penalty for persistence.

        The farther a voice is, the more the room fills the dips between its syllables.
        """
        return np.array(
            [
                voice.level_db + _NEARNESS * _depth_db(self._heard(voice)) - _PERSISTENCE_DB * voice.persistence
                for voice in self.voices
            ]
        )

    def taking_turns(self, ranks: Floats) -> list[Source]:
        """The voice with the highest of `ranks` (voices,), and then each that intrudes on none of those before it."""
        kept: list[Source] = []
        for number in np.argsort(-ranks, kind="stable"):
            voice = self.voices[number]
            if not any(intrudes(voice, other, self.scene.step_s) for other in kept):
                kept.append(voice)
        return kept

    def excerpt(self, source: Source, seconds: float) -> Audio:
        """A source's beam where it is heard best."""
        piece, frames = self.scene.busiest(source, seconds)
        audio, step_s = self.pieces[piece], self.scene.step_s
        first, end = (round(frame * step_s * audio.rate) for frame in (frames.start, frames.stop))
        part, shares = Audio(audio.samples[:, first:end], audio.rate), self.scene.shares_in(piece)[:, frames]
        return Audio(source_beams([part], [shares], step_s, [self.scene.sources.index(source)])[0], audio.rate)

    def only(self, kept: Sequence[Source]) -> list[Audio]:
        """Each piece as one channel with the beam of whichever kept source is speaking, and silence where none is.

        A beam has a faint trace of the other voices, which a recogniser would write down in a long pause.
        """
        wanted, weights = [self.scene.sources.index(source) for source in kept], self._weights(kept)

        def separated(numbers: Sequence[int]) -> list[Audio]:
            pieces, shares = [self.pieces[number] for number in numbers], list(map(self.scene.shares_in, numbers))
            outputs = []
            for number, beams in zip(numbers, source_beams(pieces, shares, self.scene.step_s, wanted), strict=True):
                own, rate = weights[:, self.scene.spans[number]], self.pieces[number].rate
                frames = np.arange(beams.shape[1]) / (rate * self.scene.step_s)
                gains = np.array([np.interp(frames, np.arange(len(each)), each) for each in own], np.float32)
                outputs.append(Audio((gains * beams).sum(axis=0, keepdims=True), rate))
            return outputs

        return [audio for outputs in shared_out(separated, self._groups()) for audio in outputs]

    def _weights(self, kept: Sequence[Source]) -> Floats:
        """(kept, frames): how much of each one's beam goes into the output."""
        margin, fade, pause = (round(seconds / self.scene.step_s) for seconds in (_MARGIN_S, _FADE_S, _LONGEST_PAUSE_S))
        is_open = widened(np.any([source.is_active for source in kept], axis=0), margin, margin)
        is_open = bridged(is_open, pause)
        odds = np.array([smoothed(source.share / source.share.max(), margin) for source in kept], float) ** 4 + 1e-20
        return np.asarray(odds / odds.sum(axis=0) * smoothed(is_open.astype(float), fade))

    def _groups(self) -> list[list[int]]:
        """The numbers of consecutive pieces that fit in memory together."""
        sizes = np.array([piece.samples.size for piece in self.pieces])
        count = math.ceil(sizes.sum() / (_GROUP_S * 6 * _RATE))
        groups = (np.cumsum(sizes) - sizes / 2) * count // sizes.sum()
        return [np.flatnonzero(groups == group).tolist() for group in np.unique(groups)]


def _depth_db(samples: Floats) -> float:
    """How far the level of samples (samples,) at 16 kHz falls from its peaks to its dips."""
    step = round(_DEPTH_STEP_S * _RATE)
    if len(samples) < step:
        return 0.0
    powers = np.square(samples[: len(samples) // step * step], dtype=float).reshape(-1, step).mean(axis=1)
    return float(np.ptp(np.quantile(10 * np.log10(powers + 1e-30), [0.1, 0.9])))


def _band_levels(beam: Audio) -> Floats:
    """The course of the level in eight bands up to 4 kHz (bands, frames), as unit vectors with no mean."""
    spectra = Stft(1024, overlap=2).forward(resample(beam, _RATE).samples[0])[1:-2, 12:244]
    levels = np.log(np.square(np.abs(spectra)).reshape(len(spectra), 8, -1).sum(axis=2).T + 1e-20)
    return unit(levels - levels.mean(axis=1, keepdims=True))
