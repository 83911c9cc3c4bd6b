"""From values by octave to values by FFT bin."""

import numpy as np

from farfield.arrays import Floats
from farfield.room.materials import OCTAVES_HZ


def octave_weights(frequencies_hz: Floats) -> Floats:
    """Weights (octaves, frequencies) that interpolate between octaves. At each frequency they sum to 1."""
    places = np.log2(np.maximum(frequencies_hz, 1))
    return np.array([np.interp(places, np.log2(OCTAVES_HZ), row) for row in np.eye(len(OCTAVES_HZ))], np.float32)
