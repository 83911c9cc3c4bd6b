"""How the gain of a source or a microphone depends on direction."""

import numpy as np

from farfield.arrays import Floats
from farfield.room.geometry import Array, Directivity

# How much weaker a source is behind than in front, in dB, in each octave from 125 Hz to 8 kHz.
_FRONT_TO_BACK_DB = {
    "omni": (0, 0, 0, 0, 0, 0, 0),
    "head": (2, 4, 5, 7, 13, 17, 22),  # round figures, for a directivity index that rises from 1 to 7 dB
    "loudspeaker": (0, 1, 4, 10, 25, 29, 35),  # a small studio monitor, fitted to the condition lab-hard
}
# p of the cardioid family, whose gain is p + (1 - p) cos(angle).
OMNI_SHARES = {"omni": 1.0, "subcardioid": 0.75, "cardioid": 0.5, "hypercardioid": 0.25, "figure-eight": 0.0}


def level_axis(azimuth_deg: float) -> Floats:
    """The horizontal unit vector (3,) at an angle anticlockwise from x."""
    return np.array([np.cos(np.radians(azimuth_deg)), np.sin(np.radians(azimuth_deg)), 0.0])


def source_gains(directivity: Directivity, facing_deg: float, directions: Floats) -> Floats:
    """The amplitude (octaves, directions) with which a source radiates along unit vectors (directions, 3).

    It is 1 straight ahead, and in dB it falls with the cosine of the angle.
    """
    backwardness = (1 - directions @ level_axis(facing_deg)) / 2
    return np.asarray(10 ** (-np.outer(_FRONT_TO_BACK_DB[directivity], backwardness) / 20))


def microphone_axes(array: Array) -> Floats:
    """Where each microphone points (channels, 3): to `facing_deg`, or else away from the centre."""
    if array.facing_deg is not None:
        return np.tile(level_axis(array.facing_deg), (array.channels, 1))
    outward = np.array(array.microphones) - array.centre
    lengths = np.linalg.norm(outward, axis=1, keepdims=True)
    return np.where(lengths > 1e-6, outward / np.maximum(lengths, 1e-6), level_axis(array.angle_deg))


def microphone_gains(array: Array, directions: Floats) -> Floats:
    """The gain (channels, directions) for sound that comes from these unit vectors (directions, 3)."""
    omni_share = OMNI_SHARES[array.pattern]
    return np.asarray(omni_share + (1 - omni_share) * microphone_axes(array) @ directions.T)


def all_directions(count: int) -> Floats:
    """Unit vectors (count, 3) that cover the sphere evenly."""
    from pyroomacoustics.doa import fibonacci_spherical_sampling

    return np.asarray(fibonacci_spherical_sampling(count).T)
