"""Public data, downloaded once into the user's cache folder."""

import shutil
import tarfile
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from farfield.errors import InputError

Check = Callable[[Path], bool]


def fetch_tree(url: str, target: Path, is_intact: Check, *, hint: str) -> None:
    """Keep the one top folder of a tar archive as `target`, if its content passes `is_intact`."""
    with _staged(url, target, is_intact, hint) as folder:
        archive = folder.with_name("archive")
        _download(url, archive)
        with tarfile.open(archive) as tar:
            tar.extractall(folder.with_name("unpacked"), filter="data")
        for root in list(folder.with_name("unpacked").glob("*"))[:1]:
            root.replace(folder)


def fetch_files(url: str, names: Iterable[str], target: Path, is_intact: Check, *, hint: str) -> None:
    with _staged(url, target, is_intact, hint) as folder:
        for name in names:
            _download(f"{url}/{name}", folder / name)


def _download(url: str, path: Path) -> None:
    import pooch

    pooch.HTTPDownloader(timeout=20)(url, str(path), None)


@contextmanager
def _staged(url: str, target: Path, is_intact: Check, hint: str) -> Iterator[Path]:
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        folder = Path(scratch, "content")
        folder.mkdir()
        try:
            yield folder
        except (OSError, tarfile.TarError, EOFError) as error:
            cause = type(error).__name__
            raise InputError(f"Could not download {url} ({cause}). Check the network. {hint}") from None
        if not is_intact(folder):
            raise InputError(f"{url} does not hold the expected files. Try again. {hint}")
        shutil.rmtree(target, ignore_errors=True)
        folder.rename(target)
