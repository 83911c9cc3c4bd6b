"""A recogniser made of an engine that takes one window of speech at a time."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from itertools import pairwise

import numpy as np

from farfield.analysis.channels import first_channel
from farfield.analysis.voice_activity import LONGEST_S, RATE, Window, all_windows, speech_windows
from farfield.arrays import Audio, Floats
from farfield.chain.recogniser import NO_SPEECH, PROGRESS, Recogniser, Transcript
from farfield.chain.utterance import Utterance
from farfield.io.audio import resample

Engine = Callable[[Window, bool], Transcript]
"""From a window to its words. If the second argument is true, they have times from the utterance's start."""

_LEAST_REMARKED_S = 3.0  # of speech. A word or two say little of a language


class WindowedRecogniser(Recogniser):
    """Each window is recognised on its own and on one core, so the words do not depend on `cores`."""

    def __init__(
        self,
        engine: Engine,
        *,
        cores: int = 1,
        vad: bool = True,
        longest_s: float = LONGEST_S,
        times_words: bool = True,
    ) -> None:
        self.times_words = times_words
        self._longest_s = longest_s
        self.vad = vad
        self._engine = engine
        self._workers = ThreadPoolExecutor(cores)

    @property
    def rate(self) -> int:
        return RATE

    def transcribe(self, utterances: Sequence[Utterance], *, timed: bool = False) -> list[Transcript]:
        # The front end gets a long recording in short pieces. Joined again, they fill whole windows.
        starts = [index for index, utterance in enumerate(utterances) if index == 0 or not utterance.continues]
        pending = {}
        for first, end in pairwise([*starts, len(utterances)]):
            windows = (speech_windows if self.vad else all_windows)(_joined(utterances[first:end]), self._longest_s)
            pending[first] = {
                self._workers.submit(copy_context().run, self._engine, window, timed): window for window in windows
            }
        heard: dict[int, list[tuple[Window, Transcript]]] = {first: [] for first in pending}
        try:
            for first, futures in pending.items():
                for future, window in futures.items():
                    heard[first].append((window, future.result()))
                    PROGRESS.get()(window.seconds)
        finally:  # after Ctrl-C, the windows that are still waiting are given up
            for futures in pending.values():
                for future in futures:
                    future.cancel()
        return _transcripts(heard, len(utterances))


def _transcripts(heard: Mapping[int, Sequence[tuple[Window, Transcript]]], count: int) -> list[Transcript]:
    """One for each utterance. The engine's remarks count only if they are about most of the speech."""
    windows = [pair for pairs in heard.values() for pair in pairs]
    remarked_s = sum(window.speech_s for window, transcript in windows if transcript.remark)
    remarks_count = remarked_s >= max(_LEAST_REMARKED_S, sum(window.speech_s for window, _ in windows) / 2)
    transcripts = [Transcript()] * count
    for first, pairs in heard.items():
        words = tuple(word for _, transcript in pairs for word in transcript.words)
        remark = next((transcript.remark for _, transcript in pairs if transcript.remark and remarks_count), "")
        transcripts[first] = Transcript(words, remark=remark) if words or remark else NO_SPEECH
    return transcripts


def _joined(pieces: Sequence[Utterance]) -> Floats:
    """One channel (samples,) of consecutive pieces, at the engine's rate."""
    samples = np.concatenate([first_channel(piece.audio).samples for piece in pieces], axis=1)
    return np.asarray(resample(Audio(samples, pieces[0].audio.rate), RATE).samples[0])
