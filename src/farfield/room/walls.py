"""The absorption of a room's walls, as exponents -ln(1 - absorption), and the decay that follows from it."""

import math

import numpy as np

from farfield.arrays import SPEED_OF_SOUND, Floats
from farfield.room.conditions import WALLS, Room
from farfield.room.materials import OCTAVES_HZ, absorptions, air_absorption

_DECAY_OF_60_DB = 6 * math.log(10)


def eyring_exponent(room: Room) -> float:
    """The exponent of equal walls by Eyring's formula: 24 ln(10) volume / (speed of sound * surface * T60)."""
    x, y, z = room.size
    return 24 * math.log(10) * x * y * z / (SPEED_OF_SOUND * 2 * (x * y + y * z + x * z) * room.t60)


def wall_exponents(room: Room, mean_exponent: float) -> dict[str, Floats]:
    """Each wall's exponents (octaves,), all scaled together to this mean.

    `walls` says how the walls differ. `octave_t60`, where it is given, says how the octaves do.
    """
    walls = room.walls or dict.fromkeys(WALLS, (0.5,) * len(OCTAVES_HZ))
    exponents = {name: -np.log1p(-np.array(absorptions(wall))) for name, wall in walls.items()}
    if room.octave_t60 and room.t60:
        t60s = np.array(room.octave_t60) * room.t60 / np.mean(room.octave_t60)
        loss_a_metre = _DECAY_OF_60_DB / (SPEED_OF_SOUND * t60s)
        at_walls = np.maximum(loss_a_metre - _air(room), 0.1 * loss_a_metre)
        correction = at_walls / _mean_over_surface(room, exponents)
        exponents = {name: values * correction for name, values in exponents.items()}
    scale = mean_exponent / np.mean(list(exponents.values()))
    return {name: scale * values for name, values in exponents.items()}


def decay_rates(room: Room, exponents: dict[str, Floats]) -> Floats:
    """δ (octaves,), where the energy of a diffuse field falls by exp(-δ) every second."""
    return SPEED_OF_SOUND * (_mean_over_surface(room, exponents) / room.mean_free_path + _air(room))


def _air(room: Room) -> Floats:
    return np.array(air_absorption()) if room.air else np.zeros(len(OCTAVES_HZ))


def _mean_over_surface(room: Room, exponents: dict[str, Floats]) -> Floats:
    x, y, z = room.size
    areas = np.repeat([y * z, x * z, x * y], 2)
    return np.asarray(np.average([exponents[wall] for wall in WALLS], axis=0, weights=areas))
