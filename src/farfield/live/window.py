"""One pass of the pipeline over a window of a stream, of which only the last part is new."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from farfield.analysis.voice_activity import holds_speech
from farfield.arrays import Audio
from farfield.chain.utterance import ALL_SPEAKERS, SpeakerBatch, Utterance
from farfield.io.audio import InMemory
from farfield.io.datadir import Item, Recording
from farfield.io.words import Word
from farfield.pipeline.batching import Batch
from farfield.pipeline.pipeline import Pipeline
from farfield.pipeline.reading import AudioReader

_NAME = "the stream"


@dataclass(frozen=True)
class WindowReader:
    """`reader` has the geometry, if that is needed. The model is `timed` if it gives times."""

    pipeline: Pipeline
    reader: AudioReader
    timed: bool
    speaker: str = ALL_SPEAKERS
    enrolment: Sequence[Utterance] = ()

    def words(self, window: Audio, new_s: tuple[float, float], context_s: float, *, is_doubtful: bool) -> list[Word]:
        """The words of the span `new_s` and around it, with times from the window's start.

        The steps learn from the whole window. A model with times hears `context_s` before the span, and all after
        it. One without hears only the span, and its words get the times of that. Where it `is_doubtful` that there is
        any speech, the voice detector listens to the steps' output first.
        """
        item = Item(_NAME, self.speaker, Recording(_NAME, "", sound=InMemory(window)))
        words: list[Word] = []
        for batch in self.pipeline.batches([item], self.reader):
            words += self._words_of(batch, new_s, context_s, is_doubtful)
        return words

    def _words_of(
        self, batch: Batch, new_s: tuple[float, float], context_s: float, is_doubtful: bool
    ) -> Iterator[Word]:
        pieces = [piece for piece in batch.pieces if piece.cut.speech]
        if not pieces:
            return
        chain = self.pipeline.chain
        state = chain.fit(SpeakerBatch(batch.speaker, [piece.utterance for piece in pieces], [*self.enrolment]))
        assert state.recogniser is not None
        first_s, end_s = new_s
        if self.timed:
            first_s, end_s = 0.0 if state.recogniser.adapts else first_s - context_s, float("inf")
        heard = []
        for piece, output in zip(pieces, state.utterances, strict=True):
            if not is_doubtful or holds_speech(_between(output, piece.cut.start, *new_s)[1].audio):
                heard.append((piece.cut.talker, *_between(output, piece.cut.start, first_s, end_s)))
        heard = [each for each in heard if each[2].audio.length]
        if not heard:
            return
        state = replace(state, utterances=[utterance for _, _, utterance in heard])
        transcripts, _ = chain.transcribe(state, timed=self.timed)
        for (talker, start_s, utterance), transcript in zip(heard, transcripts, strict=True):
            for word in transcript.words:
                timed = word if self.timed else replace(word, start=0.0, end=utterance.audio.seconds)
                yield replace(timed.shifted(start_s), speaker=talker)


def middle_s(word: Word) -> float:
    return ((word.start or 0.0) + (word.end or 0.0)) / 2


def _between(utterance: Utterance, start_s: float, first_s: float, end_s: float) -> tuple[float, Utterance]:
    """Of an utterance that starts at `start_s` of the window, the part between two times, and where that starts."""
    audio = utterance.audio
    first, end = (round(min(max(time_s - start_s, 0), audio.seconds) * audio.rate) for time_s in (first_s, end_s))
    is_whole = (first, end) == (0, audio.length)  # a GMM-HMM's steps have then computed its features already
    return start_s + first / audio.rate, utterance if is_whole else utterance.stretch(first, end)
