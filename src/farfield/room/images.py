"""Room impulse responses by the image method (Allen and Berkley, 1979), with a measured T60.

In a room whose walls scatter, the images give only the first reflections, and `tail` the rest.
"""

import math
from dataclasses import astuple, dataclass, replace
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from farfield.arrays import SPEED_OF_SOUND, Floats, fft_size, rfft
from farfield.io.archive import read_matrix, write_matrix
from farfield.room.conditions import Room
from farfield.room.decay import measure_t60
from farfield.room.directivity import OMNI_SHARES, microphone_axes, source_gains
from farfield.room.geometry import Directivity, bearing_deg
from farfield.room.materials import OCTAVES_HZ
from farfield.room.octaves import octave_weights
from farfield.room.tail import Tail
from farfield.room.walls import decay_rates, eyring_exponent, wall_exponents
from farfield.seeds import seed

_T60_TOLERANCE = 0.01  # as a share of the room's T60
_ROUNDS = 8
_OMNI_SHARE = 0.6  # of a talker's high frequencies: 14 dB less behind the head than in front
_DIRECTIVE_FROM_HZ = 1200.0
_TAIL_T60S = 1.1  # the length of a tail
_SOURCE_FILES = ("images.py", "walls.py", "materials.py", "directivity.py", "octaves.py")


@cache
def _code_version() -> int:
    """A hash of the code that makes responses, and of pyroomacoustics' version. A change outdates the cache."""
    texts = [Path(__file__).with_name(name).read_text(encoding="utf-8") for name in _SOURCE_FILES]
    return seed(*texts, version("pyroomacoustics"))


@dataclass(frozen=True)
class Radiation:
    """How a source radiates. `facing_deg` is its azimuth.

    An `omni` source that faces somewhere is a plain model of a head, with a shadow only above 1 kHz.
    """

    directivity: Directivity = "omni"
    facing_deg: float | None = None


class Images:
    """The impulse responses of one room, at `rate` samples a second. With a `cache` folder, each is simulated once.

    `rounds` is the most simulations that are spent on fitting the walls' absorption to the room's T60.
    """

    def __init__(self, room: Room, rate: int, cache: Path | None, *, rounds: int = _ROUNDS) -> None:
        self.room = room
        self.rate = rate
        self.cache = None if room.scattering else cache  # few images are as quick to make as to read
        self.rounds = rounds

    def responses(self, source: Floats, microphones: Floats, radiation: Radiation | None = None) -> Floats:
        """The responses (channels, taps) from a source (3,) to microphones (channels, 3), with positions in metres.

        A source's direct sound has the gain 1 / distance straight ahead.
        """
        return self._responses_for(self.exponent, source, microphones, radiation or Radiation())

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
        exponent = eyring_exponent(room)
        places = room.talker_places
        source = places[len(places) // 2]
        radiation = Radiation(room.talker.directivity, room.talker.facing_deg)
        if radiation.facing_deg is None and radiation.directivity != "omni":
            radiation = replace(radiation, facing_deg=bearing_deg(source, room.array.centre))
        microphones = np.array(room.array.microphones)
        # Two microphones tell the decay nearly as well as all, at a fraction of the cost.
        microphones = microphones[sorted({0, len(microphones) // 2})]
        t60_errors = {}  # relative, by the exponent that was tried
        for _ in range(self.rounds):
            responses = self._responses_for(exponent, np.array(source), microphones, radiation)
            t60_ratio = measure_t60(responses, self.rate) / room.t60
            t60_errors[exponent] = abs(t60_ratio - 1)
            if t60_errors[exponent] < _T60_TOLERANCE:
                return exponent
            correction = min(max(t60_ratio, 0.5), 2.0)
            exponent = round(exponent * correction, 6)
        if self.rounds > 1:
            return min(t60_errors, key=lambda candidate: t60_errors[candidate])
        return exponent

    def _responses_for(self, exponent: float, source: Floats, microphones: Floats, radiation: Radiation) -> Floats:
        """As `responses`, for walls with this absorption exponent. They are read from the cache, or added to it."""
        path = self._cache_path(exponent, source, microphones, radiation)
        if path and path.exists():
            return read_matrix(path)
        if radiation.directivity == "omni" and radiation.facing_deg is not None:
            responses = self._simulated(exponent, source, microphones, Radiation())
            directional = self._simulated(exponent, source, microphones, radiation)
            # A head is omnidirectional at low frequencies and casts a shadow at high ones.
            responses += _high_passed(directional - responses, self.rate)
        else:
            responses = self._simulated(exponent, source, microphones, radiation)
        if self.room.scattering and self.room.t60:
            rates = decay_rates(self.room, wall_exponents(self.room, exponent))
            tails = self._tail.responses(source, microphones, radiation.facing_deg or 0, radiation.directivity, rates)
            shared = min(responses.shape[1], tails.shape[1])
            tails[:, :shared] += responses[:, :shared]
            responses = tails
        if path:
            write_matrix(path, responses)
        return responses

    def free_memory(self) -> None:
        """Forget what only further responses would need."""
        vars(self).pop("_tail", None)

    @cached_property
    def _tail(self) -> Tail:
        import pyroomacoustics as pra

        lead = pra.constants.get("frac_delay_length") // 2  # by which its responses are late
        seconds = _TAIL_T60S * self.room.t60 + math.hypot(*self.room.size) / SPEED_OF_SOUND
        return Tail(self.room, self.rate, 2 * lead + round(seconds * self.rate), lead)

    def _cache_path(self, exponent: float, source: Floats, microphones: Floats, radiation: Radiation) -> Path | None:
        """A file that is named after all that the responses depend on, or None without a cache."""
        if not self.cache:
            return None
        room = self.room
        walls = sorted(room.walls.items()), room.octave_t60 and (room.octave_t60, room.t60), room.air
        pattern = room.array.pattern != "omni" and (room.array.pattern, microphone_axes(room.array).tolist())
        room_settings = (room.size, walls, pattern, room.image_order, exponent, self.rate)
        key = seed(_code_version(), room_settings, source.tolist(), microphones.tolist(), astuple(radiation))
        return self.cache / f"{key:016x}.mat"

    def _simulated(self, exponent: float, source: Floats, microphones: Floats, radiation: Radiation) -> Floats:
        """The images' part of the responses (channels, taps), from pyroomacoustics."""
        channels = list(range(len(microphones)))
        # A source's gain for an image depends on where the microphone is, so each one then needs a run of its own.
        groups = [channels] if radiation.directivity == "omni" else [[channel] for channel in channels]
        responses = []
        for group in groups:
            shoebox = self._shoebox(exponent, source, microphones, group, radiation)
            shoebox.image_source_model()
            self._weaken_images(shoebox, radiation)
            shoebox.compute_rir()
            responses += [responses_by_source[0] for responses_by_source in shoebox.rir]
        taps = max(map(len, responses))
        return np.array([np.pad(response, (0, taps - len(response))) for response in responses], np.float32)

    def _shoebox(
        self, exponent: float, source: Floats, microphones: Floats, channels: list[int], radiation: Radiation
    ) -> Any:
        """The room in pyroomacoustics, with the source and some of the microphones."""
        import pyroomacoustics as pra
        from pyroomacoustics.directivities import CardioidFamily, DirectionVector

        room = self.room
        pra.constants.set("num_threads", 1)  # the thread count would change the rounding
        by_octave = bool(room.walls or room.octave_t60 or room.air) or radiation.directivity != "omni"
        materials = _materials(wall_exponents(room, exponent)) if by_octave else pra.Material(-math.expm1(-exponent))
        shoebox = pra.ShoeBox(
            room.size, fs=self.rate, materials=materials, max_order=room.image_order, air_absorption=room.air
        )
        shadow = None
        if radiation.directivity == "omni" and radiation.facing_deg is not None:
            shadow = CardioidFamily(DirectionVector(radiation.facing_deg, 90), _OMNI_SHARE)
        shoebox.add_source(source, directivity=shadow)
        patterns = None
        if room.array.pattern != "omni":
            axes = microphone_axes(room.array)[channels]
            patterns = [CardioidFamily(axis, OMNI_SHARES[room.array.pattern]) for axis in axes]
        shoebox.add_microphone_array(pra.MicrophoneArray(microphones[channels].T, self.rate, directivity=patterns))
        return shoebox

    def _weaken_images(self, shoebox: Any, radiation: Radiation) -> None:
        """Take off each image what the walls have scattered, and what its source does not radiate that way.

        pyroomacoustics has sources that depend on frequency only as measured files, which it would download.
        """
        (images,) = shoebox.sources
        if self.room.scattering:
            images.damping *= (1 - self.room.scattering) ** (images.orders / 2)
        if radiation.directivity != "omni":
            directions = images.directions[0].T
            directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
            gains = source_gains(radiation.directivity, radiation.facing_deg or 0, directions)
            images.damping *= octave_weights(shoebox.octave_bands.centers).T @ gains


def _materials(exponents: dict[str, Floats]) -> dict[str, Any]:
    """A pyroomacoustics material for each wall, from its exponents by octave."""
    import pyroomacoustics as pra

    return {
        wall: pra.Material({"coeffs": (-np.expm1(-values)).tolist(), "center_freqs": list(OCTAVES_HZ)})
        for wall, values in exponents.items()
    }


def _high_passed(responses: Floats, rate: int) -> Floats:
    """Responses (channels, taps) after a zero-phase high-pass filter, whose gain is a half at `_DIRECTIVE_FROM_HZ`."""
    taps = responses.shape[1]
    size = fft_size(taps + 256)
    frequencies_hz = np.fft.rfftfreq(size, 1 / rate)
    gains = 1 - 1 / (1 + (frequencies_hz / _DIRECTIVE_FROM_HZ) ** 2)
    spectra = rfft(responses, size)
    return np.fft.irfft(spectra * gains, size)[:, :taps]
