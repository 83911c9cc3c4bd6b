"""Public data, downloaded once into the user's cache folder."""

import shutil
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path

from farfield.errors import InputError
from farfield.runtime import cache_folder


def fetch_tree(url: str, name: str, is_intact: Callable[[Path], bool], *, hint: str) -> Path:
    """The one top folder of a tar archive, kept only if its content passes `is_intact`."""
    target = cache_folder() / "downloads" / name
    if target.is_dir() and is_intact(target):
        return target
    import pooch

    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        archive, unpacked = Path(scratch, "archive"), Path(scratch, "unpacked")
        try:
            pooch.HTTPDownloader(timeout=30)(url, str(archive), None)
            with tarfile.open(archive) as tar:
                tar.extractall(unpacked, filter="data")
        except (OSError, tarfile.TarError, EOFError) as error:
            cause = type(error).__name__
            raise InputError(f"Could not download {url} ({cause}). Check the network. {hint}") from None
        roots = list(unpacked.glob("*"))
        if len(roots) != 1 or not is_intact(roots[0]):
            raise InputError(f"{url} does not hold the expected files. Try again. {hint}")
        shutil.rmtree(target, ignore_errors=True)
        roots[0].rename(target)
    return target
