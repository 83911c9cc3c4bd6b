"""The kinds of condition, as the configuration gives them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar, Literal

from farfield.arrays import SPEED_OF_SOUND
from farfield.limits import MAX_IMAGE_BYTES
from farfield.room.geometry import Array, Noise, Point, Talker, at_distance, ends
from farfield.room.materials import OCTAVES_HZ, absorptions
from farfield.room.meeting import Meeting
from farfield.settings.geometry_file import geometry_fault
from farfield.settings.parsing import require

WALL_CLEARANCE = 0.01
WALLS = ("west", "east", "south", "north", "floor", "ceiling")  # x = 0, x = size, y = 0, y = size
_SOURCE_CLEARANCE = 0.05
_IMAGES = ("speech_image", "noise_image")
_ORDER_SHARE = 0.6  # of the order that reaches 60 dB of decay; the decay that is measured hardly changes
_LEAST_SPECULAR_SHARE = 0.05  # of an image's energy, where walls scatter
_MOST_SPECULAR_ORDER = 15

Range = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Condition:
    """`offers` names what a kind knows beyond the audio, and `simulator` the class that makes the audio."""

    kind: ClassVar[str] = "clean"
    simulator: ClassVar[str] = ""

    summary: str = ""
    seed: str = ""  # names its random draws; by default that of the condition it is `like`, or its own name
    enrolment: str | None = None  # the condition of the enrolment speech, if it is another one

    @property
    def offers(self) -> set[str]:
        """Which of the needs of steps it can meet, beside the `geometry`."""
        return set()

    @property
    def microphone_places(self) -> list[Point]:
        """The array's geometry, where it is known."""
        return []

    @property
    def has_meetings(self) -> bool:
        """Whether its recordings are of several talkers, and its utterances their true turns."""
        return False


@dataclass(frozen=True, kw_only=True)
class Noisy(Condition):
    """A condition whose sources of noise are mixed in at an SNR."""

    snr_db: float | None = None  # none is no noise
    snr_spread_db: float = 0.0  # each utterance's SNR is drawn from this far on either side
    noise: tuple[Noise, ...] = (Noise(),)
    meeting: Meeting | None = None

    def __post_init__(self) -> None:
        require(abs(self.snr_db or 0) <= 200, "snr_db", "must lie within 200 dB of 0.")
        require(0 <= self.snr_spread_db <= 100, "snr_spread_db", "must be from 0 to 100.")
        require(bool(self.noise) or self.snr_db is None, "noise", "an SNR needs at least one source of noise.")
        levels = [noise.spl_db is not None for noise in self.noise]
        if self.has_source_levels:
            require(self.snr_db is None, "snr_db", "the talker's spl_db decides the SNR. Set one of them to null.")
            require(all(levels), "noise", "the talker has an spl_db, so every source of noise needs one too.")
        else:
            require(not any(levels), "noise", "spl_db needs a room whose talker has an spl_db too.")

    @property
    def has_meetings(self) -> bool:
        return self.meeting is not None

    @property
    def has_source_levels(self) -> bool:
        """Whether levels are set at the sources, so that the SNR follows from where they are."""
        return False

    @property
    def heard_noises(self) -> tuple[Noise, ...]:
        return self.noise if self.snr_db is not None or self.has_source_levels else ()


@dataclass(frozen=True, kw_only=True)
class Room(Noisy):
    """A shoebox. Each speaker takes one of `seats`, and each utterance one of that seat's `poses`."""

    kind = "room"
    simulator = "farfield.room.shoebox:ShoeboxSimulator"

    size: Point
    t60: float
    array: Array
    talker: Talker
    seats: int = 12
    poses: int = 4
    lead_in: float = 0.0  # seconds of noise before the speech
    walls: dict[str, tuple[float, ...] | str] = field(default_factory=dict)  # absorptions, scaled to the T60
    octave_t60: tuple[float, ...] = ()  # scaled likewise
    scattering: float = 0.0  # the share of a reflection's energy that is not specular
    air: bool = False  # whether the air absorbs
    equalised: bool = False  # whether the talker's responses lose their colour, and keep only their decay

    def __post_init__(self) -> None:
        super().__post_init__()
        require(min(self.size) >= 0.5, "size", "each side must be at least 0.5 m.")
        require(max(self.size) <= 100, "size", f"{max(self.size):g} m is too long. Give metres, not centimetres.")
        require(self.t60 >= 0, "t60", "cannot be negative.")
        require(self.t60 <= 10, "t60", f"{self.t60:g} s is too long. Give seconds, such as {self.t60 / 1000:g}.")
        require(0 <= self.lead_in <= 60, "lead_in", "must be from 0 to 60 seconds.")
        require(self.seats >= 1, "seats", "must be at least 1.")
        require(self.poses >= 1, "poses", "must be at least 1.")
        require(not self.walls or set(self.walls) == set(WALLS), "walls", f"give all of {', '.join(WALLS)}.")
        for wall in self.walls.values():
            absorptions(wall)
        fitting = len(self.octave_t60) == len(OCTAVES_HZ) and min(self.octave_t60) > 0
        require(not self.octave_t60 or fitting, "octave_t60", "give 7 times in seconds, for 125 Hz to 8 kHz.")
        require(0 <= self.scattering < 1, "scattering", "must be from 0 to under 1. A furnished room has about 0.3.")
        image_bytes = 4 / 3 * self.image_order**3 * (130 + 26 * self.array.channels)
        require(
            image_bytes <= MAX_IMAGE_BYTES,
            "t60",
            f"{self.t60:g} s in a room this small needs {image_bytes / 1e9:.1f} GB. Lower it or enlarge the room.",
        )
        if self.meeting:
            require(
                not (self.talker.areas or self.talker.path), "meeting", "its talkers sit: they have no areas or path."
            )
            are_points = not any(isinstance(seat, str) for seat in self.meeting.seats)
            require(are_points, "meeting", "the seats of a simulated room are positions, such as [2, 3, 1.2].")
        self._check_places()

    def _check_places(self) -> None:
        """Wherever their spreads take them, all must stay in the room, and sources clear of the microphones."""
        microphones = self.array.microphones
        array_spread = self.array.session_spread + self.array.spread
        for number, position in enumerate(microphones, 1):
            self._require_inside("array", f"microphone {number}", position, array_spread)
        for key, name, position, spread in self._sources():
            self._require_inside(key, name, position, spread)
            for number, microphone in enumerate(microphones, 1):
                gaps = [max(abs(a - b) - spread - array_spread, 0) for a, b in zip(position, microphone, strict=True)]
                require(
                    math.hypot(*gaps) >= _SOURCE_CLEARANCE,
                    key,
                    f"{name} can come within {_SOURCE_CLEARANCE} m of microphone {number}. Move them apart.",
                )

    def _sources(self) -> Iterator[tuple[str, str, Point, float]]:
        """For both ends of each source's path: its key in the configuration, a name, the position and its spread."""
        talker_spread = self.talker.session_spread + self.talker.spread + self.talker.sway / 2
        for place in self.talker_places:
            for end in ends(place, self.talker.path):
                yield "talker", "the talker", end, talker_spread
        for number, seat in enumerate(self.meeting.seats if self.meeting else (), 1):
            if not isinstance(seat, str):
                yield "meeting", f"seat {number}", seat, self.talker.sway / 2
        for noise in self.heard_noises:
            if noise.position:
                for end in ends(noise.position, noise.path):
                    yield "noise", "a source", end, 0.0

    def _require_inside(self, key: str, name: str, position: Point, spread: float) -> None:
        margin = spread + WALL_CLEARANCE
        inside = all(margin <= x <= side - margin for x, side in zip(position, self.size, strict=True))
        place = ", ".join(f"{x:g}" for x in position) + (f"; moving by up to {spread:g}" if spread else "")
        room = " x ".join(f"{side:g}" for side in self.size)
        require(inside, key, f"{name} at ({place}) is outside the room of {room} m, or on a wall.")

    @property
    def has_source_levels(self) -> bool:
        return self.talker.spl_db is not None

    @property
    def talker_places(self) -> list[Point]:
        """The talker's nominal position, each of its `positions`, or the centre of each area."""
        talker = self.talker
        given = talker.positions or (talker.position,)
        places = [at_distance(position, self.array.centre, talker.distance) for position in given if position]
        return talker.areas.centres(places[0]) if talker.areas else places

    @property
    def volume(self) -> float:
        return math.prod(self.size)

    @property
    def mean_free_path(self) -> float:
        """The metres between two reflections: 4 volume / surface."""
        return 2 / sum(1 / side for side in self.size)

    @property
    def image_order(self) -> int:
        """How many reflections the image method follows."""
        if self.scattering and self.t60:
            return min(math.ceil(math.log(_LEAST_SPECULAR_SHARE, 1 - self.scattering)), _MOST_SPECULAR_ORDER)
        x, y, z = self.size
        metres_a_reflection = min(a * b / math.hypot(a, b) for a, b in ((x, y), (y, z), (x, z)))
        order = math.ceil(_ORDER_SHARE * SPEED_OF_SOUND * self.t60 / metres_a_reflection)
        return max(order, 6) if self.t60 else 0

    @property
    def offers(self) -> set[str]:
        images = set() if self.has_meetings else {*_IMAGES, "talker_position"}
        return images | ({"responses", "position"} if self.talker.areas else {"responses"})

    @property
    def microphone_places(self) -> list[Point]:
        return self.array.geometry


@dataclass(frozen=True, kw_only=True)
class Measured(Noisy):
    """Audio files of impulse responses, one for each source position. Patterns are relative to `folder`.

    Noise comes from the `noises` files or, without them, from other talkers' places. If the `array` is
    described and there are no `noises`, it is a diffuse field.
    """

    kind = "measured"
    simulator = "farfield.room.measured:MeasuredSimulator"

    folder: str | None = None  # none is the copy of `collection` in `rir_dir`, or its download
    collection: Literal["r3vival", "r3vival-soft", "reverb"] = "r3vival"
    talkers: str = "*"
    noises: str | None = None
    channels: int | None = None  # the first so many
    array: Array | None = None
    test_only: bool = False  # every file goes to the test set
    in_order: bool = False  # the files are dealt out by name, as a room's `positions` are by their order

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.channels is None or self.channels >= 1, "channels", "must be at least 1.")
        are_names = not self.meeting or all(isinstance(seat, str) for seat in self.meeting.seats)
        require(not self.meeting or self.meeting.poses == 1, "meeting", "a measured seat has only one of its poses.")
        require(are_names, "meeting", "the seats of a measured room are parts of file names, such as S030-150.")

    @property
    def offers(self) -> set[str]:
        return {"responses"} if self.has_meetings else {"responses", *_IMAGES}

    @property
    def microphone_places(self) -> list[Point]:
        return self.array.geometry[: self.channels] if self.array else []


@dataclass(frozen=True, kw_only=True)
class RandomRooms(Condition):
    """A room, an array and noises drawn for each speaker, as training data."""

    kind = "random"
    simulator = "farfield.room.random_rooms:RandomSimulator"

    t60: Range = (0.15, 0.8)
    snr_db: Range = (8.0, 25.0)
    distance: Range = (0.5, 4.0)
    channels: tuple[int, int] = (2, 8)
    speed: float = 1.0
    realistic: bool = False  # with materials, scattering, directivity, unequal microphones and sway

    def __post_init__(self) -> None:
        require(0 < self.t60[0] <= self.t60[1] <= 1.2, "t60", "give a range within 1.2 seconds.")
        require(0.3 <= self.distance[0] <= self.distance[1], "distance", "give a range from at least 0.3 m.")
        require(1 <= self.channels[0] <= self.channels[1] <= 16, "channels", "give a range within 1 to 16.")
        require(0.5 <= self.speed <= 2, "speed", "must be from 0.5 to 2.")


@dataclass(frozen=True, kw_only=True)
class Speed(Condition):
    """The same speech played faster or slower, as training data."""

    kind = "speed"
    simulator = "farfield.room.simulator:SpeedSimulator"

    speed: float

    def __post_init__(self) -> None:
        require(0.5 <= self.speed <= 2, "speed", "must be from 0.5 to 2.")


@dataclass(frozen=True, kw_only=True)
class Varying(Condition):
    """White noise of swinging energy, and a channel that fades in and out (Zhao, Wang and Yen, 2001)."""

    kind = "varying"
    simulator = "farfield.room.varying:VaryingSimulator"

    snr_db: float = 15.0  # midway through the swing
    swing_db: float = 10.0
    noise_hz: float = 1.0  # the channel changes half as fast
    channel: Literal["fading", "none"] = "fading"
    lead_in: float = 0.1
    depth: float = 1.0  # scales the channel's gains in dB
    rate: int | None = None  # at which it is all done, if lower than the corpus's

    def __post_init__(self) -> None:
        require(abs(self.snr_db) <= 200, "snr_db", "must lie within 200 dB of 0.")
        require(0 <= self.depth <= 4, "depth", "must be from 0 to 4.")
        require(self.rate is None or self.rate >= 4000, "rate", "must be at least 4000.")
        require(0 <= self.swing_db <= 100, "swing_db", "must be from 0 to 100.")
        require(0 <= self.lead_in <= 60, "lead_in", "must be from 0 to 60 seconds.")

    @property
    def offers(self) -> set[str]:
        return {"truth"}


@dataclass(frozen=True)
class RecordedSets:
    """A data dir for each set that there is."""

    train: str | None = None
    dev: str | None = None
    test: str | None = None


@dataclass(frozen=True, kw_only=True)
class Recorded(Condition):
    """Real recordings with transcripts, in the place of the corpus's sets. A single data dir is the test set.

    Or else they are one kind of the `recordings` of a built-in `corpus`.
    """

    kind = "recorded"

    data: str | RecordedSets | None = None
    corpus: str = ""
    recordings: str = ""
    channels: tuple[int, ...] = ()  # counted from 1
    meetings: bool = False
    geometry: tuple[Point, ...] = ()  # the place of each channel of the files, in metres

    def __post_init__(self) -> None:
        require((self.data is None) == bool(self.corpus), "data", "give either data, or a built-in corpus.")
        require(min(self.channels, default=1) >= 1, "channels", "channels are counted from 1.")
        fault = geometry_fault([list(point) for point in self.geometry]) if self.geometry else None
        require(not fault, "geometry", fault or "")

    @property
    def has_meetings(self) -> bool:
        return self.meetings

    @property
    def microphone_places(self) -> list[Point]:
        return list(self.geometry)


KINDS: dict[str, type[Condition]] = {
    kind.kind: kind for kind in (Condition, Room, Measured, RandomRooms, Speed, Varying, Recorded)
}
