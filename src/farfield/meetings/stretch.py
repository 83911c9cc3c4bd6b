"""A few minutes of a recording, as the diarizer hears them: at 16 kHz, and without their digital silence."""

from dataclasses import dataclass

import numpy as np

from farfield.analysis.silence import closed, digital_silence
from farfield.analysis.voice_activity import RATE
from farfield.arrays import Audio, Floats, runs
from farfield.io.audio import resample

_FILLED_SHARE = 0.46  # of the rate, up to which a recorder's filter lets sound through


@dataclass(frozen=True, eq=False)
class Times:
    """The parts (parts, 2) of the recording that a stretch is put together from, in seconds."""

    parts: Floats

    def in_recording(self, spans: Floats) -> Floats:
        """Spans (spans, 2) of the stretch, as seconds of the recording. A gap splits the span around it."""
        found = [np.zeros((0, 2))]
        offset_s = 0.0
        for start, end in self.parts:
            within = np.clip(spans - offset_s + start, start, end)
            found.append(within[within[:, 1] > within[:, 0]])
            offset_s += end - start
        return np.concatenate(found)


@dataclass(frozen=True, eq=False)
class Stretch:
    """The `audio` has no sound above `top_hz`, as when it was recorded at a lower rate."""

    audio: Audio
    times: Times
    top_hz: float

    @classmethod
    def of(cls, start_s: float, audio: Audio) -> "Stretch":
        is_sounding = ~digital_silence(audio)  # the rest would pass for the noise floor
        sounding = resample(audio if is_sounding.all() else closed(audio, is_sounding), RATE)
        return cls(sounding, Times(start_s + runs(is_sounding) / audio.rate), _FILLED_SHARE * audio.rate)
