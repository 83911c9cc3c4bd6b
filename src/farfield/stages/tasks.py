"""The stage that sets enrolment speech aside. Its file `enrolment` has the only transcripts that a decode sees."""

from pathlib import Path
from typing import Any

from farfield.errors import InputError
from farfield.io import atomic, recordings
from farfield.io.datadir import by_speaker
from farfield.io.settings import parse
from farfield.io.text import read_transcripts
from farfield.stages.source import AudioSource
from farfield.tasks.enrolment import split_speaker
from farfield.tasks.task import Task
from farfield.tasks.words import task_vocabulary


def split(folder: Path, source: dict[str, Any], task: dict[str, Any]) -> None:
    origin, spec = parse(AudioSource, source), parse(Task, task)
    vocabulary = task_vocabulary(spec.vocabulary, read_transcripts(Path(origin.corpus, "train/text")).values())
    parts = [split_speaker(own, spec, vocabulary, recordings.seconds) for own in by_speaker(origin.items()).values()]
    if spec.kind == "enrolment" and not any(enrolment for enrolment, _ in parts):
        raise InputError(f"{origin.data}: enrolment needs speakers with two utterances or more. Is there an utt2spk?")
    lines = (" ".join([item.key, *(item.words or ())]) for enrolment, _ in parts for item in enrolment)
    atomic.write_lines(folder / "enrolment", lines)
    atomic.write_lines(folder / "scored", sorted(item.key for _, scored in parts for item in scored))
