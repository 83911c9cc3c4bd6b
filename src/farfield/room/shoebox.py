"""Recordings in a simulated room: where talker and array are for each utterance."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from farfield.arrays import Audio, Floats
from farfield.room.conditions import WALL_CLEARANCE, Room
from farfield.room.decay import measure_t60
from farfield.room.geometry import Point, at_distance
from farfield.room.images import Images
from farfield.room.mixing import PATH_STEP, Scene, draw_snr_db, mix
from farfield.room.noise import diffuse_mixing
from farfield.room.simulator import Context, Mixture, Simulator
from farfield.seeds import generator, seed


@dataclass(frozen=True, eq=False)
class _Pose:
    """One placement of the talker (3,) and the microphones (channels, 3), with the impulse responses between them."""

    talker: Floats
    microphones: Floats
    scene: Scene
    measured_t60: float


class ShoeboxSimulator(Simulator[Room]):
    """The speaker decides the seat, and the utterance which of that seat's poses is taken."""

    def __init__(self, condition: Room, context: Context, images: Images | None = None) -> None:
        super().__init__(condition, context)
        self._images = images or Images(condition, context.rate, context.cache)
        self._mixing = diffuse_mixing(np.array(condition.array.microphones), context.rate)
        self._pose = lru_cache(maxsize=max(condition.poses, len(condition.talker_places)))(self._draw_pose)

    def record(self, clean: Audio, key: str, speaker: str) -> Mixture:
        room, name = self.condition, self.context.name
        rng = generator(name, "utterance", key)
        areas = room.talker.areas
        area = self.context.area
        if area is None:
            area_owner = speaker if areas and areas.per == "speaker" else key
            area = seed(name, "area", area_owner) % len(room.talker_places)
        seat = seed(name, "seat", speaker) % room.seats
        pose = self._pose(area, seat, int(rng.integers(room.poses)))
        snr_db = draw_snr_db(room, rng)
        truth = {
            "talker": pose.talker.round(4).tolist(),
            "microphones": pose.microphones.round(4).tolist(),
            "t60": round(pose.measured_t60, 3),
            "snr_db": snr_db,
        }
        return Mixture(mix(clean, pose.scene, snr_db, self.context, rng), truth, str(area + 1) if areas else None)

    def responses(self) -> Iterator[Floats]:
        areas = len(self.condition.talker_places)
        return (self._pose(seat % areas, seat, 0).scene.talker[0] for seat in range(self.condition.seats))

    def _draw_pose(self, area: int, seat: int, index: int) -> _Pose:
        room, context = self.condition, self.context
        talker, array = room.talker, room.array
        seat_rng = generator(context.name, context.group, "seat", area, seat)
        pose_rng = generator(context.name, context.group, "pose", area, seat, index)
        talker_seat, array_seat = seat_rng.uniform(-1, 1, (2, 3))
        talker_move, array_move = pose_rng.uniform(-1, 1, (2, 3))
        # Noise sources stay where they are, so an array that never moves needs their responses only once.
        shift = array_seat * array.session_spread + array_move * array.spread
        microphones = np.array(array.microphones) + shift
        place = room.talker_places[area] + talker_seat * talker.session_spread + talker_move * talker.spread
        if not talker.areas:
            place = at_distance(tuple(place), tuple(array.centre + shift), talker.distance)
        position = np.clip(place, WALL_CLEARANCE, np.array(room.size) - WALL_CLEARANCE)
        talker_rirs = self._along(position, talker.path, microphones, talker.facing_deg)
        noises = []
        if room.snr_db is not None:
            for noise in room.noise:
                rirs = self._along(np.array(noise.position), noise.path, microphones) if noise.position else []
                noises.append((noise, rirs))
        gains_db = generator(context.name, "gains").uniform(-1, 1, len(microphones)) * array.gain_spread_db
        scene = Scene(talker_rirs, noises, room.t60, self._mixing, gains_db, room.lead_in)
        return _Pose(position, microphones, scene, measure_t60(talker_rirs[0], context.rate) if room.t60 else 0.0)

    def _along(
        self, start: Floats, path: Point | None, microphones: Floats, facing_deg: float | None = None
    ) -> list[Floats]:
        """Impulse responses (channels, taps) from every `PATH_STEP` of a source's path, or from its one position."""
        displacement = np.array(path or (0.0, 0.0, 0.0))
        shares = np.linspace(0, 1, 1 + round(float(np.linalg.norm(displacement)) / PATH_STEP))
        return [self._images.responses(start + share * displacement, microphones, facing_deg) for share in shares]
