"""The stage that cuts isolated words by forced alignment."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from farfield.errors import InputError, warn
from farfield.features.frontend import Static
from farfield.hmm.acoustic_dir import read_acoustic
from farfield.hmm.lattice import BestPath
from farfield.hmm.word_times import word_spans
from farfield.io import atomic
from farfield.io.audio import write_audio
from farfield.io.datadir import Item, stored_item, write_data_dir
from farfield.io.settings import parse
from farfield.io.text import read_transcripts
from farfield.seeds import seed
from farfield.stages.reading import AudioReader
from farfield.stages.source import AudioSource
from farfield.tasks.task import Task
from farfield.tasks.words import cut_word, task_vocabulary

_SHORT_S = 0.16  # one frame for each state of a whole-word model


def cut(folder: Path, source: dict[str, Any], task: dict[str, Any], model: str) -> None:
    origin, spec, acoustic = parse(AudioSource, source), parse(Task, task), read_acoustic(Path(model))
    front_end, dictionary = acoustic.front_end, acoustic.dictionary
    vocabulary = task_vocabulary(spec.vocabulary, read_transcripts(Path(origin.corpus, "train/text")).values())
    items = origin.items()
    candidates = [
        (item.key, place)
        for item in items
        for place, word in enumerate(item.words or ())
        if word in dictionary.words and (spec.pick == "all" or (word in vocabulary) == (spec.pick == "vocabulary"))
    ]
    wanted = set(sorted(candidates, key=lambda each: seed(*each))[: spec.limit])
    made, short, hop = [], 0, front_end.options.hop
    speakers = {
        item.speaker for item in items if any((item.key, place) in wanted for place in range(len(item.words or ())))
    }
    for _, pieces in AudioReader.of(origin).transcribed([item for item in items if item.speaker in speakers]):
        normalised = front_end.normalise([Static.of(piece.utterance.audio, front_end.options) for piece in pieces])
        transcripts = [dictionary.numbers(piece.item.words or ()) for piece in pieces]
        alignments = acoustic.align(list(map(front_end.add_context, normalised)), transcripts, acoustic.first_pass)
        for piece, words, alignment in zip(pieces, transcripts, alignments, strict=True):
            if alignment is None or not words:
                continue
            for place, (first, last) in enumerate(
                word_spans(BestPath(alignment, tuple(words), 0), acoustic.transitions, dictionary)
            ):
                if (piece.item.key, place) in wanted:
                    middle = (front_end.options.window_size - hop) // 2
                    word = dictionary.word_names[words[place]]
                    item = stored_item(replace(piece.item, key=f"{piece.item.key}-{place:02d}", words=(word,)), folder)
                    write_audio(
                        item.recording.files[0],
                        cut_word(piece.utterance.audio, first * hop + middle, last * hop + middle),
                    )
                    made.append(item)
                    short += (last - first) * hop < _SHORT_S * origin.rate
    _finish(folder, made, len(wanted), short)


def _finish(folder: Path, made: list[Item], wanted: int, short: int) -> None:
    if not made:
        raise InputError(f"{folder}: the set has none of this task's words.")
    if len(made) < wanted:
        warn(f"{folder}: {wanted - len(made)} word(s) could not be cut, for their utterances did not align.")
    write_data_dir(folder, made)
    atomic.write_json(folder / "counts.json", {"words": len(made), "not_aligned": wanted - len(made), "short": short})
