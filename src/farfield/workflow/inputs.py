"""The user's files that a plan depends on: where they are, and their fingerprints."""

import contextlib
import shlex
from importlib.util import find_spec
from pathlib import Path

from farfield.chain.entry import System
from farfield.corpora.corpus import BUILT_IN
from farfield.errors import InputError
from farfield.io.datadir import read_data_dir
from farfield.io.stamp import read_stamp
from farfield.workflow.fingerprints import Fingerprints, digest
from farfield.workflow.schema import Config

_TABLES = ("wav.scp", "text", "segments", "utt2spk", "spk2utt")
_LANGUAGE = ("lexicon.txt", "lexiconp.txt", "lm.arpa", "lm.arpa.gz")


def portable(path: str | Path) -> str:
    """A path from the work folder if it lies inside, so that the folder can be moved, or else from the root."""
    full, here = Path(path).expanduser().resolve(), Path.cwd().resolve()
    return str(full.relative_to(here) if full.is_relative_to(here) else full)


def corpus_folder(config: Config) -> str | None:
    """The folder that was given, now or in the run before."""
    stamp = read_stamp(Path("data", config.corpus, "data.json"))
    folder = config.corpus_dir or (stamp.settings.get("source") if stamp else None)
    if config.corpus == "demo" and folder:
        raise InputError("The demo corpus has no folder. Name the corpus of --corpus-dir with --corpus.")
    if folder is None and config.corpus not in BUILT_IN:
        raise InputError(
            f'The corpus "{config.corpus}" is not built in, as {" and ".join(BUILT_IN)} are. '
            "For one of your own, give its folder with --corpus-dir."
        )
    if folder is not None and not Path(folder).expanduser().is_dir():
        raise InputError(f"{folder}: no such folder. Give the corpus's folder with --corpus-dir.")
    if folder is not None and Path(portable(folder)).is_relative_to(Path("data", config.corpus)):
        raise InputError(f"{folder}: farfield writes its own copy there. Move the corpus, or name it otherwise.")
    return None if folder is None else portable(folder)


def data_dir_files(folder: Path, *, allow_pipes: bool) -> list[Path]:
    items = read_data_dir(folder, allow_pipes=allow_pipes, need_text=True)
    recordings = {item.recording.key: item.recording for item in items}.values()
    audio = [path for each in recordings for path in (*each.files, *_named_files(each.command or ""))]
    return [*(folder / name for name in _TABLES), *audio]


def corpus_files(name: str, folder: Path, *, allow_pipes: bool) -> list[Path]:
    if name in BUILT_IN:
        return [path for part in ("etc", "wav") for path in sorted((folder / part).rglob("*.*"))]
    parts = ["train", "test", *(["dev"] if (folder / "dev").exists() else [])]
    tables = [path for part in parts for path in data_dir_files(folder / part, allow_pipes=allow_pipes)]
    return [*tables, *(folder / name for name in _LANGUAGE)]


def _named_files(command: str) -> list[Path]:
    with contextlib.suppress(ValueError, OSError):
        return [Path(word) for word in shlex.split(command) if Path(word).is_file()]
    return []


def own_code(system: System, fingerprints: Fingerprints) -> str:
    """A fingerprint of the files of a system's steps that are not farfield's."""
    paths: list[Path] = []
    for entry in (link.entry for link in system):
        source = entry.target.rpartition(":")[0]
        if entry.command or source.endswith(".py"):
            paths += _named_files(entry.command) if entry.command else [Path(source)]
        elif not source.startswith("farfield."):
            paths.append(Path(*source.split(".")).with_suffix(".py"))
            with contextlib.suppress(ImportError, ValueError):
                spec = find_spec(source)
                paths += [Path(spec.origin)] if spec and spec.origin else []
    return digest(sorted({fingerprints.file(path) for path in paths} - {"missing"})) if paths else ""
