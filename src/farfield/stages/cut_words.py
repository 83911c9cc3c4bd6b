"""The stage `cut`: a data dir of isolated words, cut from connected speech by forced alignment."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

from farfield.errors import InputError, warn
from farfield.hmm.acoustic_dir import read_acoustic
from farfield.hmm.dictionary import Dictionary
from farfield.io import atomic
from farfield.io.audio import write_audio
from farfield.io.datadir import Item, stored_item, write_data_dir
from farfield.io.text import read_transcripts
from farfield.pipeline.batching import batches_with_references
from farfield.room.geometry import take_key
from farfield.seeds import seed
from farfield.settings.parsing import parse
from farfield.stages.aligned_words import AlignedWord, aligned_words
from farfield.stages.set_reader import reader_for
from farfield.stages.source import AudioSource
from farfield.tasks.task import Task
from farfield.tasks.words import cut_word, task_vocabulary

_SHORT_S = 0.16  # a shorter word has fewer frames than a whole-word model has states

_WordId = tuple[str, int]
"""An utterance id, and the position of a word in its transcript, counted from 0."""


def cut(folder: Path, source: dict[str, Any], task: dict[str, Any], model: str) -> None:
    """Align the set `source` with the model dir `model`, and cut out the words that `task` asks for.

    `source` has the fields of an `AudioSource`, and `task` those of a `Task`.
    `folder` becomes a data dir with one utterance for each word, whose id is `<utterance id>-<position>`.
    Its `counts.json` says how many words were cut, how many did not align, how many are short, and their mean length.
    """
    audio_source = parse(AudioSource, source)
    task_config = parse(Task, task)
    acoustic = read_acoustic(Path(model))
    training_text = read_transcripts(Path(audio_source.corpus, "train/text"))
    vocabulary = task_vocabulary(task_config.vocabulary, training_text.values())
    items = audio_source.items()
    wanted = _choose_words(items, task_config, vocabulary, acoustic.dictionary)

    # All of a speaker's utterances are read, since they share in the speaker's CMVN statistics.
    wanted_keys = {key for key, _ in wanted}
    speakers = {item.speaker for item in items if item.key in wanted_keys}
    items_to_align = [item for item in items if item.speaker in speakers]

    word_items, durations_s = [], []
    aligned_count = 0
    for batch in batches_with_references(items_to_align, reader_for(audio_source)):
        for word in aligned_words(batch.pieces, acoustic):
            if (word.piece.item.key, word.position) not in wanted:
                continue
            aligned_count += 1
            word_s = (word.end - word.start) / audio_source.rate
            if word_s >= task_config.min_seconds:
                word_items.append(_write_word(folder, word))
                durations_s.append(word_s)
    _write_tables(folder, word_items, len(wanted) - aligned_count, durations_s, task_config.takes)


def _choose_words(items: Sequence[Item], task: Task, vocabulary: Sequence[str], dictionary: Dictionary) -> set[_WordId]:
    """The words to cut: those in the lexicon that fit `task.pick`. A `task.limit` takes a fixed random sample."""
    candidates = []
    for item in items:
        for position, word in enumerate(item.words or ()):
            if word in dictionary.words and _is_picked(word, task, vocabulary):
                candidates.append((item.key, position))
    shuffled = sorted(candidates, key=lambda word_id: seed(*word_id))
    return set(shuffled[: task.limit])


def _is_picked(word: str, task: Task, vocabulary: Sequence[str]) -> bool:
    if task.pick == "all":
        return True
    if task.pick == "vocabulary":
        return word in vocabulary
    return word not in vocabulary


def _write_word(folder: Path, word: AlignedWord) -> Item:
    """Write a word's audio into the data dir `folder`, and return its item."""
    key = f"{word.piece.item.key}-{word.position:02d}"
    item = stored_item(replace(word.piece.item, key=key, words=(word.text,)), folder)
    write_audio(item.recording.files[0], cut_word(word.piece.utterance.audio, word.start, word.end))
    return item


def _takes(items: Sequence[Item], count: int) -> Iterator[Item]:
    """Each item several times, with ids that end in `-take1` and so on. They share its audio file."""
    for item in items:
        for number in range(1, count + 1):
            key = take_key(item.key, number)
            yield replace(item, key=key, recording=replace(item.recording, key=key))


def _write_tables(
    folder: Path, word_items: list[Item], unaligned_count: int, durations_s: list[float], takes: int
) -> None:
    """Write the data dir's tables and `counts.json`, and warn of wanted words that are missing."""
    if not word_items:
        raise InputError(f"{folder}: the set has none of this task's words.")
    if unaligned_count > 0:
        warn(f"{folder}: {unaligned_count} word(s) could not be cut, for their utterances did not align.")
    write_data_dir(folder, word_items if takes == 1 else _takes(word_items, takes))
    counts = {
        "words": len(word_items),
        "not_aligned": unaligned_count,
        "short": sum(word_s < _SHORT_S for word_s in durations_s),
        "mean_seconds": round(fmean(durations_s), 3),
    }
    atomic.write_json(folder / "counts.json", counts)
