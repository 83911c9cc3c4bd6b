"""What stands in a room. Lengths are metres, from a corner of the floor."""

import math
from dataclasses import dataclass
from typing import Literal

from farfield.errors import suggestion
from farfield.limits import MAX_CHANNELS
from farfield.room.materials import OCTAVES_HZ
from farfield.room.presets import PRESETS
from farfield.settings.parsing import require

Point = tuple[float, float, float]
Directivity = Literal["omni", "head", "loudspeaker"]
Pattern = Literal["omni", "subcardioid", "cardioid", "hypercardioid", "figure-eight"]


def _not_negative(owner: object, *keys: str) -> None:
    for key in keys:
        require(getattr(owner, key) >= 0, key, "cannot be negative.")


def _require_octaves(octave_db: tuple[float, ...]) -> None:
    fitting = len(octave_db) == len(OCTAVES_HZ) and max(map(abs, octave_db)) <= 100
    require(not octave_db or fitting, "octave_db", "give 7 gains within 100 dB of 0, for 125 Hz to 8 kHz.")


def _require_level(spl_db: float | None) -> None:
    require(spl_db is None or -20 <= spl_db <= 140, "spl_db", "must be from -20 to 140 dB. Speech has about 60.")


@dataclass(frozen=True)
class Array:
    """Microphones at `offsets` from the centre, as in a `preset`, in a line or on a level circle.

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
    preset: str | None = None
    gains_db: tuple[float, ...] = ()  # each microphone's nominal gain
    octave_db: tuple[float, ...] = ()  # the frequency response that all of them share
    ripple_db: float = 0.0  # how far each one's gain is from those, octave by octave
    phase_spread_deg: float = 0.0  # the same for its phase
    pattern: Pattern = "omni"
    facing_deg: float | None = None  # of all microphones; without it they point away from the centre

    def __post_init__(self) -> None:
        if self.preset is not None:
            known = self.preset in PRESETS
            require(known, "preset", f'there is no array "{self.preset}". {suggestion(self.preset, PRESETS)}')
        most = min(len(self._listed) or MAX_CHANNELS, MAX_CHANNELS)
        require(1 <= self.channels <= most, "count", f"must be 1 to {most}.")
        _not_negative(self, "spacing", "radius", "session_spread", "spread", "gain_spread_db")
        require(0 <= self.ripple_db <= 20, "ripple_db", "must be from 0 to 20.")
        require(0 <= self.phase_spread_deg <= 45, "phase_spread_deg", "must be from 0 to 45.")
        _require_octaves(self.octave_db)
        fitting = len(self.gains_db) >= self.channels and all(abs(gain) <= 100 for gain in self.gains_db)
        require(not self.gains_db or fitting, "gains_db", "give one for each microphone, within 100 dB of 0.")

    @property
    def _listed(self) -> tuple[Point, ...]:
        """A preset wins over offsets, which a condition may have from the one that it is like."""
        return PRESETS[self.preset] if self.preset else self.offsets

    @property
    def channels(self) -> int:
        return (len(self._listed) or 1) if self.count is None else self.count

    @property
    def microphones(self) -> list[Point]:
        """Each microphone's nominal position in the room."""
        offsets = map(self._offset, range(self.channels))
        cos, sin = math.cos(math.radians(self.angle_deg)), math.sin(math.radians(self.angle_deg))
        x0, y0, z0 = self.centre
        return [(x0 + x * cos - y * sin, y0 + x * sin + y * cos, z0 + z) for x, y, z in offsets]

    @property
    def geometry(self) -> list[Point]:
        """Each microphone's place from the centre, along the room's axes."""
        x0, y0, z0 = self.centre
        return [(x - x0, y - y0, z - z0) for x, y, z in self.microphones]

    def _offset(self, index: int) -> Point:
        if self._listed:
            return self._listed[index]
        if self.shape == "line":
            return (index - (self.channels - 1) / 2) * self.spacing, 0.0, 0.0
        angle = 2 * math.pi * index / self.channels
        return self.radius * math.cos(angle), self.radius * math.sin(angle), 0.0


def take_key(key: str, number: int) -> str:
    """The id of one of several takes of an utterance, counted from 1."""
    return f"{key}-take{number}"


def take_number(key: str) -> int | None:
    _, mark, number = key.rpartition("-take")
    return int(number) if mark and number.isdecimal() else None


@dataclass(frozen=True)
class Areas:
    """A level grid of squares around the talker's position, numbered row by row from 1."""

    columns: int
    rows: int
    side: float
    per: Literal["utterance", "speaker", "take"] = "utterance"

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

    position: Point | None = None
    distance: float | None = None  # from the array's centre, toward `position`
    session_spread: float = 0.0
    spread: float = 0.0
    path: Point | None = None  # the talker walks this far from the position and back, again and again
    facing_deg: float | None = None  # anticlockwise from x; without it a `directivity` faces the array
    areas: Areas | None = None
    positions: tuple[Point, ...] = ()  # in the place of `position`: dealt out to the sets, one for a speaker
    directivity: Directivity = "omni"
    turn_deg: float = 0.0  # the largest turn from there, drawn for each pose
    sway: float = 0.0  # the talker sways to and fro over this length, within an utterance
    spl_db: float | None = None  # the level 1 m ahead, without the room

    def __post_init__(self) -> None:
        _not_negative(self, "session_spread", "spread")
        require(self.distance is None or self.distance > 0, "distance", "must be above 0.")
        require(self.position is not None or bool(self.positions), "position", "give a position, or positions.")
        require(not (self.positions and self.areas), "positions", "areas lie around one position. Keep one of them.")
        enough = not self.positions or len(self.positions) >= 3
        require(enough, "positions", "test, training and development sets need one each.")
        require(0 <= self.turn_deg <= 180, "turn_deg", "must be from 0 to 180.")
        require(not self.turn_deg or self.directivity != "omni", "turn_deg", "needs a directivity, such as head.")
        require(0 <= self.sway <= 0.2, "sway", "must be from 0 to 0.2 m. Give a longer move as a path.")
        require(not (self.sway and self.path), "sway", "a talker sways or walks a path. Set one of them to null or 0.")
        _require_level(self.spl_db)


@dataclass(frozen=True)
class Noise:
    """A point source at `position`, or else a diffuse field. `sensor` is each microphone's own hiss."""

    sound: Literal["white", "pink", "brown", "talker", "neighbour", "babble", "sensor"] = "pink"
    position: Point | None = None
    path: Point | None = None
    level_db: float = 0.0  # at the microphones, against the other sources
    file: str | None = None  # a recording, in the place of `sound`
    octave_db: tuple[float, ...] = ()  # an equaliser for its sound
    directivity: Directivity = "omni"  # of a point source, which faces the array
    spl_db: float | None = None  # in the place of `level_db`: 1 m from a point, or else at the microphones

    def __post_init__(self) -> None:
        require(abs(self.level_db) <= 200, "level_db", "must lie within 200 dB of 0.")
        require(self.position is not None or self.path is None, "path", "a path needs a position to start at.")
        require(self.position is not None or self.directivity == "omni", "directivity", "needs a position.")
        _require_octaves(self.octave_db)
        require(not (self.file and self.sound == "sensor"), "file", "the hiss of a sensor is always white noise.")
        require(self.spl_db is None or not self.level_db, "level_db", "give spl_db or level_db, not both.")
        _require_level(self.spl_db)


def bearing_deg(origin: Point, target: Point) -> float:
    """The azimuth, anticlockwise from x, at which `target` lies from `origin`."""
    return math.degrees(math.atan2(target[1] - origin[1], target[0] - origin[0]))


def at_distance(position: Point, centre: Point, distance: float | None) -> Point:
    """The point that lies `distance` from `centre` toward `position`. With no distance, it is `position`."""
    share = 1.0 if distance is None else distance / max(math.dist(position, centre), 1e-9)
    x, y, z = (origin + share * (target - origin) for target, origin in zip(position, centre, strict=True))
    return x, y, z


def ends(position: Point, path: Point | None) -> list[Point]:
    """Where a source starts and, if it moves by `path`, where it turns back."""
    x, y, z = position
    return [position] if path is None else [position, (x + path[0], y + path[1], z + path[2])]
