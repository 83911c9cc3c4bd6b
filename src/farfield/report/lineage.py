"""The jobs behind a result, read back from their stamps."""

from collections.abc import Iterable
from pathlib import Path

from farfield.io.stamp import Stamp, flattened, read_stamp

# Settings that only say where things are, or that cannot change a result.
_PLUMBING = (
    "source.data", "source.corpus", "source.earlier", "source.labels", "source.shard", "enrolment", "split",
    "prepared", "keep_audio", "corpus", "data", "copies", "parent", "original", "guide", "system", "speeds",
    "preparation", "guides", "task.summary", "source.simulation.group",
)  # fmt: skip


class Lineage:
    """The stamps of one work folder."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._stamps: dict[str, Stamp | None] = {}
        self._settings: dict[str, dict[str, str]] = {}

    def stamp(self, path: str) -> Stamp | None:
        if path not in self._stamps:
            self._stamps[path] = read_stamp(self.root / path)
        return self._stamps[path]

    def behind(self, paths: Iterable[str]) -> dict[str, Stamp]:
        """These stamps and all before them, each after those it needs."""
        found: dict[str, Stamp] = {}

        def visit(path: str) -> None:
            if path not in found and (stamp := self.stamp(path)) is not None:
                for earlier in stamp.inputs:
                    visit(earlier)
                found[path] = stamp

        for path in paths:
            visit(path)
        return found

    def settings(self, path: str) -> dict[str, str]:
        """The settings of a job and of all before it, by rule and key. A nearer job's win."""
        if path not in self._settings:
            values = self._settings.setdefault(path, {})
            if (stamp := self.stamp(path)) is not None:
                for earlier in self._farthest_first(stamp):
                    values |= self.settings(earlier)
                if not path.endswith("/shard.json"):
                    values |= _own_settings(Path(path).stem, stamp)
        return self._settings[path]

    def _farthest_first(self, stamp: Stamp) -> list[str]:
        """A job's inputs, with those in front that another of them is made from."""
        stamps = filter(None, map(self.stamp, stamp.inputs))
        indirect = {name for earlier in stamps for name in earlier.inputs}
        return sorted(stamp.inputs, key=lambda name: name not in indirect)


def _own_settings(rule: str, stamp: Stamp) -> dict[str, str]:
    flat = flattened(stamp.settings)
    kept = {key: value for key, value in flat.items() if not key.startswith(_PLUMBING) and key != "model"}
    named = {
        f"{rule}.{key.removeprefix('source.simulation.').removeprefix('model.')}": value for key, value in kept.items()
    }
    if rule == "train":  # each model of a line of parents has settings of its own
        named = {key.replace("train.", f"train.{Path(stamp.folder).name}.", 1): value for key, value in named.items()}
    return (
        named
        | {f"{rule}.code": stamp.code[:8]}
        | {f"version.{name}": version for name, version in stamp.versions.items()}
    )


def differing(ours: dict[str, str], theirs: dict[str, str]) -> list[str]:
    """The settings that both have and that differ, as `key: theirs -> ours`."""
    if ours == theirs:
        return []
    keys = sorted(
        (key for key in ours.keys() & theirs.keys() if ours[key] != theirs[key]),
        key=lambda key: (key.endswith((".code", "fingerprint")), key),
    )
    return [f"{key}: {theirs[key]} -> {ours[key]}" for key in keys]
