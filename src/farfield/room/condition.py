"""A far-field condition as the configuration gives it. Lengths are metres, from a corner of the floor."""

import math
from dataclasses import dataclass
from typing import Literal

from farfield.io.settings import require

Point = tuple[float, float, float]

SPEED_OF_SOUND = 343.0
MAX_CHANNELS = 64
WALL_CLEARANCE = 0.01
SOURCE_CLEARANCE = 0.05
_MAX_IMAGE_BYTES = 1.5e9
_ORDER_SHARE = 0.6  # of the order that reaches 60 dB of decay; the decay that is measured hardly changes


@dataclass(frozen=True)
class Array:
    """Microphones at `offsets` from the centre, or `count` of them in a line or on a level circle."""

    centre: Point
    shape: Literal["line", "circle"] = "line"
    count: int = 1
    spacing: float = 0.05
    radius: float = 0.1
    offsets: tuple[Point, ...] = ()
    angle_deg: float = 0.0  # turns the array anticlockwise; at 0 a line runs along x
    spread: float = 0.0  # how far the array moves, along each axis, between utterances
    gain_spread_db: float = 0.0  # how far each microphone's gain is from nominal

    def __post_init__(self) -> None:
        require(1 <= (len(self.offsets) or self.count) <= MAX_CHANNELS, "count", f"must be 1 to {MAX_CHANNELS}.")
        for key in ("spacing", "radius", "spread", "gain_spread_db"):
            require(getattr(self, key) >= 0, key, "cannot be negative.")

    @property
    def microphones(self) -> list[Point]:
        offsets = list(self.offsets) or [self._offset(index) for index in range(self.count)]
        cos, sin = math.cos(math.radians(self.angle_deg)), math.sin(math.radians(self.angle_deg))
        x0, y0, z0 = self.centre
        return [(x0 + x * cos - y * sin, y0 + x * sin + y * cos, z0 + z) for x, y, z in offsets]

    def _offset(self, index: int) -> Point:
        if self.shape == "line":
            return (index - (self.count - 1) / 2) * self.spacing, 0.0, 0.0
        angle = 2 * math.pi * index / self.count
        return self.radius * math.cos(angle), self.radius * math.sin(angle), 0.0


@dataclass(frozen=True)
class Talker:
    """Spreads are the largest offsets along each axis: of a speaker's session, and of an utterance in it."""

    position: Point
    session_spread: float = 0.0
    spread: float = 0.0

    def __post_init__(self) -> None:
        for key in ("session_spread", "spread"):
            require(getattr(self, key) >= 0, key, "cannot be negative.")


@dataclass(frozen=True)
class Noise:
    """A point source at `position`, or a diffuse field if it has none."""

    position: Point | None = None
    colour: Literal["white", "pink", "brown"] = "pink"
    level_db: float = 0.0  # at the microphones, against the other sources

    def __post_init__(self) -> None:
        require(abs(self.level_db) <= 200, "level_db", "must lie within 200 dB of 0.")


@dataclass(frozen=True)
class Condition:
    size: Point
    t60: float
    array: Array
    talker: Talker
    snr_db: tuple[float, ...] = ()  # one value, or a range to draw from for each utterance; none is no noise
    noise: tuple[Noise, ...] = (Noise(),)
    poses: int = 4  # how many placements of talker and array the utterances of a session share
    enrolment: str | None = None  # the condition of the enrolment speech, if it is another one
    summary: str = ""

    def __post_init__(self) -> None:
        require(min(self.size) >= 0.5, "size", "each side must be at least 0.5 m.")
        require(max(self.size) <= 100, "size", f"{max(self.size):g} m is too long. Give metres, not centimetres.")
        require(self.t60 >= 0, "t60", "cannot be negative.")
        require(self.t60 <= 10, "t60", f"{self.t60:g} s is too long. Give seconds, such as {self.t60 / 1000:g}.")
        microphones = self.array.microphones
        image_bytes = 4 / 3 * self.image_order**3 * (130 + 26 * len(microphones))
        require(
            image_bytes <= _MAX_IMAGE_BYTES,
            "t60",
            f"{self.t60:g} s in a room this small needs {image_bytes / 1e9:.1f} GB. Lower it or enlarge the room.",
        )
        require(len(self.snr_db) <= 2, "snr_db", "give one value, or the two ends of a range.")
        require(all(abs(snr) <= 200 for snr in self.snr_db), "snr_db", "must lie within 200 dB of 0.")
        require(bool(self.noise) or not self.snr_db, "noise", "an SNR needs at least one source of noise.")
        require(self.poses >= 1, "poses", "must be at least 1.")
        for number, position in enumerate(microphones, 1):
            self._require_inside("array", f"microphone {number}", position, self.array.spread)
        sources = [("talker", "the talker", self.talker.position, self.talker.session_spread + self.talker.spread)]
        sources += [("noise", "a source", noise.position, 0.0) for noise in self.noise if noise.position]
        for key, name, position, spread in sources:
            self._require_inside(key, name, position, spread)
            for number, microphone in enumerate(microphones, 1):
                gaps = [max(abs(a - b) - spread - self.array.spread, 0) for a, b in zip(position, microphone, strict=True)]
                require(
                    math.hypot(*gaps) >= SOURCE_CLEARANCE,
                    key,
                    f"{name} can come within {SOURCE_CLEARANCE} m of microphone {number}. Move them apart.",
                )

    def _require_inside(self, key: str, name: str, position: Point, spread: float) -> None:
        margin = spread + WALL_CLEARANCE
        inside = all(margin <= x <= side - margin for x, side in zip(position, self.size, strict=True))
        place = ", ".join(f"{x:g}" for x in position) + (f"; moving by up to {spread:g}" if spread else "")
        room = " x ".join(f"{side:g}" for side in self.size)
        require(inside, key, f"{name} at ({place}) is outside the room of {room} m, or on a wall.")

    @property
    def image_order(self) -> int:
        """How many reflections the image method follows."""
        x, y, z = self.size
        metres_a_reflection = min(a * b / math.hypot(a, b) for a, b in ((x, y), (y, z), (x, z)))
        order = math.ceil(_ORDER_SHARE * SPEED_OF_SOUND * self.t60 / metres_a_reflection)
        return max(order, 6) if self.t60 else 0
