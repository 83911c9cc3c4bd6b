"""What every kind of condition does: turn a close-talk utterance into a recording."""

import pkgutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any, Generic, TypeVar

import numpy as np

from farfield.arrays import Audio, Floats
from farfield.io.audio import resample
from farfield.room.conditions import Condition, Speed
from farfield.room.context import Context
from farfield.room.mixing import Scene

C = TypeVar("C", bound=Condition)
T = TypeVar("T")
_GROUP_CYCLE = ("test", "train", "dev", "test", "train")


@dataclass(frozen=True, eq=False)
class Mixture:
    """A recording and what the simulator knows of it. `frames` has true parameters for every 10 ms.

    `scene` has, on request, what a step may ask for by that name, and under "references" those of signal metrics.
    """

    audio: Audio
    truth: dict[str, Any] = field(default_factory=dict)
    position: str | None = None
    frames: Floats | None = None
    scene: dict[str, Any] = field(default_factory=dict)


class Simulator(Generic[C]):
    def __init__(self, condition: C, context: Context) -> None:
        self.condition, self.context = condition, context

    def record(self, clean: Audio, key: str, speaker: str) -> Mixture:
        """The recording of one close-talk utterance. The same key and speaker always give the same result."""
        raise NotImplementedError

    def seated(self, count: int, rng: np.random.Generator) -> tuple[list[Scene], dict[str, Any]]:
        """For a meeting: the scene with the talker in each of so many seats, and what is known of them.

        Where seats have several poses, all seats come in their first pose, then all in their second, and so on.
        """
        raise NotImplementedError

    def responses(self) -> Iterator[Floats]:
        """The talker's responses (channels, taps) in this group, where the condition offers them."""
        return iter(())


def simulator_for(condition: Condition, context: Context) -> Simulator[Any]:
    """An instance of the class that the condition names."""
    simulator: Simulator[Any] = pkgutil.resolve_name(condition.simulator)(condition, context)
    return simulator


def dealt_to(group: str, places: Sequence[T]) -> list[T]:
    """A group's share of the talkers' places, which are dealt out like cards."""
    return [place for place, owner in zip(places, cycle(_GROUP_CYCLE)) if owner == group]


def at_speed(audio: Audio, speed: float) -> Audio:
    """The audio played `speed` times as fast, which changes its pitch too."""
    return resample(Audio(audio.samples, round(audio.rate * speed)), audio.rate)


class SpeedSimulator(Simulator[Speed]):
    def record(self, clean: Audio, key: str, speaker: str) -> Mixture:
        return Mixture(at_speed(clean, self.condition.speed))
