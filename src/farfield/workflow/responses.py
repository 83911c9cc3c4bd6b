"""Which folder holds the measured responses of a condition that names none, or its public noise."""

from dataclasses import replace
from pathlib import Path

from farfield.errors import InputError, warn
from farfield.io.stamp import read_stamp
from farfield.room.collections import COLLECTIONS, PUBLIC_NOISES, Collection
from farfield.room.conditions import Noisy
from farfield.room.geometry import Noise
from farfield.room.response_files import audio_files
from farfield.workflow.layout import home_folder
from farfield.workflow.schema import Config


class ResponseFolders:
    """Looks in `rir_dir`, then where an earlier run found the collection, and then in the cache of downloads."""

    def __init__(self, config: Config, *, download: bool) -> None:
        self._config = config
        self._download = download and config.download
        self.lacking: list[Collection] = []  # those that a run which may download would fetch
        self._found: dict[str, str | None] = {}

    def folder_of(self, name: str) -> str | None:
        """The folder of a collection, or None if it cannot be had."""
        if name not in self._found:
            collection = COLLECTIONS[name]
            self._found[name] = self._given(collection) or self._used_before(collection) or self._cached(collection)
        return self._found[name]

    def with_public_noise(self, condition: Noisy) -> Noisy:
        """The condition with paths in the place of the names of `PUBLIC_NOISES`, where the files can be had."""
        return replace(condition, noise=tuple(map(self._with_path, condition.noise)))

    def _with_path(self, noise: Noise) -> Noise:
        name = PUBLIC_NOISES.get(noise.file or "")
        if not name or not (folder := self.folder_of(name)):
            return noise
        return replace(noise, file=str(audio_files(Path(folder), COLLECTIONS[name].pattern)[0]))

    def _given(self, collection: Collection) -> str | None:
        """A folder that holds no known collection is the user's own, and stands in for R3VIVAL."""
        folders = [Path(folder).expanduser() for folder in self._config.rir_dir or ()]
        matching = [folder for folder in folders if collection.is_in(folder)]
        if not matching and collection.name == "r3vival":
            matching = [folder for folder in folders if not any(known.is_in(folder) for known in COLLECTIONS.values())]
        return str(matching[0]) if matching else None

    def _used_before(self, collection: Collection) -> str | None:
        for path in sorted(
            Path(home_folder(), "data", self._config.corpus).glob(f"*_{collection.conditions}/simulate.json")
        ):
            stamp = read_stamp(path)
            folder = stamp.settings["source"]["simulation"]["condition"].get("folder") if stamp else None
            if folder and Path(folder).is_dir():
                return str(folder)
        return None

    def _cached(self, collection: Collection) -> str | None:
        if self._download and not collection.cache.is_dir():
            try:
                collection.download(collection.cache)
            except InputError as error:
                warn(str(error))
        if not collection.cache.is_dir() and self._config.download:
            self.lacking.append(collection)
        return str(collection.cache) if collection.cache.is_dir() else None
