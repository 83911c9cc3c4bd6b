"""Where the words of close-talk speech lie, for the stages that cut it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from farfield.features.frontend import Static
from farfield.hmm.acoustic import AcousticModel
from farfield.hmm.lattice import BestPath
from farfield.hmm.word_times import word_spans
from farfield.pipeline.cutting import Piece


class AlignedWord(NamedTuple):
    """The word at a `position` of an utterance. It lasts from the sample `start` up to, but not including, `end`."""

    piece: Piece
    position: int
    text: str
    start: int
    end: int


def aligned_words(pieces: Sequence[Piece], acoustic: AcousticModel) -> Iterator[AlignedWord]:
    """Every word of a batch of one speaker's utterances, except in utterances that do not align."""
    front_end = acoustic.front_end
    dictionary = acoustic.dictionary
    hop = front_end.options.hop
    offset = (front_end.options.window_size - hop) // 2  # a frame stands for the samples in the middle of its window
    statics = [Static.of(piece.utterance.audio, front_end.options) for piece in pieces]
    normalised = front_end.normalise(statics)
    transcripts = [dictionary.numbers(piece.item.words or ()) for piece in pieces]
    features = [front_end.add_context(values) for values in normalised]
    alignments = acoustic.align(features, transcripts, acoustic.first_pass)
    for piece, word_numbers, alignment in zip(pieces, transcripts, alignments, strict=True):
        if alignment is None or not word_numbers:
            continue
        path = BestPath(alignment, tuple(word_numbers), 0)
        spans = word_spans(path, acoustic.transitions, dictionary)
        for position, (start_frame, end_frame) in enumerate(spans):
            text = dictionary.word_names[word_numbers[position]]
            yield AlignedWord(piece, position, text, start_frame * hop + offset, end_frame * hop + offset)
