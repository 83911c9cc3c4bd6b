"""What stands in a room. Lengths are metres, from a corner of the floor."""

import math
from dataclasses import dataclass
from typing import Literal

from farfield.io.settings import require
from farfield.limits import MAX_CHANNELS

Point = tuple[float, float, float]
SPEED_OF_SOUND = 343.0


def _not_negative(owner: object, *keys: str) -> None:
    for key in keys:
        require(getattr(owner, key) >= 0, key, "cannot be negative.")


@dataclass(frozen=True)
class Array:
    """Microphones at `offsets` from the centre, in a line or on a level circle.

    Spreads are the largest moves along each axis: between sessions, and between utterances of one.
    """

    centre: Point
    shape: Literal["line", "circle"] = "line"
    count: int | None = None  # of `offsets`, the first so many
    spacing: float = 0.05
    radius: float = 0.1
    offsets: tuple[Point, ...] = ()
    angle_deg: float = 0.0  # turns the array anticlockwise; at 0 a line runs along x
    session_spread: float = 0.0
    spread: float = 0.0
    gain_spread_db: float = 0.0  # how far each microphone's gain is from nominal

    def __post_init__(self) -> None:
        most = min(len(self.offsets) or MAX_CHANNELS, MAX_CHANNELS)
        require(1 <= self.channels <= most, "count", f"must be 1 to {most}.")
        _not_negative(self, "spacing", "radius", "session_spread", "spread", "gain_spread_db")

    @property
    def channels(self) -> int:
        return (len(self.offsets) or 1) if self.count is None else self.count

    @property
    def microphones(self) -> list[Point]:
        """Each microphone's nominal position in the room."""
        offsets = map(self._offset, range(self.channels))
        cos, sin = math.cos(math.radians(self.angle_deg)), math.sin(math.radians(self.angle_deg))
        x0, y0, z0 = self.centre
        return [(x0 + x * cos - y * sin, y0 + x * sin + y * cos, z0 + z) for x, y, z in offsets]

    def _offset(self, index: int) -> Point:
        if self.offsets:
            return self.offsets[index]
        if self.shape == "line":
            return (index - (self.channels - 1) / 2) * self.spacing, 0.0, 0.0
        angle = 2 * math.pi * index / self.channels
        return self.radius * math.cos(angle), self.radius * math.sin(angle), 0.0


@dataclass(frozen=True)
class Areas:
    """A level grid of squares around the talker's position, numbered row by row from 1."""

    columns: int
    rows: int
    side: float
    per: Literal["utterance", "speaker"] = "utterance"

    def __post_init__(self) -> None:
        require(min(self.columns, self.rows) >= 1, "rows", "a grid needs at least one row and one column.")
        require(self.columns * self.rows <= 400, "rows", "a grid has at most 400 areas.")

    def centres(self, middle: Point) -> list[Point]:
        x, y, z = middle
        return [
            (x + (column - (self.columns - 1) / 2) * self.side, y + (row - (self.rows - 1) / 2) * self.side, z)
            for row in range(self.rows)
            for column in range(self.columns)
        ]


@dataclass(frozen=True)
class Talker:
    """The source of speech. Its spreads are as those of `Array`."""

    position: Point
    distance: float | None = None  # from the array's centre, toward `position`
    session_spread: float = 0.0
    spread: float = 0.0
    path: Point | None = None  # the talker walks this far from the position and back, again and again
    facing_deg: float | None = None  # anticlockwise from x; without it the talker is omnidirectional
    areas: Areas | None = None

    def __post_init__(self) -> None:
        _not_negative(self, "session_spread", "spread")
        require(self.distance is None or self.distance > 0, "distance", "must be above 0.")


@dataclass(frozen=True)
class Noise:
    """A point source at `position`, or else a diffuse field. `sensor` is each microphone's own hiss."""

    sound: Literal["white", "pink", "brown", "talker", "babble", "sensor"] = "pink"
    position: Point | None = None
    path: Point | None = None
    level_db: float = 0.0  # at the microphones, against the other sources

    def __post_init__(self) -> None:
        require(abs(self.level_db) <= 200, "level_db", "must lie within 200 dB of 0.")
        require(self.position is not None or self.path is None, "path", "a path needs a position to start at.")


def at_distance(position: Point, centre: Point, distance: float | None) -> Point:
    """The point that lies `distance` from `centre` toward `position`. With no distance, it is `position`."""
    share = 1.0 if distance is None else distance / max(math.dist(position, centre), 1e-9)
    x, y, z = (origin + share * (target - origin) for target, origin in zip(position, centre, strict=True))
    return x, y, z


def ends(position: Point, path: Point | None) -> list[Point]:
    """Where a source starts and, if it moves by `path`, where it turns back."""
    x, y, z = position
    return [position] if path is None else [position, (x + path[0], y + path[1], z + path[2])]
