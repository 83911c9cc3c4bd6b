"""Where a phrase ends, judged from the audio so far.

This only says where to cut. A stretch in which no speech was detected is given out too, for a beam may find some.
"""

from dataclasses import dataclass

import numpy as np

from farfield.analysis.channels import liveliest_channel
from farfield.analysis.voice_activity import FRAME_S, HOP, RATE, Window, speech_probabilities
from farfield.arrays import Audio
from farfield.io.audio import resample
from farfield.live.options import Live

_TICK_FRAMES = 6
TICK_S = _TICK_FRAMES * FRAME_S
"""The audio is judged in steps of this length, whatever blocks it comes in."""

_HEARD_FRAMES = 48  # the detector starts afresh at each tick, so far back
_SPEECH, _PAUSE = 0.5, 0.2  # probabilities
_PATIENT_SHARE = 0.5  # of the longest phrase, during which a whole pause is waited for
_SHORTEST_PAUSE_S = 0.1
_LONGEST_WAIT_S = 1.5
_IDLE_S = 4.0  # without speech, after which that audio is given out
UNTRUSTED_S = 0.7
"""Where speech goes on, the words of so much of the latest audio may be cut off, and wait for the next phrase."""
_CUT_WITHIN_S = (2.0, UNTRUSTED_S)  # before the present, where there is no pause


@dataclass(frozen=True)
class Ending:
    """A cut that lies `back_s` before the present."""

    back_s: float
    has_speech: bool


class Endpointer:
    def __init__(self, options: Live) -> None:
        self._options = options
        self._latest: Audio | None = None  # what the detector hears
        self._open = Window(np.zeros(0, np.float32), np.zeros(0, np.float32))  # since the last ending

    def hear(self, tick: Audio) -> None:
        """Take the next `TICK_S` of all channels."""
        samples = np.hstack([self._latest.samples, tick.samples]) if self._latest else tick.samples
        self._latest = Audio(samples[:, -_HEARD_FRAMES // _TICK_FRAMES * tick.length :], tick.rate)
        channel = resample(liveliest_channel(self._latest), RATE).samples[0]
        channel = np.pad(channel, (HOP, 0))[-round(len(channel) / HOP) * HOP :]  # whole frames, at any rate
        probabilities = speech_probabilities(channel)[-_TICK_FRAMES:]
        self._open = Window(
            np.concatenate([self._open.samples, channel[-_TICK_FRAMES * HOP :]]),
            np.concatenate([self._open.speech_probability, probabilities]),
        )

    @property
    def has_speech(self) -> bool:
        """Whether any was detected since the last ending."""
        return bool((self._open.speech_probability > _SPEECH).any())

    def ending(self, *, words_wait: bool) -> Ending | None:
        """Where the audio since the last ending should be cut now, if anywhere. Words that wait make it sooner."""
        probabilities = self._open.speech_probability
        if not self.has_speech and words_wait and self._open.seconds >= _LONGEST_WAIT_S:
            return self._cut(len(probabilities) - _TICK_FRAMES)
        if not self.has_speech:
            return self._cut(self._without_pause()) if self._open.seconds >= _IDLE_S else None
        phrase_s = (len(probabilities) - int(np.argmax(probabilities > _SPEECH))) * FRAME_S
        pause = int(np.argmax(probabilities[::-1] > _PAUSE))
        longest_s = self._options.longest_s
        needed_s = np.interp(phrase_s / longest_s, [_PATIENT_SHARE, 1], [self._options.pause_s, _SHORTEST_PAUSE_S])
        if pause * FRAME_S >= needed_s:
            return self._cut(len(probabilities) - pause // 2)
        return self._cut(self._without_pause()) if phrase_s >= longest_s else None

    def finish(self) -> Ending:
        """An ending at the present."""
        return self._cut(len(self._open.speech_probability))

    def _cut(self, frame: int) -> Ending:
        has_speech, self._open = self.has_speech, self._open.part(frame)
        return Ending(self._open.seconds, has_speech)

    def _without_pause(self) -> int:
        """The frame near the end that is least likely to be within a word."""
        frames = len(self._open.speech_probability)
        first, end = (frames - round(back_s / FRAME_S) for back_s in _CUT_WITHIN_S)
        return self._open.deepest_pause(first, end)
