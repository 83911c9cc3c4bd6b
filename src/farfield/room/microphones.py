"""How the microphones of an array differ from each other."""

from dataclasses import dataclass

import numpy as np

from farfield.arrays import Complexes, Floats
from farfield.room.geometry import Array
from farfield.room.materials import OCTAVES_HZ
from farfield.room.octaves import octave_weights


@dataclass(frozen=True, eq=False)
class Sensitivities:
    """Each microphone's gain and phase (channels, octaves). They act on all sound, but not on its own hiss."""

    gains_db: Floats
    phases_deg: Floats

    @classmethod
    def drawn(cls, array: Array, rng: np.random.Generator) -> "Sensitivities | None":
        """Those of one array, or None if its microphones are flat and alike."""
        if not (array.gains_db or array.octave_db or array.ripple_db or array.phase_spread_deg):
            return None
        ripples, phases = rng.uniform(-1, 1, (array.channels, 2, len(OCTAVES_HZ))).transpose(1, 0, 2)
        nominal_db = np.array(array.gains_db[: array.channels] or [0.0])[:, None] + np.array(array.octave_db or [0.0])
        return cls(nominal_db + array.ripple_db * ripples, array.phase_spread_deg * phases)

    def spectra(self, size: int, rate: int) -> Complexes:
        """The frequency responses (channels, size // 2 + 1)."""
        weights = octave_weights(np.fft.rfftfreq(size, 1 / rate))
        at_octaves = 10 ** (self.gains_db / 20) * np.exp(1j * np.radians(self.phases_deg))
        return np.asarray(at_octaves.astype(np.complex64) @ weights)
