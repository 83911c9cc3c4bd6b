"""Room impulse responses by the image method (Allen and Berkley, 1979), with a measured T60."""

import math
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from farfield.arrays import Floats, fft_size, rfft
from farfield.io.archive import read_matrix, write_matrix
from farfield.room.conditions import OCTAVES_HZ, Room
from farfield.room.decay import measure_t60
from farfield.room.geometry import SPEED_OF_SOUND
from farfield.seeds import seed

_T60_TOLERANCE = 0.01  # as a share of the room's T60
_ROUNDS = 8
_OMNI_SHARE = 0.6  # of a talker's high frequencies: 14 dB less behind the head than in front
_DIRECTIVE_FROM_HZ = 1200.0


@cache
def _code_version() -> int:
    """A hash of this file's text and of pyroomacoustics' version. A change to either outdates all cached responses."""
    return seed(Path(__file__).read_text(encoding="utf-8"), version("pyroomacoustics"))


class Images:
    """The impulse responses of one room, at `rate` samples a second. With a `cache` folder, each is simulated once.

    `rounds` is the most simulations that are spent on fitting the walls' absorption to the room's T60.
    """

    def __init__(self, room: Room, rate: int, cache: Path | None, *, rounds: int = _ROUNDS) -> None:
        self.room = room
        self.rate = rate
        self.cache = cache
        self.rounds = rounds

    def responses(self, source: Floats, microphones: Floats, facing_deg: float | None = None) -> Floats:
        """The responses (channels, taps) from a source (3,) to microphones (channels, 3), with positions in metres.

        `facing_deg` is the azimuth that a talker faces. Without it, the source is omnidirectional.
        """
        return self._responses_for(self.exponent, source, microphones, facing_deg)

    @cached_property
    def exponent(self) -> float:
        """-ln(1 - absorption) at which the talker's responses have the room's T60.

        Eyring's formula gives the start. Each round simulates the room, and scales the exponent by the measured
        T60 over the wanted one. If no round is within the tolerance, the closest is taken. A single round has
        nothing to compare, so its scaled exponent is taken untested.
        """
        room = self.room
        if room.t60 == 0:
            return math.inf
        exponent = _eyring_exponent(room)
        places = room.talker_places
        source = np.array(places[len(places) // 2])
        microphones = np.array(room.array.microphones)
        # Two microphones tell the decay nearly as well as all, at a fraction of the cost.
        microphones = microphones[sorted({0, len(microphones) // 2})]
        t60_errors = {}  # relative, by the exponent that was tried
        for _ in range(self.rounds):
            responses = self._responses_for(exponent, source, microphones, room.talker.facing_deg)
            t60_ratio = measure_t60(responses, self.rate) / room.t60
            t60_errors[exponent] = abs(t60_ratio - 1)
            if t60_errors[exponent] < _T60_TOLERANCE:
                return exponent
            correction = min(max(t60_ratio, 0.5), 2.0)
            exponent = round(exponent * correction, 6)
        if self.rounds > 1:
            return min(t60_errors, key=lambda candidate: t60_errors[candidate])
        return exponent

    def _responses_for(self, exponent: float, source: Floats, microphones: Floats, facing_deg: float | None) -> Floats:
        """As `responses`, for walls with this absorption exponent. They are read from the cache, or added to it."""
        path = self._cache_path(exponent, source, microphones, facing_deg)
        if path and path.exists():
            return read_matrix(path)
        responses = self._simulated(exponent, source, microphones, None)
        if facing_deg is not None:
            directional = self._simulated(exponent, source, microphones, facing_deg)
            # A head is omnidirectional at low frequencies and casts a shadow at high ones.
            responses += _high_passed(directional - responses, self.rate)
        if path:
            write_matrix(path, responses)
        return responses

    def _cache_path(
        self, exponent: float, source: Floats, microphones: Floats, facing_deg: float | None
    ) -> Path | None:
        """A file that is named after all that the responses depend on, or None without a cache."""
        room = self.room
        room_settings = (room.size, sorted(room.walls.items()), room.image_order, exponent, self.rate)
        key = seed(_code_version(), room_settings, source.tolist(), microphones.tolist(), facing_deg)
        return self.cache / f"{key:016x}.mat" if self.cache else None

    def _simulated(self, exponent: float, source: Floats, microphones: Floats, facing_deg: float | None) -> Floats:
        """One run of pyroomacoustics: (channels, taps). With `facing_deg`, all frequencies are equally directional."""
        import pyroomacoustics as pra
        from pyroomacoustics.directivities import CardioidFamily, DirectionVector

        pra.constants.set("num_threads", 1)  # the thread count would change the rounding
        materials = _wall_materials(self.room, exponent)
        shoebox = pra.ShoeBox(self.room.size, fs=self.rate, materials=materials, max_order=self.room.image_order)
        directivity = None if facing_deg is None else CardioidFamily(DirectionVector(facing_deg, 90), _OMNI_SHARE)
        shoebox.add_source(source, directivity=directivity)
        shoebox.add_microphone_array(pra.MicrophoneArray(microphones.T, self.rate))
        shoebox.compute_rir()
        responses = [responses_by_source[0] for responses_by_source in shoebox.rir]
        taps = max(map(len, responses))
        return np.array([np.pad(response, (0, taps - len(response))) for response in responses], np.float32)


def _eyring_exponent(room: Room) -> float:
    """-ln(1 - absorption) by Eyring's formula: 24 ln(10) volume / (speed of sound * surface * T60)."""
    x, y, z = room.size
    return 24 * math.log(10) * x * y * z / (SPEED_OF_SOUND * 2 * (x * y + y * z + x * z) * room.t60)


def _wall_materials(room: Room, exponent: float) -> Any:
    """One pyroomacoustics material for the whole room or, if the room has `walls`, a dict with one for each wall.

    The walls' exponents in each octave are scaled together, so that their mean is `exponent`.
    """
    import pyroomacoustics as pra

    if not room.walls:
        return pra.Material(-math.expm1(-exponent))
    wall_exponents = {wall: -np.log1p(-np.array(absorptions)) for wall, absorptions in room.walls.items()}
    scale = exponent / np.mean(list(wall_exponents.values()))
    materials = {}
    for wall, octave_exponents in wall_exponents.items():
        scaled_absorptions = -np.expm1(-scale * octave_exponents)
        materials[wall] = pra.Material({"coeffs": scaled_absorptions.tolist(), "center_freqs": list(OCTAVES_HZ)})
    return materials


def _high_passed(responses: Floats, rate: int) -> Floats:
    """Responses (channels, taps) after a zero-phase high-pass filter, whose gain is a half at `_DIRECTIVE_FROM_HZ`."""
    taps = responses.shape[1]
    size = fft_size(taps + 256)
    frequencies_hz = np.fft.rfftfreq(size, 1 / rate)
    gains = 1 - 1 / (1 + (frequencies_hz / _DIRECTIVE_FROM_HZ) ** 2)
    spectra = rfft(responses, size)
    return np.fft.irfft(spectra * gains, size)[:, :taps]
