"""The public Python API, for audio that is in memory."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from farfield.arrays import Audio, Floats
from farfield.chain.entry import SOUND_ARRAY
from farfield.chain.run import Chain
from farfield.chain.system import audio_system, parse_system
from farfield.chain.transcript import Word
from farfield.chain.utterance import ALL_SPEAKERS, SpeakerBatch, Utterance
from farfield.errors import InputError
from farfield.io.audio import at_rate
from farfield.io.clipping import warn_of_clipping
from farfield.io.settings import parse
from farfield.limits import MAX_CHANNELS, MAX_RATE
from farfield.recognisers.chains import build_chain, default_model, default_system, named_system
from farfield.recognisers.gmm import GmmFolder
from farfield.recognisers.names import usable_model, with_keys
from farfield.recursive_em.spectra import SpectralMixture
from farfield.recursive_em.tracker import FeatureStream, TrackerOptions
from farfield.registry import STEPS
from farfield.stages.array_recordings import checked_and_repaired, reader_of
from farfield.stages.transcribe import transcribe_batch


def checked_audio(audio: Audio) -> Audio:
    """A user's audio in the library's shape and type."""
    if not isinstance(audio, Audio):
        raise InputError(
            f"Expected an Audio, but found {type(audio).__name__}. Use read_audio(path) or Audio(samples, rate)."
        )
    if not isinstance(audio.rate, Real) or not 1000 <= audio.rate <= MAX_RATE or audio.rate != int(audio.rate):
        raise InputError(f"An audio's rate is a whole number from 1000 to {MAX_RATE}, but found {audio.rate!r}.")
    samples = np.atleast_2d(np.asarray(audio.samples, np.float32))
    if samples.ndim > 2 or len(samples) > MAX_CHANNELS or not np.isfinite(samples).all():
        raise InputError(
            f"Audio is finite samples of the shape (channels, samples), with at most {MAX_CHANNELS} channels."
        )
    return Audio(samples, int(audio.rate))


def _utterance(number: int, audio: Audio, chain: Chain, geometry: ArrayLike | None = None) -> Utterance:
    audio = checked_audio(audio)
    warn_of_clipping(audio, "The audio")
    audio = at_rate(audio, chain.rate or audio.rate, "The audio")
    if SOUND_ARRAY in chain.needs:
        audio = checked_and_repaired(audio, "The audio")
    scene = {"geometry": _checked_geometry(geometry, audio.channels)} if "geometry" in chain.needs else {}
    return Utterance(f"utterance-{number}", audio, scene=scene)


def _checked_geometry(geometry: ArrayLike | None, channels: int) -> Floats:
    with contextlib.suppress(TypeError, ValueError):
        points = np.array(geometry, float)
        if points.shape == (channels, 3) and np.isfinite(points).all():
            return points
    raise InputError(f"This system needs `geometry`: x, y and z in metres for each of {channels} channels.")


class Transcriber:
    """A model and a system, named as `farfield transcribe` names them, and with the same defaults."""

    def __init__(
        self,
        model: str | Path | None = None,
        system: str | None = None,
        *,
        language: str | None = None,
        geometry: ArrayLike | None = None,
    ) -> None:
        name = default_model(language) if model is None else str(model)
        spec = with_keys(usable_model(name), name, language=language)
        links = named_system(system or default_system(spec), spec.abilities, STEPS)
        self._chain = build_chain(links, spec, name, usable_model)
        self._has_times = "times" in spec.abilities
        self._geometry = geometry
        self._after_separation = self._chain
        if system is None:
            links = named_system(default_system(spec, separated=True), spec.abilities, STEPS)
            self._after_separation = Chain(links, self._chain.recogniser)

    def transcribe(self, utterances: Sequence[Audio], *, speaker: str = ALL_SPEAKERS) -> list[list[str]]:
        """The words of each of one speaker's utterances. The more are given together, the better a GMM adapts."""
        if isinstance(utterances, Audio | str | Path):
            raise InputError("transcribe takes a list of farfield.Audio, as in [read_audio(path)].")
        given = [_utterance(number, audio, self._chain, self._geometry) for number, audio in enumerate(utterances, 1)]
        batch = SpeakerBatch(speaker, given)
        return [transcript.texts for transcript in transcribe_batch(self._chain, batch, timed=False)]

    def words(self, audio: Audio, *, speakers: int | Literal["auto"] | None = None) -> list[Word]:
        """One recording's timed words, in order. With `speakers` it is a meeting, and each word has its speaker."""
        if not self._has_times:
            raise InputError("This model gives no word times. Use transcribe.")
        if speakers is None:
            batch = SpeakerBatch(ALL_SPEAKERS, [_utterance(1, audio, self._chain, self._geometry)])
            return list(transcribe_batch(self._chain, batch, timed=True)[0].words)
        if speakers != "auto" and not (isinstance(speakers, int) and speakers >= 1):
            raise InputError(f'speakers: give "auto" or the number of talkers, and not {speakers!r}.')
        if "geometry" in self._after_separation.needs:
            raise InputError("Separated speakers have one channel, so no step that needs the geometry can follow.")
        audio = checked_and_repaired(at_rate(checked_audio(audio), 16000, "The audio"), "The audio")
        words = []
        for speaker, turns in _separated_turns(audio, None if speakers == "auto" else speakers).items():
            chain = self._after_separation
            given = [_utterance(number, turn, chain) for number, (_, turn) in enumerate(turns, 1)]
            transcripts = transcribe_batch(chain, SpeakerBatch(speaker, given), timed=True)
            for (start, _), transcript in zip(turns, transcripts, strict=True):
                words += [replace(word.shifted(start), speaker=speaker) for word in transcript.words]
        return sorted(words, key=lambda word: word.start or 0.0)


def _separated_turns(audio: Audio, most_talkers: int | None) -> dict[str, list[tuple[float, Audio]]]:
    """Each talker's turns after `diarize+gss`, with the seconds at which they start."""
    from farfield.meetings.diarize import Diarizer
    from farfield.meetings.gss import Separator

    turns = Diarizer(most_talkers).turns("audio", reader_of(audio), audio.seconds)
    tracks = {turn.speaker: np.zeros((1, audio.length), np.float32) for turn in turns}
    for part in Separator().parts(turns, reader_of(audio), audio.seconds) if turns else ():
        tracks[part.speaker][0, part.first : part.first + len(part.samples)] += part.samples
    return {
        speaker.removeprefix("audio-"): [
            (turn.start, reader_of(Audio(track, audio.rate))(turn.start, turn.end))
            for turn in turns
            if turn.speaker == speaker
        ]
        for speaker, track in tracks.items()
    }


def enhance_audio(audio: Audio, system: str, *, geometry: ArrayLike | None = None) -> Audio:
    """The output of audio steps, such as `wpe+mvdr`. A step that needs a model names it with `@guide=`."""
    if not isinstance(system, str):
        raise InputError(f'system: expected a name such as "wpe+mvdr", but found {type(system).__name__}.')
    links = audio_system(system, named_system(system, (), STEPS), STEPS)
    chain = build_chain(links, None, "", usable_model)
    batch = SpeakerBatch(ALL_SPEAKERS, [_utterance(1, audio, chain, geometry)])
    return chain.fit(batch).utterances[0].audio


def feature_stream(model: str | Path, *, level_db: float = 0.0, **options: object) -> FeatureStream:
    """The recursive EM tracker for a model's static features. `options` are those of the step `rem`."""
    recogniser = GmmFolder(folder=str(model)).load(parse_system("rem", STEPS))
    mixture = SpectralMixture.of(recogniser.prepared["spectra"])
    settings = parse(TrackerOptions, options, "feature_stream")
    return FeatureStream(mixture, recogniser.acoustic.front_end.options, settings, level_db=level_db)
