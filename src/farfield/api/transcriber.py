"""Recordings in, words out."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from farfield.api.arguments import Speakers, core_count, geometry_for, reader_of, with_meeting_steps
from farfield.api.inputs import FilePath, OneRecording, Recordings, as_recordings
from farfield.api.names import Names
from farfield.api.runs import api_run, as_api_run
from farfield.api.voices import Voice, Voices
from farfield.arrays import Audio
from farfield.chain.entry import System, finds_turns, meeting_links
from farfield.chain.utterance import ALL_SPEAKERS
from farfield.errors import InputError
from farfield.io.audio import checked_audio
from farfield.io.words import Word
from farfield.pipeline.models import ModelLoader, default_system
from farfield.pipeline.ordering import joined
from farfield.pipeline.pipeline import Pipeline
from farfield.pipeline.progress import Report
from farfield.pipeline.reading import AudioReader
from farfield.pipeline.results import Recognised
from farfield.recognisers.checkpoint import Checkpoint, default_model

if TYPE_CHECKING:
    from farfield.api.live import LiveStream


class Transcriber:
    """A model and a system, named as `farfield transcribe` names them, and with the same defaults.

    With `lazy`, the model is loaded when it is first needed. A meeting is then separated before the model takes
    its memory. Without `vad`, the model gets all audio, and not only what seems to be speech. `voice` is a sample
    of the talker to keep or, in a meeting, samples by the names to give.
    """

    def __init__(
        self,
        model: FilePath | None = None,
        system: str | None = None,
        *,
        language: str | None = None,
        geometry: ArrayLike | None = None,
        cores: int | None = None,
        settings: Mapping[str, Any] | None = None,
        feature_config: FilePath | None = None,
        graph: FilePath | None = None,
        vad: bool = True,
        lazy: bool = False,
        voice: Voice = None,
    ) -> None:
        self.model_name = default_model(language) if model is None else str(model)
        self._names = Names(settings)
        self._system_name = system
        self._geometry = geometry
        self._cores = core_count(cores)
        self._vad = vad
        with api_run():
            self._voices = Voices.read(voice)
            self._model = self._names.model(
                self.model_name, language=language, feature_config=feature_config, graph=graph
            )
            if isinstance(self._model, Checkpoint) and not vad:
                self._model = replace(self._model, vad=False)
            self._loader = ModelLoader(self._model, self.model_name, self._names.guide, cores=self._cores)
            self._named_system = self._system(separated=False)
            if not lazy:
                self._loader.for_system(self._named_system)()

    @property
    def abilities(self) -> frozenset[str]:
        """What the model can do beyond words. See `recognisers.spec.Ability`."""
        return self._model.abilities

    def transcribe(self, utterances: Sequence[OneRecording], *, speaker: str = ALL_SPEAKERS) -> list[list[str]]:
        """The words of each of one speaker's utterances. The more are given together, the better a GMM adapts."""
        if isinstance(utterances, Audio | str | PathLike):
            raise InputError("transcribe takes a list of recordings, as in [read_audio(path)] or [path].")
        if not (utterances := list(utterances)):
            return []
        recordings = Recordings.of_speaker(utterances, speaker)
        words: dict[str, list[str]] = {item.recording.key: [] for item in recordings.items}
        for result in self.utterances(recordings, times=False):
            words[result.recording] += (word.text for word in result.words)
        return list(words.values())

    def words(self, audio: OneRecording, *, speakers: Speakers = None, rttm: FilePath | None = None) -> list[Word]:
        """One recording's timed words, in order. In a meeting, each word has its speaker."""
        recordings = Recordings.of_one(audio, rttm=rttm)
        words = [word for result in self.utterances(recordings, speakers=speakers) for word in result.words]
        return sorted(words, key=lambda word: word.start or 0.0)

    def utterances(
        self,
        recordings: Recordings | OneRecording,
        *,
        speakers: Speakers = None,
        times: bool = True,
        progress: Report | None = None,
    ) -> Iterator[Recognised]:
        """Each utterance with its words, as soon as it is done. Those of a meeting are its turns."""
        return joined(self.parts(recordings, speakers=speakers, times=times, progress=progress))

    def parts(
        self,
        recordings: Recordings | OneRecording,
        *,
        speakers: Speakers = None,
        times: bool = True,
        progress: Report | None = None,
    ) -> Iterator[Recognised]:
        """The same, but a long utterance comes in parts as they are found. The final one `is_last`."""
        recordings = as_recordings(recordings)
        if times and "times" not in self.abilities:
            raise InputError(f"{self.model_name} gives no word times. Use transcribe, or the format text.")

        def results() -> Iterator[Recognised]:
            system = self.system_for(recordings, speakers)
            for_whole = None
            if finds_turns(system) and "times" in self.abilities:
                for_whole = self._pipeline(self._named_system[len(meeting_links(self._named_system)) :])
            pipeline = self._pipeline(system, for_whole)
            reader = reader_of(recordings, system, self._geometry)
            yield from pipeline.transcribe(recordings.readable(), reader, timed=times, progress=progress)

        return as_api_run(results())

    def turns(self, recordings: Recordings | OneRecording, *, speakers: Speakers = None) -> Iterator[Recognised]:
        """Who speaks when, with no words. Nothing is separated or recognised."""
        recordings = as_recordings(recordings)

        def results() -> Iterator[Recognised]:
            system = self.system_for(recordings, speakers)
            if not meeting_links(system):
                raise InputError('turns needs a meeting. Give speakers="auto", or the number of talkers.')
            pipeline = Pipeline(meeting_links(system), cores=self._cores, voices=self._voices.known)
            for turn in pipeline.turns(recordings.readable(), reader_of(recordings, (), None)):
                yield Recognised(turn, is_turn=True)

        return as_api_run(results())

    def live(self, rate: int, *, speakers: Speakers = None) -> "LiveStream":
        """A stream of this sample rate to push blocks into. With `speakers`, its phrases get labels."""
        from farfield.api.live import LiveStream, live_system
        from farfield.live.options import split_live
        from farfield.live.session import Session
        from farfield.live.talkers import Talkers
        from farfield.live.window import WindowReader

        rate = checked_audio(Audio(np.zeros(0), rate)).rate
        options, named = split_live(self._named_system)
        system = live_system(named, speakers, self._voices)
        das = self._names.system("channels" if self._model.takes_all_channels else "das", self.abilities)
        das = self._voices.heeded_by(das)
        with api_run():
            pipeline = self._pipeline(system)
            timed = "times" in self.abilities and getattr(pipeline.chain.recogniser, "times_words", False)
            reader = WindowReader(pipeline, AudioReader(geometry=geometry_for(system, self._geometry)), timed)
            cheap = replace(reader, pipeline=Pipeline(das, self._loader.for_system(system), voices=self._voices.known))
            labeller = Talkers(None if speakers == "auto" else speakers) if speakers else None
        return LiveStream(Session(rate, options, reader, cheap, labeller))

    def system_for(self, recordings: Recordings, speakers: Speakers) -> System:
        """All the steps that these recordings go through."""
        is_default_for_meeting = self._system_name is None and bool(speakers or recordings.rttm)
        system = self._system(separated=True) if is_default_for_meeting else self._named_system
        return self._voices.heeded_by(with_meeting_steps(system, speakers, recordings))

    def _pipeline(self, system: System, for_whole: Pipeline | None = None) -> Pipeline:
        models, voices = self._loader.for_system(system), self._voices.known
        return Pipeline(system, models, cores=self._cores, vad=self._vad, for_whole=for_whole, voices=voices)

    def _system(self, *, separated: bool) -> System:
        name = default_system(self._model, separated=separated) if self._system_name is None else self._system_name
        return self._names.system(name, self.abilities)
