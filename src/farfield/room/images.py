"""Room impulse responses by the image method (Allen and Berkley, 1979), with a measured T60."""

import math
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path

import numpy as np

from farfield.arrays import Floats, fft_size, rfft
from farfield.io.archive import read_matrix, write_matrix
from farfield.room.conditions import OCTAVES_HZ, Room
from farfield.room.decay import measure_t60
from farfield.room.geometry import SPEED_OF_SOUND
from farfield.seeds import seed

_TOLERANCE = 0.01
_ROUNDS = 8
_OMNI_SHARE = 0.6  # of a talker's high frequencies: 14 dB less behind the head than in front
_DIRECTIVE_FROM_HZ = 1200.0


@cache
def _simulator() -> int:
    """Stored responses last as long as the code that made them."""
    return seed(Path(__file__).read_text(encoding="utf-8"), version("pyroomacoustics"))


class Images:
    """The responses of one room. With a `cache` folder, each is simulated once."""

    def __init__(self, room: Room, rate: int, cache: Path | None, *, rounds: int = _ROUNDS) -> None:
        self.room, self.rate, self.cache, self.rounds = room, rate, cache, rounds

    def responses(self, source: Floats, microphones: Floats, facing_deg: float | None = None) -> Floats:
        """(channels, taps), from a source (3,) to microphones (channels, 3)."""
        return self._at(self.exponent, source, microphones, facing_deg)

    @cached_property
    def exponent(self) -> float:
        """-ln(1 - absorption) at which the talker's responses have the room's T60.

        Eyring's formula gives the start, which is then scaled by measured over wanted time.
        """
        room = self.room
        if room.t60 == 0:
            return math.inf
        x, y, z = room.size
        exponent = 24 * math.log(10) * x * y * z / (SPEED_OF_SOUND * 2 * (x * y + y * z + x * z) * room.t60)
        places = room.talker_places
        source, microphones = np.array(places[len(places) // 2]), np.array(room.array.microphones)
        # Two microphones tell the decay nearly as well as all, at a fraction of the cost.
        microphones = microphones[sorted({0, len(microphones) // 2})]
        misses = {}
        for _ in range(self.rounds):
            responses = self._at(exponent, source, microphones, room.talker.facing_deg)
            ratio = measure_t60(responses, self.rate) / room.t60
            misses[exponent] = abs(ratio - 1)
            if misses[exponent] < _TOLERANCE:
                return exponent
            exponent = round(exponent * min(max(ratio, 0.5), 2.0), 6)
        return min(misses, key=lambda tried: misses[tried]) if self.rounds > 1 else exponent

    def _at(self, exponent: float, source: Floats, microphones: Floats, facing_deg: float | None) -> Floats:
        room = self.room
        shape = room.size, sorted(room.walls.items()), room.image_order, exponent, self.rate
        name = seed(_simulator(), shape, source.tolist(), microphones.tolist(), facing_deg)
        path = self.cache / f"{name:016x}.mat" if self.cache else None
        if path and path.exists():
            return read_matrix(path)
        responses = self._simulated(exponent, source, microphones, None)
        if facing_deg is not None:
            # A head is omnidirectional at low frequencies and casts a shadow at high ones.
            size = fft_size(responses.shape[1] + 256)
            high = 1 - 1 / (1 + (np.fft.rfftfreq(size, 1 / self.rate) / _DIRECTIVE_FROM_HZ) ** 2)
            change = rfft(self._simulated(exponent, source, microphones, facing_deg) - responses, size)
            responses += np.fft.irfft(change * high, size)[:, : responses.shape[1]]
        if path:
            write_matrix(path, responses)
        return responses

    def _simulated(self, exponent: float, source: Floats, microphones: Floats, facing_deg: float | None) -> Floats:
        import pyroomacoustics as pra
        from pyroomacoustics.directivities import CardioidFamily, DirectionVector

        pra.constants.set("num_threads", 1)  # the thread count would change the rounding
        materials = pra.Material(-math.expm1(-exponent))
        if walls := self.room.walls:
            losses = {wall: -np.log1p(-np.array(values)) for wall, values in walls.items()}
            scale = exponent / np.mean(list(losses.values()))
            materials = {
                wall: pra.Material({"coeffs": (-np.expm1(-scale * own)).tolist(), "center_freqs": list(OCTAVES_HZ)})
                for wall, own in losses.items()
            }
        box = pra.ShoeBox(self.room.size, fs=self.rate, materials=materials, max_order=self.room.image_order)
        pattern = None if facing_deg is None else CardioidFamily(DirectionVector(facing_deg, 90), _OMNI_SHARE)
        box.add_source(source, directivity=pattern)
        box.add_microphone_array(pra.MicrophoneArray(microphones.T, self.rate))
        box.compute_rir()
        responses = [channel[0] for channel in box.rir]
        taps = max(map(len, responses))
        return np.array([np.pad(response, (0, taps - len(response))) for response in responses], np.float32)
