"""Words and their times for any recordings."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from farfield.chain.run import Chain
from farfield.chain.transcript import NO_SPEECH, PROGRESS, Transcript, Word
from farfield.chain.utterance import SpeakerBatch
from farfield.errors import warn
from farfield.io.datadir import Item
from farfield.stages.parallel import map_batches
from farfield.stages.reading import AudioReader, Piece

_SAMPLES_IN_FLIGHT = 10_000_000  # less than a full batch, which then runs alone, for a model needs memory too


@dataclass(frozen=True)
class Recognised:
    """An item's transcripts, each with the second of the item at which its piece starts. A short item has one."""

    item: Item
    pieces: Sequence[tuple[float, Transcript]]

    @property
    def words(self) -> list[Word]:
        """Their times, if they have any, are from the start of the recording."""
        return [word.shifted(self.item.start + start) for start, transcript in self.pieces for word in transcript.words]

    def best_sequences(self, count: int) -> list[list[str]]:
        """Up to so many word sequences for the whole item, the best first."""
        best: list[tuple[float, tuple[str, ...]]] = [(0.0, ())]
        for _, transcript in self.pieces:
            endings = transcript.alternatives.best(count) if transcript.alternatives else [(0.0, transcript.texts)]
            best = heapq.nsmallest(
                count, ((cost + more, (*words, *ending)) for cost, words in best for more, ending in endings)
            )
        return list(map(list, dict.fromkeys(words for _, words in best)))


def transcribe_batch(chain: Chain, batch: SpeakerBatch, *, timed: bool) -> list[Transcript]:
    """The transcript of each utterance. A model that does not know the words says so."""
    transcripts = []
    for part in chain.parts(batch) if batch.utterances else ():
        state = chain.fit(part)
        transcripts += chain.transcribe(state, timed=timed)[0]
        assert state.recogniser is not None
        state.recogniser.warn_of_unknown_words(state.utterances)
    return transcripts


def transcribed(
    chain: Chain,
    items: Sequence[Item],
    reader: AudioReader,
    *,
    timed: bool,
    cores: int = 1,
    progress: Callable[[float], object] = lambda seconds: None,
) -> Iterator[Recognised]:
    """Each item with its transcripts, speaker by speaker.

    `progress` is told the seconds of audio as they are done.
    """

    def recognise(speaker: str, pieces: list[Piece]) -> list[tuple[Item, float, Transcript]]:
        spoken = [piece for piece in pieces if piece.speech]
        batch = SpeakerBatch(speaker, [piece.utterance for piece in spoken])
        untold_s = sum(piece.utterance.audio.seconds for piece in pieces)

        def tell(seconds: float) -> None:
            nonlocal untold_s
            progress(min(seconds, untold_s))
            untold_s = max(untold_s - seconds, 0.0)

        token = PROGRESS.set(tell)
        try:
            transcripts = dict(zip(spoken, transcribe_batch(chain, batch, timed=timed), strict=True))
        finally:
            PROGRESS.reset(token)
        progress(untold_s)
        return [(piece.item, piece.start, transcripts.get(piece, NO_SPEECH)) for piece in pieces]

    batches = reader.batches([replace(item, words=None) for item in items])
    results = (
        result
        for batch_results in map_batches(recognise, batches, cores, _SAMPLES_IN_FLIGHT)
        for result in batch_results
    )
    for item, item_results in groupby(results, key=lambda result: result[0]):
        pieces = [(start, transcript) for _, start, transcript in item_results]
        recognised = Recognised(item, pieces)
        words = recognised.words
        # In a long recording that has words, a stretch without any is no news.
        remarks = [transcript.remark for _, transcript in pieces if transcript.words or not words]
        for remark in dict.fromkeys(filter(None, remarks)):
            warn(f"{item.key} {remark}")
        yield recognised
