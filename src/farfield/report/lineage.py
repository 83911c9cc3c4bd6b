"""The jobs behind a result, read back from their stamps."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

from farfield.io.stamp import Stamp, flattened, read_stamp

# Settings that only say where things are, or that cannot change a result.
_PLUMBING = (
    "source.data", "source.corpus", "source.earlier", "source.labels", "source.shard", "enrolment", "split",
    "prepared", "keep_audio", "corpus", "data", "copies", "parent", "original", "guide", "system", "speeds",
    "preparation", "guides", "task.summary", "source.simulation.group",
)  # fmt: skip


class Lineage:
    """The stamps of one work folder: the JSON records that its jobs left. Paths are relative to `root`."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._stamps: dict[str, Stamp | None] = {}
        self._settings: dict[str, dict[str, str]] = {}

    def stamp(self, path: str) -> Stamp | None:
        """None if the stamp is missing or damaged."""
        if path not in self._stamps:
            self._stamps[path] = read_stamp(self.root / path)
        return self._stamps[path]

    def behind(self, paths: Iterable[str]) -> dict[str, Stamp]:
        """These stamps and all before them, each after those it needs."""
        ordered: dict[str, Stamp] = {}

        def visit(path: str) -> None:
            stamp = self.stamp(path)
            if stamp is not None and path not in ordered:
                for earlier in stamp.inputs:
                    visit(earlier)
                ordered[path] = stamp

        for path in paths:
            visit(path)
        return ordered

    def settings(self, path: str) -> dict[str, str]:
        """The settings of a job and of all before it, by rule and key. A nearer job's win."""
        if path not in self._settings:
            values = self._settings.setdefault(path, {})
            stamp = self.stamp(path)
            if stamp is not None:
                for earlier in self._farthest_first(stamp):
                    values |= self.settings(earlier)
                if not path.endswith("/shard.json"):
                    values |= _job_settings(Path(path).stem, stamp)
        return self._settings[path]

    def _farthest_first(self, stamp: Stamp) -> list[str]:
        """A job's inputs, with those in front that another of them is made from."""
        indirect: set[str] = set()
        for earlier in filter(None, map(self.stamp, stamp.inputs)):
            indirect.update(earlier.inputs)
        return sorted(stamp.inputs, key=lambda name: name not in indirect)


@cache
def lineage_of(root: Path) -> Lineage:
    """The one `Lineage` of a work folder, so that each stamp is read once."""
    return Lineage(root)


def _job_settings(rule: str, stamp: Stamp) -> dict[str, str]:
    """What can change one job's result, as `RULE.KEY`: its settings, its code's hash and its packages' versions."""
    # Each model in a line of parents has training settings of its own.
    prefix = f"train.{Path(stamp.folder).name}" if rule == "train" else rule
    settings = {}
    for key, value in flattened(stamp.settings).items():
        if key != "model" and not key.startswith(_PLUMBING):
            name = key.removeprefix("source.simulation.").removeprefix("model.")
            settings[f"{prefix}.{name}"] = value
    settings[f"{rule}.code"] = stamp.code[:8]
    for package, version in stamp.versions.items():
        settings[f"version.{package}"] = version
    return settings


def differing(ours: dict[str, str], theirs: dict[str, str]) -> list[str]:
    """The settings that both have and that differ, as `key: theirs -> ours`."""
    if ours == theirs:
        return []
    keys = [key for key in ours.keys() & theirs.keys() if ours[key] != theirs[key]]
    keys.sort(key=lambda key: (key.endswith((".code", "fingerprint")), key))  # hashes say least, so they go last
    return [f"{key}: {theirs[key]} -> {ours[key]}" for key in keys]
