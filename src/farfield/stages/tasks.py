"""The stage `split`: each speaker's utterances, divided into enrolment speech and those that are scored."""

from pathlib import Path
from typing import Any

from farfield.errors import InputError
from farfield.io import atomic, recordings
from farfield.io.datadir import Item, by_speaker
from farfield.io.settings import parse
from farfield.io.text import read_transcripts
from farfield.stages.source import AudioSource
from farfield.tasks.enrolment import split_speaker
from farfield.tasks.task import Task
from farfield.tasks.words import task_vocabulary


def split(folder: Path, source: dict[str, Any], task: dict[str, Any]) -> None:
    """Divide the set `source` as `task` says. They have the fields of an `AudioSource` and of a `Task`.

    Two files are written to `folder`:

        enrolment   `<utterance id> <words>`, in the order of use. These are the only transcripts that a decode sees.
        scored      the ids of the utterances to score, sorted
    """
    audio_source = parse(AudioSource, source)
    task_config = parse(Task, task)
    training_text = read_transcripts(Path(audio_source.corpus, "train/text"))
    vocabulary = task_vocabulary(task_config.vocabulary, training_text.values())

    enrolment: list[Item] = []
    scored: list[Item] = []
    for speaker_items in by_speaker(audio_source.items()).values():
        speaker_enrolment, speaker_scored = split_speaker(speaker_items, task_config, vocabulary, recordings.seconds)
        enrolment += speaker_enrolment
        scored += speaker_scored
    if task_config.kind == "enrolment" and not enrolment:
        raise InputError(
            f"{audio_source.data}: enrolment needs speakers with two utterances or more. Is there an utt2spk?"
        )

    enrolment_lines = (" ".join([item.key, *(item.words or ())]) for item in enrolment)
    atomic.write_lines(folder / "enrolment", enrolment_lines)
    atomic.write_lines(folder / "scored", sorted(item.key for item in scored))
