"""Rooms, arrays and noises drawn at random, for multi-condition training."""

import math
from functools import lru_cache

import numpy as np

from farfield.arrays import Audio
from farfield.io.settings import SettingError
from farfield.room.conditions import RandomRooms, Room
from farfield.room.geometry import Array, Noise, Point, Talker
from farfield.room.images import Images
from farfield.room.recorder import Recorder, Site, Take, at_speed
from farfield.room.shoebox import ShoeboxRecorder
from farfield.seeds import generator, seed

_ROOMS = 200  # so that the cost of simulating them does not grow with the corpus
_MARGIN = 0.4


class RandomRecorder(Recorder[RandomRooms]):
    def __init__(self, condition: RandomRooms, site: Site) -> None:
        super().__init__(condition, site)
        self._recorder = lru_cache(maxsize=1)(self._new_recorder)

    def _new_recorder(self, number: int) -> ShoeboxRecorder:
        room = draw_room(self.condition, generator(self.site.name, self.site.group, "room", number))
        return ShoeboxRecorder(room, self.site, Images(room, self.site.rate, self.site.cache, rounds=1))

    def record(self, clean: Audio, key: str, speaker: str) -> Take:
        recorder = self._recorder(seed(self.site.name, speaker) % _ROOMS)
        return recorder.record(at_speed(clean, self.condition.speed), key, speaker)


def draw_room(ranges: RandomRooms, chance: np.random.Generator) -> Room:
    while True:
        try:
            return _candidate(ranges, chance)
        except SettingError:
            continue


def _candidate(ranges: RandomRooms, chance: np.random.Generator) -> Room:
    t60 = float(chance.uniform(*ranges.t60))
    # Larger rooms ring for longer.
    x, y, z = (chance.uniform([3.0, 2.5, 2.4], [6.0, 5.0, 3.2]) + t60 * np.array([4.0, 3.0, 0.8])).tolist()

    def place(low: float, high: float) -> Point:
        px, py, pz = chance.uniform([_MARGIN, _MARGIN, low], [x - _MARGIN, y - _MARGIN, high]).tolist()
        return px, py, pz

    array = Array(
        place(0.7, 1.8),
        "line" if chance.random() < 0.5 else "circle",
        int(chance.integers(ranges.channels[0], ranges.channels[1] + 1)),
        spacing=float(chance.uniform(0.03, 0.12)),
        radius=float(chance.uniform(0.04, 0.15)),
        angle_deg=float(chance.uniform(0, 360)),
        gain_spread_db=2.0,
    )
    distance = min(float(chance.uniform(*ranges.distance)), 0.6 * math.hypot(x, y))
    sounds = ("white", "pink", "pink", "brown", "babble")
    first, second = (sounds[index] for index in chance.integers(len(sounds), size=2))
    noise = (
        Noise(first, place(0.3, 2.0)),  # type: ignore[arg-type]
        Noise(second, level_db=float(chance.uniform(-12, 6))),  # type: ignore[arg-type]
        Noise("sensor", level_db=float(chance.uniform(-30, -12))),
    )
    return Room(
        size=(x, y, z),
        t60=t60,
        array=array,
        talker=Talker(place(1.1, 1.8), distance),
        snr_db=float(chance.uniform(*ranges.snr_db)),
        snr_spread_db=2.0,
        noise=noise,
        seats=1,
        poses=1,
    )
