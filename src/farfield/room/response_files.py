"""Which files of a folder hold a measured condition's responses."""

from pathlib import Path

from farfield.errors import InputError
from farfield.room.conditions import Measured

AUDIO_SUFFIXES = (".wav", ".flac", ".sph", ".w64", ".rf64")


def audio_files(folder: Path, pattern: str = "*") -> list[Path]:
    """The audio files at any depth that match the pattern, sorted, without hidden ones."""
    paths = (path for path in folder.rglob(pattern) if path.suffix.lower() in AUDIO_SUFFIXES)
    return sorted(path for path in paths if not path.name.startswith("."))


def response_files(condition: Measured) -> tuple[list[Path], list[Path]]:
    """The files of impulse responses from the talkers' positions, and those from the noise sources'."""
    folder = Path(condition.folder or ".")
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder of impulse responses.")
    noises = audio_files(folder, condition.noises) if condition.noises else []
    talkers = [path for path in audio_files(folder, condition.talkers) if path not in noises]
    if not talkers and not noises and condition.folder and condition.noises:
        talkers = audio_files(folder)  # a user's own folder in the place of R3VIVAL
    if not talkers:
        raise InputError(f'{folder}: no audio file matches "{condition.talkers}".')
    return talkers, noises
