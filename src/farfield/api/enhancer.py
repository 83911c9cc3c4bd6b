"""Recordings in, enhanced audio out."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from farfield.api.arguments import Speakers, core_count, reader_of, with_meeting_steps
from farfield.api.inputs import FilePath, OneRecording, Recordings, as_recordings
from farfield.api.names import Names
from farfield.api.runs import api_run
from farfield.api.voices import Voice, Voices
from farfield.arrays import Audio
from farfield.chain.entry import System, meeting_links, scored_model_links, system_name
from farfield.chain.system import audio_system
from farfield.errors import InputError
from farfield.io import atomic
from farfield.io.audio import as_path, write_audio
from farfield.io.datadir import stored_item, write_data_dir
from farfield.io.outputs import output_files, output_folder
from farfield.io.recordings import load, whole_of
from farfield.io.scp import ENHANCE_MARK
from farfield.io.text import read_table
from farfield.pipeline.models import ModelLoader
from farfield.pipeline.pipeline import Pipeline, as_shown
from farfield.pipeline.results import Enhanced
from farfield.pipeline.separation import Separated, with_stored_tracks, write_turns
from farfield.registry import STEPS

_TABLES = ("wav.scp", "text", "segments", "utt2spk", "spk2utt", "utt2pos", "reco2file_and_channel", ENHANCE_MARK)


class Enhancer:
    """Audio steps, named as `farfield enhance` names them. `model` is the GMM-HMM of those that need one.

    `voice` is as for `Transcriber`.
    """

    def __init__(
        self,
        system: str | None = None,
        model: FilePath | None = None,
        *,
        geometry: ArrayLike | None = None,
        cores: int | None = None,
        settings: Mapping[str, Any] | None = None,
        feature_config: FilePath | None = None,
        graph: FilePath | None = None,
        voice: Voice = None,
    ) -> None:
        self._system_name = system
        self._geometry = geometry
        self._cores = core_count(cores)
        names = Names(settings)
        with api_run():
            self._voices = Voices.read(voice)
            spec = None if model is None else names.model(str(model), feature_config=feature_config, graph=graph)
            self._system: System = ()
            if system is not None:
                self._system = audio_system(system, names.system(system, spec.abilities if spec else ()), STEPS)
        # A model other than a GMM only decides what `best` means, and is not loaded.
        is_used = spec is not None and (bool(scored_model_links(self._system)) or "gmm" in spec.abilities)
        self._loader = ModelLoader(spec if is_used else None, str(model), names.guide)

    def audio(self, recording: OneRecording) -> Audio:
        """One recording after the steps."""
        with api_run():
            recordings = Recordings.of_one(recording)
            if meeting_links(self._system):
                raise InputError(f"{self._system[0].name} gives a track for each talker. Use Enhancer.tracks.")
            if len(recordings.items) > 1:
                raise InputError(f"{recording} has several utterances. Use Enhancer.write.")
            return next(self._enhanced(recordings)).audio

    def tracks(
        self, recording: OneRecording, *, speakers: Speakers = None, rttm: FilePath | None = None
    ) -> dict[str, Audio]:
        """Each talker's speech in a meeting, by their name. A track is as long as the recording."""
        with api_run():
            recordings = Recordings.of_one(recording, rttm=rttm)
            system = with_meeting_steps(self._system, speakers, recordings)
            if not meeting_links(system):
                raise InputError('tracks needs a meeting. Give speakers="auto", the number of talkers, or an rttm.')
            (meeting,) = self._meetings(recordings, system)
            pairs = zip(meeting.turns, meeting.outputs, strict=True)
            tracks = {as_shown(turn).speaker: output.recording for turn, output in pairs}
            return {speaker: load(whole_of(track)) for speaker, track in tracks.items()}

    def write(
        self, recordings: Recordings | OneRecording, output: FilePath, *, speakers: Speakers = None, force: bool = False
    ) -> None:
        """Write a WAV or FLAC file for one recording, and else a data dir. `force` replaces others' files."""
        with api_run():
            recordings = as_recordings(recordings)
            path, system = as_path(output), with_meeting_steps(self._system, speakers, recordings)
            inputs = [*recordings.files, *self._voices.files]
            is_file = path.suffix.lower() in (".wav", ".flac")
            has_tables = any(each.is_dir() or each.suffix == ".scp" for each in recordings.paths)
            if meeting_links(system):
                if is_file:
                    raise InputError(f"{path}: there is a track for each talker, so the output is a folder.")
                with output_folder(path, force=force, parts=(*_TABLES, "rttm", "stm"), inputs=inputs) as made:
                    self._write_tracks(made, recordings, system)
            elif has_tables or len(recordings.items) > 1:
                with output_folder(path, force=force, parts=_TABLES, inputs=inputs) as made:
                    self._write_data_dir(made, recordings)
            elif is_file:
                with output_files([path], force=force, inputs=inputs):
                    write_audio(path, next(self._enhanced(recordings)).audio)
            else:
                raise InputError(f"{path}: the output for one recording is a file that ends in .wav or .flac.")

    def _pipeline(self, system: System) -> Pipeline:
        system = self._voices.heeded_by(system)
        return Pipeline(system, self._loader.for_system(system), cores=self._cores, voices=self._voices.known)

    def _enhanced(self, recordings: Recordings) -> Iterator[Enhanced]:
        reader = reader_of(recordings, self._system, self._geometry)
        return self._pipeline(self._system).enhance(recordings.readable(), reader)

    def _meetings(self, recordings: Recordings, system: System) -> Iterator[Separated]:
        return self._pipeline(system).tracks(recordings.readable(), reader_of(recordings, system, self._geometry))

    def _write_tracks(self, folder: Path, recordings: Recordings, system: System) -> None:
        """A data dir whose recordings are the talkers' tracks, and whose segments are their turns."""
        meetings = [with_stored_tracks(meeting, folder) for meeting in self._meetings(recordings, system)]
        write_turns(folder, meetings)
        tracks = {output.recording for meeting in meetings for output in meeting.outputs}
        _make_movable(folder, {track.key: track.files[0] for track in tracks}, system_name(system))

    def _write_data_dir(self, folder: Path, recordings: Recordings) -> None:
        items, written = {item.key: item for item in recordings.items}, []
        for result in self._enhanced(recordings):
            written.append(stored_item(items[result.item.key], folder))
            write_audio(written[-1].recording.files[0], result.audio)
        write_data_dir(folder, written)
        files = {item.key: item.recording.files[0] for item in written}
        _make_movable(folder, files, self._system_name or "")
        tables = [read_table(each / "utt2pos") for each in recordings.folders if (each / "utt2pos").exists()]
        if tables:
            lines = (f"{key} {line.value}" for table in tables for key, line in table.items() if key in files)
            atomic.write_lines(folder / "utt2pos", lines)


def _make_movable(folder: Path, files: Mapping[str, Path], method: str) -> None:
    """Write a `wav.scp` with paths from the data dir itself, and the mark by which such a dir is known."""
    atomic.write_lines(folder / "wav.scp", sorted(f"{key} ./{path.relative_to(folder)}" for key, path in files.items()))
    atomic.write_lines(folder / ENHANCE_MARK, [method])


def enhance_audio(audio: OneRecording, system: str, *, geometry: ArrayLike | None = None) -> Audio:
    """The output of audio steps, such as `wpe+mvdr`. A step that needs a model names it with `@guide=`."""
    if system is None:
        raise InputError('system: expected a name such as "wpe+mvdr".')
    return Enhancer(system, geometry=geometry).audio(audio)
