"""Recordings in a simulated room: where talker and array are for each utterance."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from farfield.arrays import Audio, Floats
from farfield.room.conditions import WALL_CLEARANCE, Room
from farfield.room.context import Context
from farfield.room.decay import Acoustics
from farfield.room.equaliser import equalised
from farfield.room.geometry import Noise, Point, at_distance, bearing_deg, take_number
from farfield.room.images import Images, Radiation
from farfield.room.microphones import Sensitivities
from farfield.room.mixing import PATH_STEP, Scene, Source, draw_snr_db, mix
from farfield.room.noise import diffuse_mixing
from farfield.room.seating import seats_around_array
from farfield.room.simulator import Mixture, Simulator, dealt_to
from farfield.seeds import generator, seed

_SWAY_STEP = 0.01  # metres between the responses of a swaying talker: a quarter of the wavelength at 8 kHz


@dataclass(frozen=True, eq=False)
class _Pose:
    """One placement of the talker (3,) and the microphones (channels, 3), with the impulse responses between them."""

    talker: Floats
    microphones: Floats
    scene: Scene
    acoustics: dict[str, float | None]


class ShoeboxSimulator(Simulator[Room]):
    """The speaker decides the seat, and the utterance which of that seat's poses is taken."""

    def __init__(self, condition: Room, context: Context, images: Images | None = None) -> None:
        super().__init__(condition, context)
        self._images = images or Images(condition, context.rate, context.cache)
        self._mixing = diffuse_mixing(condition.array, context.rate)
        self._sensitivities = Sensitivities.drawn(condition.array, generator(context.name, "sensitivities"))
        self._places = condition.talker_places
        if condition.talker.positions:
            self._places = dealt_to(context.group, self._places)
        self._pose = lru_cache(maxsize=max(condition.poses, len(self._places)))(self._draw_pose)
        self._noises = lru_cache(maxsize=1)(self._noises_at)

    def record(self, clean: Audio, key: str, speaker: str) -> Mixture:
        room, name = self.condition, self.context.name
        rng = generator(name, "utterance", key)
        area = self._area(key, speaker)
        seat = seed(name, "seat", speaker) % room.seats
        pose = self._pose(area, seat, int(rng.integers(room.poses)))
        audio, snr_db, scene = mix(clean, pose.scene, draw_snr_db(room, rng), self.context, rng)
        truth = {
            "talker": pose.talker.round(4).tolist(),
            "microphones": pose.microphones.round(4).tolist(),
            **pose.acoustics,
            "snr_db": snr_db,
        }
        if self.context.tells_scene:
            centre = pose.microphones[0] - room.array.geometry[0]
            scene["talker_position"] = pose.talker - centre
        return Mixture(audio, truth, str(area + 1) if room.talker.areas else None, scene=scene)

    def _area(self, key: str, speaker: str) -> int:
        """Which of the talker's places an utterance is said from."""
        talker, name = self.condition.talker, self.context.name
        if self.context.area is not None:
            return self.context.area
        if talker.positions:  # drawn as a measured condition draws its file
            return seed(name, "seat", speaker) % len(self._places)
        per = talker.areas.per if talker.areas else "utterance"
        if per == "take" and (number := take_number(key)):
            return (number - 1) % len(self._places)
        return seed(name, "area", speaker if per == "speaker" else key) % len(self._places)

    def responses(self) -> Iterator[Floats]:
        areas = len(self._places)
        seats = max(self.condition.seats, areas if self.condition.talker.positions else 0)
        return (self._pose(seat % areas, seat, 0).scene.talker.responses[0] for seat in range(seats))

    def _draw_pose(self, area: int, seat: int, index: int) -> _Pose:
        room, context = self.condition, self.context
        talker, array = room.talker, room.array
        seat_rng = generator(context.name, context.group, "seat", area, seat)
        pose_rng = generator(context.name, context.group, "pose", area, seat, index)
        talker_seat, array_seat = seat_rng.uniform(-1, 1, (2, 3))
        talker_move, array_move = pose_rng.uniform(-1, 1, (2, 3))
        shift = array_seat * array.session_spread + array_move * array.spread
        microphones = np.array(array.microphones) + shift
        place = self._places[area] + talker_seat * talker.session_spread + talker_move * talker.spread
        if not talker.areas:
            place = at_distance(tuple(place), tuple(array.centre + shift), talker.distance)
        position = self._inside(place)
        scene = self._scene(position, shift, pose_rng)
        return _Pose(position, microphones, scene, self._acoustics(scene).rounded())

    def _inside(self, place: Floats) -> Floats:
        margin = WALL_CLEARANCE + self.condition.talker.sway / 2
        return np.asarray(np.clip(place, margin, np.array(self.condition.size) - margin))

    def seated(self, count: int, rng: np.random.Generator) -> tuple[list[Scene], dict[str, Any]]:
        room, meeting = self.condition, self.condition.meeting
        assert meeting is not None
        seats = meeting.seats[:count] or seats_around_array(room, count, meeting.bearings == "shared", rng)
        scenes = [self._scene(np.array(seat, float), np.zeros(3), rng) for seat in seats]
        acoustics = Acoustics.median([self._acoustics(scene) for scene in scenes])
        for seat in list(seats) * (meeting.poses - 1):
            talker_move, array_move = rng.uniform(-1, 1, (2, 3))
            position = self._inside(np.array(seat, float) + talker_move * room.talker.spread)
            scenes.append(self._scene(position, array_move * room.array.spread, rng))
        return scenes, {"seats": np.array(seats, float).round(4).tolist(), **acoustics.rounded()}

    def _acoustics(self, scene: Scene) -> Acoustics:
        acoustics = Acoustics.of(scene.talker.responses[0], self.context.rate)
        return acoustics if self.condition.t60 else replace(acoustics, t60=0.0)

    def _scene(self, position: Floats, shift: Floats, rng: np.random.Generator) -> Scene:
        """The scene with the talker at a position, and the array moved by `shift`."""
        room = self.condition
        source = self._talker_source(position, np.array(room.array.microphones) + shift, rng)
        if room.equalised:
            source = replace(source, responses=equalised(source.responses, self.context.rate))
        gains_db = generator(self.context.name, "gains").uniform(-1, 1, room.array.channels) * room.array.gain_spread_db
        noises = self._noises(tuple(shift))
        return Scene(
            source, noises, room.t60, self._mixing, gains_db, room.lead_in, self._sensitivities, room.talker.spl_db
        )

    def _talker_source(self, position: Floats, microphones: Floats, rng: np.random.Generator) -> Source:
        talker = self.condition.talker
        facing_deg = talker.facing_deg
        turn_deg, sway_angle = talker.turn_deg * rng.uniform(-1, 1), rng.uniform(0, 2 * np.pi)
        if talker.directivity != "omni":
            toward_array = bearing_deg(tuple(position), tuple(microphones.mean(axis=0)))
            facing_deg = (toward_array if facing_deg is None else facing_deg) + turn_deg
        radiation = Radiation(talker.directivity, facing_deg)
        if not talker.sway:
            return self._along(position, talker.path, microphones, radiation)
        move = talker.sway * np.array([np.cos(sway_angle), np.sin(sway_angle), 0])
        shares = np.linspace(-0.5, 0.5, 1 + math.ceil(talker.sway / _SWAY_STEP))
        return Source(
            [self._images.responses(position + share * move, microphones, radiation) for share in shares], True
        )

    def _noises_at(self, shift: Point) -> list[tuple[Noise, Source | None]]:
        """Noise sources stay where they are, so an array that never moves needs their responses only once."""
        array = self.condition.array
        microphones = np.array(array.microphones) + shift
        noises: list[tuple[Noise, Source | None]] = []
        for noise in self.condition.heard_noises:
            source = None
            if noise.position:
                facing_deg = None if noise.directivity == "omni" else bearing_deg(noise.position, array.centre)
                radiation = Radiation(noise.directivity, facing_deg)
                source = self._along(np.array(noise.position), noise.path, microphones, radiation)
            noises.append((noise, source))
        return noises

    def _along(self, start: Floats, path: Point | None, microphones: Floats, radiation: Radiation) -> Source:
        """A source with responses from every `PATH_STEP` of its path, or from its one position."""
        displacement = np.array(path or (0.0, 0.0, 0.0))
        shares = np.linspace(0, 1, 1 + round(float(np.linalg.norm(displacement)) / PATH_STEP))
        return Source(
            [self._images.responses(start + share * displacement, microphones, radiation) for share in shares]
        )
