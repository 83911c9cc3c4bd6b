"""Drawing the seats of a meeting."""

import math
from collections.abc import Sequence

import numpy as np

from farfield.arrays import Floats, rfft
from farfield.errors import InputError
from farfield.room.conditions import Room
from farfield.room.decay import direct_path
from farfield.room.geometry import Point

_TRIES = 2000
_FROM_WALLS = 0.3
_BEHIND = 0.5  # metres between two seats on one bearing
_SAME_BEARING_DEG = 15.0
_UPSAMPLING = 16


def seats_around_array(room: Room, count: int, shared: bool, rng: np.random.Generator) -> list[Point]:
    """Positions at the height and about the distance of the room's talker. With `shared`, two are on one bearing."""
    (x0, y0, _), (x, y, z) = room.array.centre, room.talker_places[0]
    least_deg = min(30.0, 120 / count)
    seats: list[Point] = []
    bearings: list[complex] = []
    for _ in range(_TRIES):
        bearing = complex(np.exp(2j * np.pi * rng.random()))
        distance = math.hypot(x - x0, y - y0) * rng.uniform(0.85, 1.15)
        distances = [distance, distance + _BEHIND] if shared and not seats else [distance]
        places = [(x0 + each * bearing.real, y0 + each * bearing.imag, z) for each in distances]
        is_inside = all(
            _FROM_WALLS <= place[axis] <= room.size[axis] - _FROM_WALLS for place in places for axis in (0, 1)
        )
        if is_inside and all(abs(np.angle(bearing / other, deg=True)) >= least_deg for other in bearings):
            seats += places
            bearings.append(bearing)
        if len(seats) >= count:
            return seats[:count]
    raise InputError(f"{count} seats do not fit around the array at the talker's distance. Give the meeting's seats.")


def measured_seats(responses: Sequence[Floats], count: int, shared: bool, rng: np.random.Generator) -> list[int]:
    """Which of some responses (channels, taps) are the seats. Bearings are told by the direct sound's delays."""
    delays = np.array([_direct_delays(rirs) for rirs in responses])
    directions = delays / (np.linalg.norm(delays, axis=1, keepdims=True) + 1e-9)
    is_in_line = directions @ directions.T > math.cos(math.radians(_SAME_BEARING_DEG))
    for _ in range(_TRIES):
        seats: list[int] = []
        for candidate in rng.permutation(len(responses)).tolist():
            if is_in_line[candidate, seats].any() == (shared and len(seats) == 1):
                seats.append(candidate)
        if len(seats) >= count:
            return seats[:count]
    bearings = "two on one bearing and the others apart" if shared else "each on a bearing of its own"
    raise InputError(
        f"The {len(responses)} responses of this set give no {count} seats with {bearings}. Name the meeting's seats."
    )


def _direct_delays(rirs: Floats) -> Floats:
    """When the direct sound reaches each microphone (channels,), in samples after their mean."""
    first = max(0, direct_path(rirs) - 16)
    upsampled = np.fft.irfft(rfft(rirs[:, first : first + 64], 64), 64 * _UPSAMPLING)
    magnitudes = np.abs(upsampled)
    arrivals = (magnitudes >= 0.7 * magnitudes.max(axis=1, keepdims=True)).argmax(axis=1) / _UPSAMPLING
    return np.asarray(arrivals - arrivals.mean())
