"""The public Python API, for audio that is in memory."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from farfield.arrays import Audio
from farfield.chain.entry import SOUND_ARRAY
from farfield.chain.run import Chain
from farfield.chain.system import audio_system, parse_system
from farfield.chain.utterance import ALL_SPEAKERS, SpeakerBatch, Utterance
from farfield.errors import InputError
from farfield.io.audio import at_rate
from farfield.io.clipping import warn_of_clipping
from farfield.io.settings import parse
from farfield.limits import MAX_CHANNELS
from farfield.recognisers.chains import build_chain, default_model, default_system, named_system
from farfield.recognisers.gmm import GmmFolder
from farfield.recognisers.names import usable_model, with_keys
from farfield.recursive_em.spectra import SpectralMixture
from farfield.recursive_em.tracker import FeatureStream, TrackerOptions
from farfield.registry import STEPS
from farfield.stages.array_recordings import checked_and_repaired
from farfield.stages.transcribe import transcribe_batch


def _utterance(number: int, audio: Audio, chain: Chain) -> Utterance:
    samples = np.atleast_2d(np.asarray(audio.samples, np.float32))
    if samples.ndim > 2 or len(samples) > MAX_CHANNELS or not np.isfinite(samples).all():
        raise InputError(
            f"Audio is finite samples of the shape (channels, samples), with at most {MAX_CHANNELS} channels."
        )
    audio = Audio(samples, audio.rate)
    warn_of_clipping(audio, "The audio")
    audio = at_rate(audio, chain.rate or audio.rate, "The audio")
    if SOUND_ARRAY in chain.needs:
        audio = checked_and_repaired(audio, "The audio")
    return Utterance(f"utterance-{number}", audio)


class Transcriber:
    """A model and a system, named as `farfield transcribe` names them, and with the same defaults."""

    def __init__(
        self, model: str | Path | None = None, system: str | None = None, *, language: str | None = None
    ) -> None:
        name = default_model(language) if model is None else str(model)
        spec = with_keys(usable_model(name), name, language=language)
        links = named_system(system or default_system(spec), spec.abilities, STEPS)
        self._chain = build_chain(links, spec, name, usable_model)

    def transcribe(self, utterances: Sequence[Audio], *, speaker: str = ALL_SPEAKERS) -> list[list[str]]:
        """The words of each of one speaker's utterances. The more are given together, the better a GMM adapts."""
        given = [_utterance(number, audio, self._chain) for number, audio in enumerate(utterances, 1)]
        batch = SpeakerBatch(speaker, given)
        return [transcript.texts for transcript in transcribe_batch(self._chain, batch, timed=False)]


def enhance_audio(audio: Audio, system: str) -> Audio:
    """The output of audio steps, such as `wpe+mvdr`. A step that needs a model names it with `@guide=`."""
    links = audio_system(system, named_system(system, (), STEPS), STEPS)
    chain = build_chain(links, None, "", usable_model)
    batch = SpeakerBatch(ALL_SPEAKERS, [_utterance(1, audio, chain)])
    return chain.fit(batch).utterances[0].audio


def feature_stream(model: str | Path, *, level_db: float = 0.0, **options: object) -> FeatureStream:
    """The recursive EM tracker for a model's static features. `options` are those of the step `rem`."""
    recogniser = GmmFolder(folder=str(model)).load(parse_system("rem", STEPS))
    mixture = SpectralMixture.of(recogniser.prepared["spectra"])
    settings = parse(TrackerOptions, options, "feature_stream")
    return FeatureStream(mixture, recogniser.acoustic.front_end.options, settings, level_db=level_db)
