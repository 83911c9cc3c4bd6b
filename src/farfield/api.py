"""The public Python API, for audio that is in memory."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from farfield.arrays import Audio
from farfield.chain.registry import STEPS
from farfield.chain.run import ALL_SPEAKERS, Chain
from farfield.chain.system import audio_system, parse_system
from farfield.chain.utterance import SpeakerBatch, Utterance
from farfield.errors import InputError
from farfield.hmm.model_dir import load_model, read_manifest
from farfield.io.audio import at_rate
from farfield.io.settings import parse
from farfield.limits import MAX_CHANNELS
from farfield.recursive_em.spectra import SpectralMixture
from farfield.recursive_em.tracker import FeatureStream, TrackerOptions
from farfield.stages.calibration import chain_of


def _utterance(number: int, audio: Audio, rate: int) -> Utterance:
    samples = np.atleast_2d(np.asarray(audio.samples, np.float32))
    if samples.ndim > 2 or len(samples) > MAX_CHANNELS or not np.isfinite(samples).all():
        raise InputError(
            f"Audio is finite samples of the shape (channels, samples), with at most {MAX_CHANNELS} channels."
        )
    return Utterance(f"utterance-{number}", at_rate(Audio(samples, audio.rate), rate, "The audio"))


class Transcriber:
    """A model dir and a system. The default system is the one that the model is calibrated for, or `best`."""

    def __init__(self, model: str | Path, system: str | None = None) -> None:
        loaded, manifest = load_model(Path(model)), read_manifest(Path(model))
        self._chain = chain_of(loaded, parse_system(system or (manifest.system if manifest else "") or "best", STEPS))
        self._rate = loaded.acoustic.front_end.options.sample_frequency

    def transcribe(self, utterances: Sequence[Audio], *, speaker: str = ALL_SPEAKERS) -> list[list[str]]:
        """The words of each of one speaker's utterances. The more are given together, the better it adapts."""
        batch = SpeakerBatch(
            speaker, [_utterance(number, audio, self._rate) for number, audio in enumerate(utterances, 1)]
        )
        parts = self._chain.parts(batch) if utterances else []
        return [each.words for part in parts for each in self._chain.decode(self._chain.fit(part))[0]]


def enhance_audio(audio: Audio, system: str) -> Audio:
    """The output of audio steps that need no model, such as `wpe+mvdr`."""
    batch = SpeakerBatch(ALL_SPEAKERS, [_utterance(1, audio, audio.rate)])
    return Chain(audio_system(system, parse_system(system, STEPS), STEPS)).fit(batch).utterances[0].audio


def feature_stream(model: str | Path, *, level_db: float = 0.0, **options: object) -> FeatureStream:
    """The recursive EM tracker for a model's static features. `options` are those of the step `rem`."""
    loaded = load_model(Path(model))
    mixture = SpectralMixture.of(chain_of(loaded, parse_system("rem", STEPS)).prepared["spectra"])
    settings = parse(TrackerOptions, options, "feature_stream")
    return FeatureStream(mixture, loaded.acoustic.front_end.options, settings, level_db=level_db)
