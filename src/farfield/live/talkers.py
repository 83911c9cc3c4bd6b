"""Labels for the phrases of a stream, by the place that each comes from and by its voice."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from farfield.analysis.channels import liveliest_channel
from farfield.analysis.places import changes_of_place
from farfield.analysis.signatures import Signatures, block_length, block_signatures, joined
from farfield.analysis.voice_activity import RATE
from farfield.arrays import Audio, Floats
from farfield.io.audio import resample
from farfield.io.words import Word
from farfield.live.window import middle_s
from farfield.meetings.voices import WINDOW_S, voice_encoder, voice_likeness

_MOST_TALKERS = 16
_KEPT_WINDOWS = 48  # of a talker's voice: half from their first phrases, which keep the label from drifting
_KEPT_BEARINGS = 8
_ENOUGH_WINDOWS = 6
# The likeness of voices that makes a phrase a known talker's, and what is added for each window that is lacking.
# The first of a pair is for another bearing, and the second for the same one.
_BEARING_SIMILARITIES = (0.75, 0.92)
_NEEDED, _DOUBT = (0.93, 0.85), (0.02, -0.03)
_NEEDED_ON_ONE_CHANNEL, _DOUBT_ON_ONE_CHANNEL = 0.92, -0.015
_PAUSE_S = 0.4  # which the voice detector may miss in a room
_LEAST_NEW_S = 1.0  # less speech starts no new label


@dataclass(frozen=True, eq=False)
class _Talker:
    """Embeddings (windows, dims) of a voice and, with an array, the bearings of its latest phrases."""

    voice: Floats
    bearings: Signatures | None

    def score(self, phrase: "_Talker") -> float:
        """Above 0 if the phrase seems to be theirs."""
        lacking = max(0, _ENOUGH_WINDOWS - min(len(self.voice), len(phrase.voice)))
        needed, doubt = _NEEDED_ON_ONE_CHANNEL, _DOUBT_ON_ONE_CHANNEL
        if self.bearings is not None and phrase.bearings is not None:
            similarity = self.bearings.similarities(phrase.bearings).max()
            needed, doubt = (float(np.interp(similarity, _BEARING_SIMILARITIES, each)) for each in (_NEEDED, _DOUBT))
        return voice_likeness(self.voice, phrase.voice) - needed - doubt * lacking

    def with_phrase(self, phrase: "_Talker") -> "_Talker":
        voice = np.vstack([self.voice, phrase.voice])
        if len(voice) > _KEPT_WINDOWS:
            voice = np.vstack([voice[: _KEPT_WINDOWS // 2], voice[-_KEPT_WINDOWS // 2 :]])
        if self.bearings is None or phrase.bearings is None:
            return _Talker(voice, self.bearings)
        return _Talker(voice, joined([self.bearings, phrase.bearings])[-_KEPT_BEARINGS:])


class Talkers:
    """A `session.Labeller`. It gives at most `count` labels, and remembers a bounded amount of each talker."""

    def __init__(self, count: int | None = None) -> None:
        self._most = count or _MOST_TALKERS
        self._encoder = voice_encoder()
        self._known: list[_Talker] = []

    def __call__(self, window: Audio, words: Sequence[Word]) -> list[Word]:
        """A phrase is split where the place changes, or the channel of a call, and at a pause between its words."""
        window = resample(window, RATE)
        block_s = block_length(RATE) / RATE
        is_array = window.channels > 1 and not any(word.speaker for word in words)
        blocks, changes_s = None, _pauses_s(words)
        if is_array:
            blocks, levels_db = block_signatures(window)
            changes_s += (block * block_s for block in changes_of_place(blocks, levels_db))
        changes_s.sort()
        labelled: list[Word] = []
        for _, group in groupby(words, key=lambda word: (word.speaker, np.searchsorted(changes_s, middle_s(word)))):
            own = list(group)
            start_s, end_s = own[0].start or 0.0, own[-1].end or 0.0
            bearing = None
            if blocks is not None:
                middles_s = (np.arange(len(blocks)) + 0.5) * block_s
                bearing = blocks.summed(((middles_s > start_s) & (middles_s < end_s))[None])
            phrase = _Talker(self._voice(window, start_s, end_s), bearing)
            label = f"speaker{1 + self._number_of(phrase, end_s - start_s)}"
            labelled += (replace(word, speaker=label) for word in own)
        return labelled

    def _voice(self, window: Audio, start_s: float, end_s: float) -> Floats:
        speech = Audio(window.samples[:, max(0, round((start_s - 0.1) * RATE)) : round((end_s + 0.1) * RATE)], RATE)
        samples = liveliest_channel(speech).samples[0]
        return self._encoder.embed(np.array_split(samples, max(1, round(speech.seconds / WINDOW_S))))

    def _number_of(self, phrase: _Talker, seconds: float) -> int:
        """That of the talker who fits best, or of a new one. What is remembered of them takes the phrase in."""
        scores = [talker.score(phrase) for talker in self._known]
        may_be_new = seconds >= _LEAST_NEW_S and len(self._known) < self._most
        if not scores or (max(scores) < 0 and may_be_new):
            self._known.append(phrase)
            return len(self._known) - 1
        best = int(np.argmax(scores))
        if scores[best] >= 0 and seconds >= _LEAST_NEW_S:
            self._known[best] = self._known[best].with_phrase(phrase)
        return best


def _pauses_s(words: Sequence[Word]) -> list[float]:
    gaps = ((one.end or 0.0, other.start or 0.0) for one, other in pairwise(words))
    return [(start + end) / 2 for start, end in gaps if end - start >= _PAUSE_S]
