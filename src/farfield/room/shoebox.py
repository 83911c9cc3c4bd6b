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
    talker: Floats
    microphones: Floats
    scene: Scene
    measured_t60: float


class ShoeboxSimulator(Simulator[Room]):
    def __init__(self, condition: Room, context: Context, images: Images | None = None) -> None:
        super().__init__(condition, context)
        self._images = images or Images(condition, context.rate, context.cache)
        self._mixing = diffuse_mixing(np.array(condition.array.microphones), context.rate)
        self._pose = lru_cache(maxsize=max(condition.poses, len(condition.talker_places)))(self._draw_pose)

    def record(self, clean: Audio, key: str, speaker: str) -> Mixture:
        room, name = self.condition, self.context.name
        rng = generator(name, "utterance", key)
        areas = room.talker.areas
        area = seed(name, "area", speaker if areas and areas.per == "speaker" else key) % len(room.talker_places)
        area = area if self.context.area is None else self.context.area
        pose = self._pose(area, seed(name, "seat", speaker) % room.seats, int(rng.integers(room.poses)))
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
        seated = generator(context.name, context.group, "seat", area, seat).uniform(-1, 1, (2, 3))
        moved = generator(context.name, context.group, "pose", area, seat, index).uniform(-1, 1, (2, 3))
        # Noise sources stay where they are, so an array that never moves needs their responses only once.
        shift = seated[1] * array.session_spread + moved[1] * array.spread
        microphones = np.array(array.microphones) + shift
        place = room.talker_places[area] + seated[0] * talker.session_spread + moved[0] * talker.spread
        if not talker.areas:
            place = at_distance(tuple(place), tuple(array.centre + shift), talker.distance)
        position = np.clip(place, WALL_CLEARANCE, np.array(room.size) - WALL_CLEARANCE)
        own = self._along(position, talker.path, microphones, talker.facing_deg)
        noises = [
            (noise, self._along(np.array(noise.position), noise.path, microphones) if noise.position else [])
            for noise in (room.noise if room.snr_db is not None else ())
        ]
        gains_db = generator(context.name, "gains").uniform(-1, 1, len(microphones)) * array.gain_spread_db
        scene = Scene(own, noises, room.t60, self._mixing, gains_db, room.lead_in)
        return _Pose(position, microphones, scene, measure_t60(own[0], context.rate) if room.t60 else 0.0)

    def _along(
        self, start: Floats, path: Point | None, microphones: Floats, facing_deg: float | None = None
    ) -> list[Floats]:
        way = np.array(path or (0.0, 0.0, 0.0))
        shares = np.linspace(0, 1, 1 + round(float(np.linalg.norm(way)) / PATH_STEP))
        return [self._images.responses(start + share * way, microphones, facing_deg) for share in shares]
