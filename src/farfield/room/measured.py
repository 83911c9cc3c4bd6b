"""Recordings made with measured impulse responses."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from farfield.arrays import Audio, Floats
from farfield.errors import InputError
from farfield.io.audio import read_audio, resample
from farfield.room.conditions import Measured
from farfield.room.context import Context
from farfield.room.decay import Acoustics
from farfield.room.geometry import Noise
from farfield.room.mixing import Scene, Source, draw_snr_db, mix
from farfield.room.noise import diffuse_mixing
from farfield.room.response_files import response_files
from farfield.room.seating import measured_seats
from farfield.room.simulator import Mixture, Simulator, dealt_to
from farfield.seeds import generator, seed


class MeasuredSimulator(Simulator[Measured]):
    """The talkers' files are dealt out to the groups, and each speaker stays at one of the group's."""

    def __init__(self, condition: Measured, context: Context) -> None:
        super().__init__(condition, context)
        self._talkers, self._noises = response_files(condition)
        files = self._talkers if condition.in_order else sorted(self._talkers, key=lambda path: seed(path.stem))
        if condition.test_only:
            self._group_files = files if context.group == "test" else []
        else:
            self._group_files = dealt_to(context.group, files)
        # Not even a noise of the training set comes from a seat of the test set.
        barred = dealt_to("test", files) if context.group == "train" else []
        self._noise_seats = [path for path in self._talkers if path not in barred]
        self._diffuse = None
        if condition.array and not self._noises:
            count = min(condition.array.channels, condition.channels or condition.array.channels)
            self._diffuse = diffuse_mixing(replace(condition.array, count=count), context.rate)
        if not self._group_files:
            raise InputError(
                f"{condition.folder}: {len(files)} response file(s) leave none for the {context.group} set. "
                "Test, training and development sets need one each."
            )
        self._read = lru_cache(maxsize=40)(self._read_file)

    def _read_file(self, path: Path) -> tuple[Floats, Acoustics]:
        """A file's impulse responses (channels, taps) at the corpus's rate, and their measures."""
        rirs = resample(read_audio(path), self.context.rate).samples[: self.condition.channels]
        if not rirs.any():
            raise InputError(f"{path}: the response is silent.")
        if self._diffuse is not None and len(rirs) != self._diffuse.shape[1]:
            raise InputError(f"{path} has {len(rirs)} channels, but the array has {self._diffuse.shape[1]}.")
        return rirs, Acoustics.of(rirs, self.context.rate)

    def record(self, clean: Audio, key: str, speaker: str) -> Mixture:
        name = self.context.name
        path = self._group_files[seed(name, "seat", speaker) % len(self._group_files)]
        rng = generator(name, "utterance", key)
        snr_db = draw_snr_db(self.condition, rng)
        audio, _, scene = mix(clean, self._scene(path, [path], seed(name, "noise", speaker)), snr_db, self.context, rng)
        return Mixture(audio, {"response": path.name, **self._read(path)[1].rounded(), "snr_db": snr_db}, scene=scene)

    def seated(self, count: int, rng: np.random.Generator) -> tuple[list[Scene], dict[str, Any]]:
        meeting = self.condition.meeting
        assert meeting is not None
        paths = [self._named(str(seat)) for seat in meeting.seats[:count]]
        if not paths:
            numbers = measured_seats(list(self.responses()), count, meeting.bearings == "shared", rng)
            paths = [self._group_files[number] for number in numbers]
        first_noise = int(rng.integers(1000))
        scenes = [self._scene(path, paths, first_noise) for path in paths]
        acoustics = Acoustics.median([self._read(path)[1] for path in paths])
        return scenes, {"seats": [path.name for path in paths], **acoustics.rounded()}

    def _named(self, seat: str) -> Path:
        paths = [path for path in self._talkers if seat in path.name]
        if len(paths) != 1:
            raise InputError(
                f'{self.condition.folder}: the seat "{seat}" must be in one file\'s name, not {len(paths)}.'
            )
        return paths[0]

    def _scene(self, path: Path, taken: Sequence[Path], first_noise: int) -> Scene:
        """The scene with the talker of one file. The noises take files in turn, but none that talkers have `taken`."""
        rirs, acoustics = self._read(path)
        noise_files = self._noises or [other for other in self._noise_seats if other not in taken]
        if self._diffuse is not None:
            noise_files = []
        noises: list[tuple[Noise, Source | None]] = []
        for index, noise in enumerate(self.condition.noise):
            source = noise_files[(first_noise + index) % len(noise_files)] if noise_files else None
            if source is None or noise.sound == "sensor":
                noises.append((noise, None))
                continue
            noise_rirs, _ = self._read(source)
            if len(noise_rirs) != len(rirs):
                raise InputError(f"{source} has {len(noise_rirs)} channels, but {path} has {len(rirs)}.")
            noises.append((noise, Source([noise_rirs])))
        return Scene(Source([rirs]), noises, min(acoustics.t60, 2.0), self._diffuse)

    def responses(self) -> Iterator[Floats]:
        return (self._read(path)[0] for path in self._group_files)
