"""Rooms, arrays and noises drawn at random, for multi-condition training."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from farfield.arrays import Audio
from farfield.errors import InputError
from farfield.room.conditions import WALLS, RandomRooms, Room
from farfield.room.context import Context
from farfield.room.geometry import Array, Noise, Point, Talker
from farfield.room.images import Images
from farfield.room.shoebox import ShoeboxSimulator
from farfield.room.simulator import Mixture, Simulator, at_speed
from farfield.seeds import generator, seed
from farfield.settings.parsing import SettingError

_ROOMS = 200  # so that the cost of simulating them does not grow with the corpus
_MARGIN = 0.4
_TRIES = 10_000
_SIDES = ("plasterboard", "brickwork", "glass_window", "wooden_lining", "wood_16mm", "curtains_cotton_0.33")
_MATERIALS = dict.fromkeys(WALLS, _SIDES) | {
    "floor": ("linoleum_on_concrete", "audience_floor", "carpet_thin", "carpet_hairy"),
    "ceiling": ("ceiling_plasterboard", "rough_concrete", "ceiling_fissured_tile"),
}


class RandomSimulator(Simulator[RandomRooms]):
    """Each speaker is in one of `_ROOMS` rooms, which are drawn when they are first needed.

    A room has one pose, whose responses are kept, so speakers may come in any order.
    """

    def __init__(self, condition: RandomRooms, context: Context) -> None:
        super().__init__(condition, context)
        self._room = cache(self._new_room)

    def _new_room(self, number: int) -> tuple[ShoeboxSimulator, Images]:
        room = draw_room(self.condition, generator(self.context.name, self.context.group, "room", number))
        images = Images(room, self.context.rate, self.context.cache, rounds=1)
        return ShoeboxSimulator(room, self.context, images), images

    def record(self, clean: Audio, key: str, speaker: str) -> Mixture:
        simulator, images = self._room(seed(self.context.name, speaker) % _ROOMS)
        mixture = simulator.record(at_speed(clean, self.condition.speed), key, speaker)
        images.free_memory()
        return mixture


def draw_room(ranges: RandomRooms, rng: np.random.Generator) -> Room:
    """Draw rooms until one passes the checks of `Room`."""
    for _ in range(_TRIES):
        try:
            room = _candidate(ranges, rng)
            return _made_realistic(room, rng) if ranges.realistic else room
        except SettingError:
            continue
    raise InputError("No random room fits these ranges. Give a shorter distance.")


def _made_realistic(room: Room, rng: np.random.Generator) -> Room:
    """The room with materials, a source that is loudest ahead, and microphones as they are made."""
    is_person = rng.random() < 0.75
    talker = replace(room.talker, directivity="head", turn_deg=120.0, sway=0.01)
    # Where the T60 falls with frequency, it does so by this factor for each octave above 500 Hz.
    slope = rng.uniform(0.75, 1.0)
    return replace(
        room,
        walls={wall: str(rng.choice(names)) for wall, names in _MATERIALS.items()},
        octave_t60=tuple(float(slope ** max(octave - 2, 0) * rng.uniform(0.9, 1.1)) for octave in range(7)),
        scattering=float(rng.uniform(0.2, 0.5)),
        air=True,
        talker=talker if is_person else replace(room.talker, directivity="loudspeaker", turn_deg=30.0),
        array=replace(room.array, ripple_db=1.0, phase_spread_deg=3.0),
    )


def _candidate(ranges: RandomRooms, rng: np.random.Generator) -> Room:
    t60 = float(rng.uniform(*ranges.t60))
    # Larger rooms ring for longer.
    x, y, z = (rng.uniform([3.0, 2.5, 2.4], [6.0, 5.0, 3.2]) + t60 * np.array([4.0, 3.0, 0.8])).tolist()

    def place(low: float, high: float) -> Point:
        px, py, pz = rng.uniform([_MARGIN, _MARGIN, low], [x - _MARGIN, y - _MARGIN, high]).tolist()
        return px, py, pz

    array = Array(
        place(0.7, 1.8),
        "line" if rng.random() < 0.5 else "circle",
        int(rng.integers(ranges.channels[0], ranges.channels[1] + 1)),
        spacing=float(rng.uniform(0.03, 0.12)),
        radius=float(rng.uniform(0.04, 0.15)),
        angle_deg=float(rng.uniform(0, 360)),
        gain_spread_db=2.0,
    )
    distance = min(float(rng.uniform(*ranges.distance)), 0.6 * math.hypot(x, y))
    sounds = ("white", "pink", "pink", "brown", "babble")
    point_sound, diffuse_sound = (sounds[index] for index in rng.integers(len(sounds), size=2))
    noise = (
        Noise(point_sound, place(0.3, 2.0)),  # type: ignore[arg-type]
        Noise(diffuse_sound, level_db=float(rng.uniform(-12, 6))),  # type: ignore[arg-type]
        Noise("sensor", level_db=float(rng.uniform(-30, -12))),
    )
    return Room(
        size=(x, y, z),
        t60=t60,
        array=array,
        talker=Talker(place(1.1, 1.8), distance),
        snr_db=float(rng.uniform(*ranges.snr_db)),
        snr_spread_db=2.0,
        noise=noise,
        seats=1,
        poses=1,
    )
