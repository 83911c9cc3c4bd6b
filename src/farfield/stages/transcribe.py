"""Words and their times for any recordings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from farfield.chain.run import Chain
from farfield.chain.utterance import SpeakerBatch
from farfield.errors import warn
from farfield.io.datadir import Item
from farfield.stages.source import AudioReader


@dataclass(frozen=True)
class Word:
    """Times are seconds from the start of the recording."""

    text: str
    start: float
    seconds: float
    confidence: float


def transcribed(
    chain: Chain, items: Sequence[Item], reader: AudioReader, *, timed: bool
) -> Iterator[tuple[Item, list[Word]]]:
    """Without `timed`, only the words' text is meaningful."""
    current: tuple[Item, list[Word]] | None = None
    for speaker, pieces in reader.batches([replace(item, words=None) for item in items]):
        batch = SpeakerBatch(speaker, [piece.utterance for piece in pieces if piece.speech])
        parts = chain.parts(batch) if batch.utterances else []
        hypotheses = iter([each for part in parts for each in chain.decode(chain.fit(part), lattice=timed)[0]])
        for piece in pieces:
            if current is None or current[0] is not piece.item:
                yield from filter(None, [current])
                current = piece.item, []
            if not piece.speech:
                continue
            hypothesis = next(hypotheses)
            if not hypothesis.observation.static.nonsilent.any():
                warn(f"{piece.utterance.key} is silent or shorter than one frame, and has no words.")
            elif not hypothesis.result.complete:
                warn(f"{piece.utterance.key} reached no end of the graph. These are the words as far as it got.")
            step, offset = (
                hypothesis.model.acoustic.front_end.options.frame_shift / 1000,
                piece.item.start + piece.start,
            )
            spans = hypothesis.spans if timed else [(0, 0)] * len(hypothesis.words)
            confidences = hypothesis.confidences if timed else [1.0] * len(spans)
            for text, (first, last), confidence in zip(hypothesis.words, spans, confidences, strict=True):
                current[1].append(Word(text, offset + first * step, (last - first) * step, confidence))
    yield from filter(None, [current])
