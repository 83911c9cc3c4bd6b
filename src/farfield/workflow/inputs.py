"""The user's files that a plan depends on."""

from collections import Counter
from pathlib import Path

from farfield.chain.entry import System
from farfield.chain.user_code import command_files, function_files, is_built_in, named_files
from farfield.corpora import librispeech
from farfield.corpora.corpus import BUILT_IN
from farfield.errors import InputError
from farfield.io.datadir import read_data_dir
from farfield.io.stamp import read_stamp
from farfield.room.response_files import AUDIO_SUFFIXES
from farfield.workflow.job import File
from farfield.workflow.schema import Config

_TABLES = ("wav.scp", "text", "segments", "utt2spk", "spk2utt")
_LANGUAGE = ("lexicon.txt", "lexiconp.txt", "lm.arpa", "lm.arpa.gz")


def portable(path: str | Path) -> str:
    """A path from the work folder if it lies inside, so that the folder can be moved, or else from the root."""
    full, here = Path(path).expanduser().resolve(), Path.cwd().resolve()
    return str(full.relative_to(here) if full.is_relative_to(here) else full)


def corpus_folder(config: Config) -> str | None:
    """The folder that was given, now or in the run before. A built-in corpus may have none."""
    stamp = read_stamp(Path("data", config.corpus, "data.json"))
    folder = config.corpus_dir or (stamp.settings.get("source") if stamp else None)
    if config.corpus == "demo" and folder:
        raise InputError("The demo corpus has no folder. Name the corpus of --corpus-dir with --corpus.")
    if folder is None and config.corpus not in BUILT_IN:
        raise InputError(
            f'The corpus "{config.corpus}" is not built in, as {", ".join(BUILT_IN)} are. '
            "For one of your own, give its folder with --corpus-dir."
        )
    if folder is not None and not Path(folder).expanduser().is_dir():
        raise InputError(f"{folder}: no such folder. Give the corpus's folder with --corpus-dir.")
    if folder is not None and Path(portable(folder)).is_relative_to(Path("data", config.corpus)):
        raise InputError(f"{folder}: farfield writes its own copy there. Move the corpus, or name it otherwise.")
    return None if folder is None else portable(folder)


def data_dir_files(folder: Path, *, allow_pipes: bool) -> list[Path]:
    """The tables that a data dir may have, and its audio."""
    items = read_data_dir(folder, allow_pipes=allow_pipes, need_text=True)
    recordings = {item.recording.key: item.recording for item in items}.values()
    audio = [path for recording in recordings for path in (*recording.files, *command_files(recording.command or ""))]
    return [*(folder / name for name in _TABLES), *audio]


def corpus_files(config: Config, folder: Path) -> list[Path]:
    if config.corpus == "librispeech":
        return librispeech.used_files(folder, config.librispeech)
    if config.corpus == "an4":
        return [path for part in ("etc", "wav") for path in sorted((folder / part).rglob("*.*"))]
    tables = [path for part in _own_sets(folder) for path in data_dir_files(part, allow_pipes=config.allow_pipes)]
    return [*tables, *language_files(folder)]


def _own_sets(folder: Path) -> list[Path]:
    return [folder / part for part in ("train", "test", "dev") if part == "test" or (folder / part).exists()]


def own_speakers(config: Config) -> dict[str, Counter[str]]:
    folder = None if config.corpus in BUILT_IN else corpus_folder(config)
    return {
        part.name: Counter(item.speaker for item in read_data_dir(part, allow_pipes=config.allow_pipes))
        for part in (_own_sets(Path(folder)) if folder else ())
    }


def language_files(folder: Path) -> list[Path]:
    return [folder / name for name in _LANGUAGE]


def has_training_set(config: Config, folder: str | None) -> bool:
    if config.corpus == "librispeech":
        return librispeech.has_training_set(Path(folder) if folder else None, config.librispeech)
    return config.corpus in BUILT_IN or Path(folder or "", "train").exists()


def step_files(system: System) -> list[Path]:
    """The files of a system's steps that are not farfield's."""
    paths: list[Path] = []
    for link in system:
        if link.entry.command:
            paths += command_files(link.entry.command)
        elif not is_built_in(link.entry.target):
            paths += function_files(link.entry.target)
        if not is_built_in(link.entry.target):
            paths += [path for value in link.options.values() for path in named_files(value)]
    return paths


def listed_files(paths: list[Path]) -> list[File]:
    """The text files of a corpus, as a rule's inputs. Its audio is too much to list, and is in the fingerprint."""
    distinct = dict.fromkeys(paths)  # many recordings may share an archive
    return [File(str(path)) for path in distinct if path.suffix.lower() not in AUDIO_SUFFIXES and path.is_file()]
