"""A recording that is whole on disk after every block."""

from pathlib import Path

import soundfile

from farfield.arrays import Audio
from farfield.errors import InputError, warn

_MOST_BYTES = 4_000_000_000  # a WAV's header counts up to 4 GiB


class GrowingWav:
    """A WAV file of 24 bits. When it is full, the audio goes on in `NAME-2.wav` and so on. No file is replaced."""

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() != ".wav":
            raise InputError(f"{path}: the recording is a WAV file, so end its name in .wav.")
        if path.exists():
            raise InputError(f"{path} exists already. Give the recording another name.")
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}.")
        self._first = self._path = path
        self._part = 1
        self._is_begun = self._has_failed = False

    def append(self, block: Audio) -> None:
        """A disk that is full ends the recording, with a warning, but not the recognition."""
        try:
            if not self._has_failed:
                self._append(block)
        except (OSError, soundfile.SoundFileError) as error:
            self._has_failed = True
            warn(f"{self._path} cannot be written, so the audio is not kept from here on: {error}")

    def _append(self, block: Audio) -> None:
        if self._is_begun and self._path.stat().st_size > _MOST_BYTES:
            self._is_begun = False
            while self._path.exists():
                self._part += 1
                self._path = self._first.with_stem(f"{self._first.stem}-{self._part}")
            warn(f"{self._first} is full, and the recording goes on in {self._path}.")
        if not self._is_begun:
            soundfile.SoundFile(self._path, "x", block.rate, block.channels, "PCM_24").close()
            self._is_begun = True
        with soundfile.SoundFile(self._path, "r+") as sound:  # closing it writes the length into the header
            sound.seek(0, soundfile.SEEK_END)
            sound.write(block.samples.T)
