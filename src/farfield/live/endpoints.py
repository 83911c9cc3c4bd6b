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
_KEPT_FRAMES = 1000  # more than the longest phrase, with the wait before it
_SPEECH, _PAUSE = 0.5, 0.35  # probabilities
_PATIENT_SHARE = 0.5  # of the longest phrase, during which a whole pause is waited for
_SHORTEST_PAUSE_S = 0.1
_IDLE_S = 4.0  # without speech, after which that audio is given out
_CUT_WITHIN_S = (2.0, 0.7)  # before the present, where there is no pause. A word that is cut off is not trusted


@dataclass(frozen=True)
class Ending:
    """A cut that lies `back_s` before the present."""

    back_s: float
    has_speech: bool


class Endpointer:
    def __init__(self, options: Live) -> None:
        self._options = options
        self._latest: Audio | None = None  # what the detector hears
        self._heard = Window(np.zeros(0, np.float32), np.zeros(0, np.float32))

    def hear(self, tick: Audio) -> None:
        """Take the next `TICK_S` of all channels."""
        samples = np.hstack([self._latest.samples, tick.samples]) if self._latest else tick.samples
        self._latest = Audio(samples[:, -_HEARD_FRAMES // _TICK_FRAMES * tick.length :], tick.rate)
        channel = resample(liveliest_channel(self._latest), RATE).samples[0]
        channel = np.pad(channel, (HOP, 0))[-round(len(channel) / HOP) * HOP :]  # whole frames, at any rate
        probabilities = speech_probabilities(channel)[-_TICK_FRAMES:]
        self._heard = Window(
            np.concatenate([self._heard.samples, channel[-_TICK_FRAMES * HOP :]])[-_KEPT_FRAMES * HOP :],
            np.concatenate([self._heard.speech_probability, probabilities])[-_KEPT_FRAMES:],
        )

    def has_speech(self, seconds: float) -> bool:
        """Whether any was detected in the last so many seconds."""
        return bool((self._last(seconds).speech_probability > _SPEECH).any())

    def ending(self, pending_s: float) -> Ending | None:
        """Where the last `pending_s`, which have not been given out, should be cut now, if anywhere."""
        pending = self._last(pending_s)
        probabilities, frames = pending.speech_probability, len(pending.speech_probability)
        if not self.has_speech(pending_s):
            return Ending(_without_pause(pending), False) if pending_s >= _IDLE_S else None
        phrase_s = (frames - int(np.argmax(probabilities > _SPEECH))) * FRAME_S
        pause_s = int(np.argmax(probabilities[::-1] > _PAUSE)) * FRAME_S
        longest_s = self._options.longest_s
        needed_s = np.interp(phrase_s / longest_s, [_PATIENT_SHARE, 1], [self._options.pause_s, _SHORTEST_PAUSE_S])
        if pause_s >= needed_s:
            return Ending(pause_s / 2, True)
        return Ending(_without_pause(pending), True) if phrase_s >= longest_s else None

    def _last(self, seconds: float) -> Window:
        return self._heard.part(max(0, len(self._heard.speech_probability) - round(seconds / FRAME_S)))


def _without_pause(pending: Window) -> float:
    """How long before its end it is least likely to be within a word."""
    frames = len(pending.speech_probability)
    first, end = (frames - round(back_s / FRAME_S) for back_s in _CUT_WITHIN_S)
    return (frames - pending.deepest_pause(first, end)) * FRAME_S
