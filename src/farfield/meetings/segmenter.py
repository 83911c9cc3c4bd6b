"""Who speaks when within 10 s of one channel, by pyannote's segmentation-3.0 (Plaquet and Bredin, 2023).

For each frame the network gives one of seven classes: nobody, one of three talkers, or a pair of them. Its talkers
are local: the first of one window has nothing to do with the first of the next.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from farfield.analysis.voice_activity import RATE
from farfield.arrays import Floats, Ints
from farfield.recognisers.hub import hub_file
from farfield.recognisers.onnx_session import session

HOP = 270  # samples from frame to frame
FRAME_S = HOP / RATE
FIRST_SAMPLE = 360  # of the `HOP` in the middle of the first frame's 990

_REPOSITORY, _REVISION = "onnx-community/pyannote-segmentation-3.0", "733a93b6473d019a773298e08cefa686894b1854"
_WINDOW, _WINDOW_FRAMES = 10 * RATE, 589
_STEP_FRAMES = 118  # 2 s
_WINDOWS_AT_ONCE = 4
_TALKERS_OF_CLASS = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0], [1, 0, 1], [0, 1, 1]], np.float32)


@dataclass(frozen=True, eq=False)
class Segmentation:
    """Overlapping windows that begin at the frames `firsts`, and the posteriors of `classes` (windows, frames, 7)."""

    firsts: Ints
    classes: Floats

    @property
    def frames(self) -> int:
        return int(self.firsts[-1]) + self.classes.shape[1]

    @property
    def spans(self) -> list[slice]:
        return [slice(first, first + self.classes.shape[1]) for first in self.firsts.tolist()]

    @property
    def speaking(self) -> Floats:
        """(windows, frames, 3): the probability that each local talker speaks."""
        return self.classes @ _TALKERS_OF_CLASS

    @property
    def alone(self) -> Floats:
        """(windows, frames, 3): the probability that nobody else does."""
        return self.classes[..., 1:4]

    def averaged(self, values: Floats) -> Floats:
        """From (windows, frames, ...) to the mean over windows (all frames, ...). A window's ends count least."""
        weights = np.hamming(self.classes.shape[1]).reshape(-1, *[1] * (values.ndim - 2))
        totals, total_weights = np.zeros((2, self.frames, *values.shape[2:]))
        for span, window_values in zip(self.spans, values, strict=True):
            totals[span] += weights * window_values
            total_weights[span] += weights
        return np.asarray(totals / total_weights)

    def at_least(self, talkers: int) -> Floats:
        """(all frames,): the probability that so many speak at once."""
        return self.averaged(self.classes[..., _TALKERS_OF_CLASS.sum(axis=1) >= talkers].sum(axis=2))


class Segmenter:
    def __init__(self, path: Path) -> None:
        self._network = session(path)

    def segment(self, samples: Floats) -> Segmentation:
        """Of one channel (samples,) at `RATE`. The last window ends with it, and less than one window is padded."""
        last_first = max(0, -(-(len(samples) - _WINDOW) // HOP))
        firsts = np.append(np.arange(0, last_first, _STEP_FRAMES), last_first)
        padded = np.pad(samples.astype(np.float32), (0, last_first * HOP + _WINDOW - len(samples)))
        padded /= np.abs(padded).max() + 1e-20  # the network normalises its input, but not a very faint one
        classes = []
        for some in np.array_split(firsts, -(-len(firsts) // _WINDOWS_AT_ONCE)):
            windows = np.array([padded[first * HOP :][:_WINDOW] for first in some])
            (log_posteriors,) = self._network.run(None, {"input_values": windows[:, None]})
            classes.append(np.exp(log_posteriors))
        return Segmentation(firsts, np.concatenate(classes)[:, : max(1, min(len(samples) // HOP, _WINDOW_FRAMES))])


@cache
def segmenter(*, download: bool = True) -> Segmenter:
    return Segmenter(hub_file(_REPOSITORY, _REVISION, "onnx/model.onnx", download=download))
