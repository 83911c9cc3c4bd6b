"""The scattered part of a room's reverberation, as a sum of plane waves.

Real walls and furniture scatter, so after a few reflections the field is diffuse. Images alone stay specular for
ever, and pyroomacoustics' ray tracer gives each microphone a tail of its own, which has no coherence with its
neighbour's. Here every wave is a noise that leaves the source in one direction and reaches the microphones from
another. So the tails of nearby microphones, and of nearby positions of a source, are as alike as in a diffuse field.

The energy follows the statistical theory of rooms. With the direct sound's energy at 1 / distance², that which
arrives in a second is 4 π c / volume, times the decay since the sound left its source.
"""

import numpy as np

from farfield.arrays import SPEED_OF_SOUND, Complexes, Floats, fft_size
from farfield.room.conditions import Room
from farfield.room.directivity import all_directions, microphone_gains, source_gains
from farfield.room.geometry import Directivity
from farfield.room.octaves import octave_weights
from farfield.seeds import generator

_WAVES = 128
_ONSET_S = (0.003, 0.008)  # after the direct sound, over which the tail fades in


class Tail:
    """The waves of one room, for responses of `taps` samples whose time 0 is at the sample `lead`."""

    def __init__(self, room: Room, rate: int, taps: int, lead: int) -> None:
        self._room, self._rate = room, rate
        self._size = fft_size(taps)
        self._times_s = ((np.arange(taps) - lead) / rate).astype(np.float32)
        frequencies_hz = np.fft.rfftfreq(self._size, 1 / rate)
        self._wave_numbers = (2 * np.pi * frequencies_hz / SPEED_OF_SOUND).astype(np.float32)
        self._octave_weights = octave_weights(frequencies_hz)
        rng = generator("tail", room.size)
        self._arrivals = all_directions(_WAVES)
        self._departures = rng.permutation(self._arrivals)
        # Flat spectra with random phases, scaled so that the sum of the waves has a variance of 1.
        self._phases = rng.uniform(0, 2 * np.pi, (_WAVES, len(frequencies_hz))).astype(np.float32)
        self._magnitude = np.float32(np.sqrt(self._size / _WAVES))
        self._steering: dict[bytes, Complexes] = {}

    def responses(
        self, source: Floats, microphones: Floats, facing_deg: float, directivity: Directivity, decay_rates: Floats
    ) -> Floats:
        """The tails (channels, taps). In each octave, their energy falls by exp(-decay_rate) every second."""
        gains = source_gains(directivity, facing_deg, self._departures).T.astype(np.float32) @ self._octave_weights
        waves = self._magnitude * gains * _cis(self._phases + self._phase_shifts(self._departures, source))
        spectra = (self._steering_of(microphones) @ waves.T[:, :, None])[..., 0].T
        times_s = np.maximum(self._times_s, 0)
        tails = np.zeros((len(microphones), len(times_s)), np.float32)
        for weights, decay_rate in zip(self._octave_weights, decay_rates.tolist(), strict=True):
            tails += np.fft.irfft(spectra * weights, self._size)[:, : len(times_s)] * np.exp(-decay_rate / 2 * times_s)
        energy_a_sample = 4 * np.pi * SPEED_OF_SOUND / (self._room.volume * self._rate)
        return np.asarray(tails * np.sqrt(energy_a_sample * self._scattered_share(source, microphones)), np.float32)

    def _phase_shifts(self, directions: Floats, position: Floats) -> Floats:
        """(waves, bins): a wave's path is shorter by as much as a position lies along its direction."""
        return np.outer((directions @ position).astype(np.float32), self._wave_numbers)

    def _steering_of(self, microphones: Floats) -> Complexes:
        """How each microphone picks up each wave (bins, channels, waves). That of the last placement is kept."""
        key = microphones.tobytes()
        if key not in self._steering:
            gains = microphone_gains(self._room.array, self._arrivals).astype(np.float32)
            rows = [
                (_cis(self._phase_shifts(self._arrivals, microphone)) * wave_gains[:, None]).T
                for microphone, wave_gains in zip(microphones, gains, strict=False)
            ]
            self._steering = {key: np.stack(rows, axis=1)}
        return self._steering[key]

    def _scattered_share(self, source: Floats, microphones: Floats) -> Floats:
        """The share (channels, taps) of the arriving energy that the images lack, since a wall has scattered it."""
        room = self._room
        reflections = SPEED_OF_SOUND * np.maximum(self._times_s, 0) / room.mean_free_path
        specular = np.where(reflections < room.image_order, (1 - (room.scattering or 0)) ** reflections, 0)
        direct_s = np.linalg.norm(microphones - source, axis=1, keepdims=True) / SPEED_OF_SOUND
        return np.asarray((1 - specular) * np.interp(self._times_s - direct_s, _ONSET_S, (0, 1)))


def _cis(angles: Floats) -> Complexes:
    """exp(j angles), several times faster."""
    result = np.empty(angles.shape, np.complex64)
    result.real, result.imag = np.cos(angles), np.sin(angles)
    return result
