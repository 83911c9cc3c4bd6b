"""Recordings made with measured impulse responses."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import numpy as np

from farfield.arrays import Audio, Floats
from farfield.errors import InputError
from farfield.io.audio import read_audio, resample
from farfield.room.conditions import Measured
from farfield.room.decay import measure_t60
from farfield.room.mixing import Scene, draw_snr_db, mix
from farfield.room.noise import diffuse_mixing
from farfield.room.response_files import response_files
from farfield.room.simulator import Context, Mixture, Simulator
from farfield.seeds import generator, seed

_SHARES = ("test", "train", "dev", "test", "train")


class MeasuredSimulator(Simulator[Measured]):
    """The talkers' files are dealt out to the groups, and each speaker stays at one of the group's."""

    def __init__(self, condition: Measured, context: Context) -> None:
        super().__init__(condition, context)
        self._talkers, self._noises = response_files(condition)
        shuffled = sorted(self._talkers, key=lambda path: seed(path.stem))
        self._own = [path for index, path in enumerate(shuffled) if _SHARES[index % len(_SHARES)] == context.group]
        if condition.test_only:
            self._own = shuffled if context.group == "test" else []
        self._diffuse = None
        if condition.array and not self._noises:
            self._diffuse = diffuse_mixing(np.array(condition.array.microphones[: condition.channels]), context.rate)
        if not self._own:
            raise InputError(
                f"{condition.folder}: {len(shuffled)} response file(s) leave none for the {context.group} set. "
                "Test, training and development sets need one each."
            )
        self._read = lru_cache(maxsize=8)(self._read_file)

    def _read_file(self, path: Path) -> tuple[Floats, float]:
        responses = resample(read_audio(path), self.context.rate).samples[: self.condition.channels]
        if not responses.any():
            raise InputError(f"{path}: the response is silent.")
        if self._diffuse is not None and len(responses) != self._diffuse.shape[1]:
            raise InputError(f"{path} has {len(responses)} channels, but the array has {self._diffuse.shape[1]}.")
        return responses, measure_t60(responses, self.context.rate)

    def record(self, clean: Audio, key: str, speaker: str) -> Mixture:
        name = self.context.name
        path = self._own[seed(name, "seat", speaker) % len(self._own)]
        responses, t60 = self._read(path)
        places = self._noises or [other for other in self._talkers if other != path]
        if self._diffuse is not None:
            places = []
        noises = []
        for index, noise in enumerate(self.condition.noise):
            source = places[(seed(name, "noise", speaker) + index) % len(places)] if places else None
            own = [self._read(source)[0]] if source and noise.sound != "sensor" else []
            if own and len(own[0]) != len(responses):
                raise InputError(f"{source} has {len(own[0])} channels, but {path} has {len(responses)}.")
            noises.append((noise, own))
        rng = generator(name, "utterance", key)
        snr_db = draw_snr_db(self.condition, rng)
        audio = mix(clean, Scene([responses], noises, min(t60, 2.0), self._diffuse), snr_db, self.context, rng)
        return Mixture(audio, {"response": path.name, "t60": round(t60, 3), "snr_db": snr_db})

    def responses(self) -> Iterator[Floats]:
        return (self._read(path)[0] for path in self._own)
