"""The files that the lines of an scp file name."""

import filecmp
from pathlib import Path

from farfield.errors import InputError
from farfield.io.outputs import RECORD

ENHANCE_MARK = "enhance_method"
"""The file by which a data dir is known as the output of `farfield enhance`."""


class MissingFileError(InputError):
    """A line of an scp file names a file that is not there."""


def find_file(name: str, folder: Path, where: str) -> Path | None:
    """The file that `name` stands for on the line `where` of an scp file in `folder`, or None if there is none.

    Kaldi starts a relative path from the current folder, and people start it from the data dir. Either is taken,
    but never a choice between two files that differ.
    """
    try:
        found = [path for path in _candidates(name, folder) if path.exists() and not path.is_dir()]
    except (OSError, ValueError):  # a long list of files is too long to be one name
        return None
    for other in found[1:]:
        if not other.samefile(found[0]) and not filecmp.cmp(found[0], other, shallow=False):
            raise InputError(
                f'{where}: "{name}" could be {found[0].resolve()} or {other.resolve()}, and they differ.\n'
                "Give the whole path, or run the command from another folder."
            )
    return found[0] if found else None


def _candidates(name: str, folder: Path) -> list[Path]:
    """The output of `enhance` holds its own audio, wherever it is moved.

    Its paths are `./wav/x.wav`, or, in the first format, which has no record of outputs,
    start with the name that the folder had then.
    """
    path = Path(name)
    if (folder / ENHANCE_MARK).exists():
        if name.startswith("./"):
            return [folder / path]
        if path.parent.name == "wav" and (folder / "wav").is_dir() and not (folder / RECORD).exists():
            return [folder / "wav" / path.name]
    return list(dict.fromkeys(base / spelt for spelt in (name, name.replace("\\", "/")) for base in (Path(), folder)))
