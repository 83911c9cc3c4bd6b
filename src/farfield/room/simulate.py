"""One close-talk utterance, as the array of a condition records it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from farfield.arrays import Audio, Floats, fft_size
from farfield.room.condition import SPEED_OF_SOUND, Condition
from farfield.room.noise import coloured, diffuse_mixing, make_diffuse
from farfield.room.responses import FILTER_DELAY, measure_t60
from farfield.seeds import generator

Responses = Callable[[Floats, Floats], Floats]
"""From a source (3,) and microphones (channels, 3) to impulse responses (channels, taps)."""

_HEADROOM = 0.99


@dataclass(frozen=True)
class Truth:
    """What the simulator knows about an utterance, and no system may."""

    talker: list[float]
    microphones: list[list[float]]
    t60: float
    snr_db: float | None


@dataclass(frozen=True, eq=False)
class Pose:
    talker: Floats
    microphones: Floats
    responses: Floats
    t60: float


class Simulator:
    """Every draw is seeded by the condition's name and the utterance, or its speaker and session."""

    def __init__(self, name: str, condition: Condition, responses: Responses, rate: int) -> None:
        self.name, self.condition, self.responses, self.rate = name, condition, responses, rate
        self._mixing = diffuse_mixing(np.array(condition.array.microphones), rate)
        self._pose = lru_cache(maxsize=condition.poses)(self._draw_pose)

    def _draw_pose(self, speaker: str, session: str, index: int) -> Pose:
        talker, array = self.condition.talker, self.condition.array
        seat = generator(self.name, "seat", speaker, session).uniform(-1, 1, 3) * talker.session_spread
        moves = generator(self.name, "pose", speaker, session, index).uniform(-1, 1, (2, 3))
        position = np.array(talker.position) + seat + moves[0] * talker.spread
        microphones = np.array(array.microphones) + moves[1] * array.spread
        responses = self.responses(position, microphones)
        return Pose(position, microphones, responses, measure_t60(responses, self.rate) if self.condition.t60 else 0.0)

    def record(self, clean: Audio, key: str, speaker: str, session: str = "") -> tuple[Audio, Truth]:
        """The direct sound keeps the clean audio's timing, and 30 dB of the decay are added at the end."""
        condition = self.condition
        chance = generator(self.name, "utterance", key, session)
        pose = self._pose(speaker, session, int(chance.integers(condition.poses)))
        metres = np.linalg.norm(pose.microphones - pose.talker, axis=1).min()
        delay = FILTER_DELAY + round(metres / SPEED_OF_SOUND * self.rate)
        length = clean.length + round(condition.t60 / 2 * self.rate)
        size = fft_size(length + delay + pose.responses.shape[1])
        dry = clean.samples[0] - clean.samples[0].sum() / max(clean.length, 1)
        mixture = np.fft.irfft(np.fft.rfft(dry, size) * np.fft.rfft(pose.responses, size), size)
        mixture = _at_power(mixture[:, delay : delay + length], _power(dry))
        snr_db = float(chance.uniform(min(condition.snr_db), max(condition.snr_db))) if condition.snr_db else None
        if snr_db is not None:
            noise = self._noise(chance, pose.microphones, size)[:, :length]
            mixture += _at_power(noise, _power(mixture) * 10 ** (-snr_db / 10))
        gains_db = generator(self.name, "gains").uniform(-1, 1, (len(mixture), 1)) * condition.array.gain_spread_db
        mixture *= 10 ** (gains_db / 20)
        mixture /= max(1.0, np.abs(mixture).max(initial=0) / _HEADROOM)
        truth = Truth(pose.talker.round(4).tolist(), pose.microphones.round(4).tolist(), round(pose.t60, 3), snr_db)
        return Audio(mixture, self.rate), truth

    def _noise(self, chance: np.random.Generator, microphones: Floats, size: int) -> Floats:
        total = np.zeros((len(microphones), size), np.float32)
        for source in self.condition.noise:
            if source.position is None:
                independent = coloured(chance, source.colour, len(microphones), size, self.rate)
                spectra = make_diffuse(independent, self._mixing)
            else:
                # The convolution is circular, so the noise has filled the room from the first sample on.
                responses = self.responses(np.array(source.position), microphones)
                spectra = coloured(chance, source.colour, 1, size, self.rate) * np.fft.rfft(responses, size)
            total += _at_power(np.fft.irfft(spectra, size), 10 ** (source.level_db / 10))
        return total


def _power(samples: Floats) -> float:
    return float(np.square(samples).sum(dtype=np.float64)) / max(samples.size, 1)


def _at_power(samples: Floats, power: float) -> Floats:
    return samples * (power / (_power(samples) or 1.0)) ** 0.5
