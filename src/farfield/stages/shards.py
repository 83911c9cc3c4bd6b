"""Joining the outputs of a job's shards."""

import shutil
from pathlib import Path
from typing import Any

from farfield.io import atomic
from farfield.io.stamp import read_stamp
from farfield.io.text import read_lines


def merge(folder: Path, shards: list[str], **_settings: Any) -> None:
    """Tables are merged and archives joined. Audio, and archives that have an index, stay where they are."""
    places: dict[Path, list[Path]] = {}
    for stamp in filter(None, (read_stamp(Path(each)) for each in shards)):
        for name in map(Path, stamp.files):
            if name.suffix != ".wav" and not (name.suffix == ".ark" and str(name.with_suffix(".scp")) in stamp.files):
                places.setdefault(name, []).append(stamp.folder / name)
    for name, paths in places.items():
        if name.suffix in (".ark", ".json", ".conf"):
            with atomic.writing(folder / name) as joined:
                for path in paths if name.suffix == ".ark" else paths[:1]:
                    with path.open("rb") as part:
                        shutil.copyfileobj(part, joined)
        else:
            atomic.write_lines(folder / name, sorted({line for path in paths for _, line in read_lines(path)}))
