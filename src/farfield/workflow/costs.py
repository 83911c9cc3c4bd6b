"""What work costs, in CPU seconds on one core of an AMD EPYC (Zen 5), and how this processor compares.

The figures are read off the stamps of `arena` and the papers' recipes on AN4,
and of `open-vocabulary` and `meetings` on LibriSpeech.
"""

import time
from dataclasses import dataclass
from functools import cache

from farfield.chain.entry import Link
from farfield.room.conditions import Condition, Measured, RandomRooms, Room
from farfield.workflow.extents import Extent

START_S = 2.0  # of a run
JOB_S = 0.07  # beside its work: the fork, the stamp, and Snakemake's bookkeeping
COMPILING_S = 45.0  # of all kernels, once on a machine
_YARDSTICK_S = 0.0033

READING = 0.0003  # for a second of one channel
FEATURES = 0.0004
TRAINING = 0.00018  # for a second of speech in one iteration
NETWORK_TRAINING = 2e-9  # for a second of speech in one epoch, and for each weight
NETWORK_DRAWS = 0.001
GMM_DECODING = 0.003  # in one pass. A speaker-adaptive model makes two
ALIGNING = 0.002
GRAPH_S = 2.0  # with the choice of its weights
RESPONSES_S = 0.8  # to measure those of a room for a step
ENGLISH_GRAPH_S = 40.0
ENGLISH_LANG_S = 30.0
SYNTHESIS = 0.007
SIGNAL_METRIC = 0.01
_ROOM_S = 1.0  # to fit its walls to its T60
LOADING_S = 3.0  # of a pretrained model


@dataclass(frozen=True)
class _StepCost:
    """A second of audio costs `rate` times its channels to the `power`."""

    rate: float
    power: float = 0.0
    keeps_channels: bool = False


_STEPS = {  # by the start of a step's name. The longest that fits counts
    "diarize": _StepCost(0.014, 0.3, keeps_channels=True),
    "gss": _StepCost(0.00035, 2),
    "live": _StepCost(0.08, keeps_channels=True),  # its detector, and the earlier speech in each window of `best`
    "mic1": _StepCost(0),
    "channels": _StepCost(0, keeps_channels=True),
    "das": _StepCost(0.001, 1),
    "wdas": _StepCost(0.002, 1),
    "gsc": _StepCost(0.003, 1),
    "gsc-lms": _StepCost(0.002, 1),
    "wpe": _StepCost(0.002, 1.25, keeps_channels=True),
    "focus": _StepCost(0.002, 0.8, keeps_channels=True),  # midway between one voice and two
    "mvdr": _StepCost(0.0014, 1.2),
    "masked-mvdr": _StepCost(0.0007, 1.2),
    "masked-wpe": _StepCost(0.001, 1.25, keeps_channels=True),
    "wpd": _StepCost(0.002, 1.2),
    "steered": _StepCost(0.002, 1),
    "superdirective": _StepCost(0.002, 1),
    "subarrays": _StepCost(0.003, 1),
    "beams": _StepCost(0.004, 1.2),
    "vote": _StepCost(0.01),
    "per-utterance": _StepCost(0, keeps_channels=True),
    "map": _StepCost(0.0005),
    "mllr": _StepCost(0.0007),
    "mllr-unsup": _StepCost(0.007),
    "mllr-online": _StepCost(0.009),
    "limabeam": _StepCost(0.011, 1),
    "limabeam-subband": _StepCost(0.004, 1),
    "postfilter": _StepCost(0.02),
    "pdcmn": _StepCost(0.003),
    "remos": _StepCost(0.012),
    "batch-em": _StepCost(0.006),
    "rem": _StepCost(0.005),
}


def step_cost(link: Link, channels: float) -> tuple[float, float]:
    """What a second of audio costs in a built-in step, and how many channels come out."""
    names = [name for name in _STEPS if link.name.startswith(name)]
    cost = _STEPS[max(names, key=len)] if names else _StepCost(0)
    is_idle = channels == 1 and cost.power and not cost.keeps_channels
    return 0 if is_idle else cost.rate * channels**cost.power, channels if cost.keeps_channels else 1


def simulation_s(condition: Condition, extent: Extent) -> float:
    if not condition.simulator:
        return 0.0
    if not isinstance(condition, Room | Measured | RandomRooms):
        return 0.0005 * extent.seconds
    mixing = 0.0012 * extent.seconds * extent.channels
    if isinstance(condition, RandomRooms):
        return mixing + 0.03 * extent.speakers * extent.channels
    if isinstance(condition, Measured):
        return mixing
    responses = min(condition.seats, extent.speakers) * condition.poses * len(condition.talker_places)
    return (
        _ROOM_S
        + mixing
        + min(responses, extent.utterances) * extent.channels * (0.003 + 1e-7 * condition.image_order**3)
    )


@cache
def slowness() -> float:
    """This processor's time over that of the figures above, on a few milliseconds of typical sums."""
    import numpy as np

    frames = np.random.default_rng(0).standard_normal((400, 512))

    def once() -> float:
        start = time.thread_time()
        spectra = np.abs(np.fft.rfft(frames))
        np.log(spectra.T @ spectra)
        sum(map(abs, range(100_000)))
        return time.thread_time() - start

    return min(once() for _ in range(5)) / _YARDSTICK_S
