"""The user's files that a plan depends on."""

from collections import Counter
from pathlib import Path

from farfield.chain.entry import TRAINED, System
from farfield.chain.user_code import command_files, folder_files, function_files, is_built_in, named_files
from farfield.corpora.corpus import CorpusLocation, CorpusSpec, RecordedCorpus
from farfield.corpora.own import OwnCorpus
from farfield.corpora.registry import CORPORA, corpus_spec
from farfield.errors import InputError
from farfield.io.datadir import read_data_dir
from farfield.io.stamp import read_stamp
from farfield.room.response_files import AUDIO_SUFFIXES
from farfield.workflow.job import File
from farfield.workflow.layout import home_folder
from farfield.workflow.schema import Config

_TABLES = ("wav.scp", "text", "segments", "utt2spk", "spk2utt")
_LANGUAGE = ("lexicon.txt", "lexiconp.txt", "lm.arpa", "lm.arpa.gz")


def portable(path: str | Path) -> str:
    """A path from the work folder if it lies inside, so that the folder can be moved, or else from the root."""
    full = Path(path).expanduser().resolve()
    around = (folder for folder in (Path.cwd().resolve(), home_folder()) if full.is_relative_to(folder))
    return str(next((full.relative_to(folder) for folder in around), full))


def _given_folder(config: Config) -> str | None:
    record = Path("data", config.corpus, "data.json")
    stamp = read_stamp(home_folder() / record) or read_stamp(record)
    return config.corpus_dir or (stamp.settings.get("source") if stamp else None)


def spec_of(config: Config) -> CorpusSpec:
    return corpus_spec(config.corpus, _given_folder(config))


def location_of(config: Config) -> CorpusLocation:
    folder = corpus_folder(config)
    scratch = Path("data", config.corpus)
    return CorpusLocation(
        Path(folder) if folder else None, scratch, config.allow_pipes, config.download, config.librispeech
    )


def corpus_folder(config: Config) -> str | None:
    """The folder that was given, now or in the run before. A built-in corpus may have none."""
    folder, spec = _given_folder(config), spec_of(config)
    if spec.folder == "none" and folder:
        raise InputError(f"The {config.corpus} corpus has no folder. Name the corpus of --corpus-dir with --corpus.")
    if folder is None and isinstance(spec, RecordedCorpus):
        raise InputError(f"The corpus {config.corpus} needs --corpus-dir DIR. That is made by: {spec.preparation}")
    if folder is None and spec.folder == "needed":
        raise InputError(
            f'The corpus "{config.corpus}" is not built in, as {", ".join(CORPORA)} are. '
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


def corpus_files(config: Config) -> list[Path]:
    """A user's own data dirs may have commands, whose files only the planner can name."""
    spec, location = spec_of(config), location_of(config)
    if not isinstance(spec, OwnCorpus) or location.folder is None:
        return spec.files(location)
    sets = _own_sets(location.folder)
    tables = [path for part in sets for path in data_dir_files(part, allow_pipes=config.allow_pipes)]
    return [*tables, *language_files(location.folder)]


def _own_sets(folder: Path) -> list[Path]:
    return [folder / part for part in ("train", "test", "dev") if part == "test" or (folder / part).exists()]


def own_speakers(config: Config) -> dict[str, Counter[str]]:
    folder = corpus_folder(config) if isinstance(spec_of(config), OwnCorpus) else None
    return {
        part.name: Counter(item.speaker for item in read_data_dir(part, allow_pipes=config.allow_pipes))
        for part in (_own_sets(Path(folder)) if folder else ())
    }


def language_files(folder: Path) -> list[Path]:
    return [folder / name for name in _LANGUAGE]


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
            if TRAINED in link.entry.needs and TRAINED in link.options:
                paths += folder_files(link.options[TRAINED])
        elif "encoder" in link.options:  # the voice encoder of `diarize`
            paths += named_files(link.options["encoder"])
    return paths


def listed_files(paths: list[Path]) -> list[File]:
    """The text files of a corpus, as a rule's inputs. Its audio is too much to list, and is in the fingerprint."""
    distinct = dict.fromkeys(paths)  # many recordings may share an archive
    return [File(str(path)) for path in distinct if path.suffix.lower() not in AUDIO_SUFFIXES and path.is_file()]
