"""The stage `enhance` for meetings: a data dir of their turns, which any system and model can follow."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from farfield import clock
from farfield.chain.loading import make_meeting_step
from farfield.io import atomic
from farfield.io.stamp import USED, flattened
from farfield.pipeline.attribution import Unsplit
from farfield.pipeline.pipeline import Pipeline
from farfield.pipeline.separation import with_stored_tracks, write_turns
from farfield.stages.set_reader import reader_for
from farfield.stages.source import parse_job
from farfield.stages.unsplit import with_stored_audio, write_unsplit


def separate(folder: Path, source: dict[str, Any], system: list[Any], download: bool) -> None:
    """Write the turns as a data dir whose `text` has no words, with `rttm` and each meeting's cost.

    A meeting with nothing to separate is also stored whole, for the models that time their words.
    """
    audio_source, links = parse_job(source, system)
    pipeline = Pipeline(links, download=download, scratch=folder)
    options = {f"step{number}": vars(make_meeting_step(link)) for number, link in enumerate(links, 1)}
    USED.update(flattened(options))
    items = [replace(item, words=None) for item in audio_source.items()]
    meetings, costs = [], []
    unsplit: list[Unsplit] = []
    started = clock.cpu_s()
    for separated in pipeline.meetings(items, reader_for(audio_source)):
        stored = with_stored_tracks(separated, folder)
        meetings.append(replace(stored, unsplit=(), outputs=[replace(output, words=()) for output in stored.outputs]))
        unsplit += (with_stored_audio(channel, folder) for channel in separated.unsplit)
        costs.append(f"{stored.recording.key} {clock.cpu_s() - started:.4f} {stored.seconds:.4f}")
        started = clock.cpu_s()
    write_turns(folder, meetings)
    if unsplit:
        write_unsplit(folder, unsplit)
    atomic.write_lines(folder / "spk2seconds", sorted(costs))
