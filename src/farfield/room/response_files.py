"""Which files of a folder hold a measured condition's responses, and R3VIVAL's download."""

from pathlib import Path

from farfield.errors import InputError
from farfield.io.download import fetch_files
from farfield.room.conditions import Measured
from farfield.runtime import cache_folder

AUDIO_SUFFIXES = (".wav", ".flac", ".sph", ".w64", ".rf64")

_COMMIT = "0dca1929d6c119641284ccb34c06abafa3e0edce"
_URL = f"https://raw.githubusercontent.com/facebookresearch/R3VIVAL/{_COMMIT}/RIRs/FRL_array"
_FAR_ANGLES = (0, 30, 150, 180, 210, 330)
_SOURCES = [
    *(f"S{angle:03d}-{cm}" for angle in range(0, 360, 30) for cm in (150, 200)),
    *(f"S{angle:03d}-300" for angle in _FAR_ANGLES),
    *(f"SBG{number}" for number in range(1, 5)),
]


def audio_files(folder: Path, pattern: str = "*") -> list[Path]:
    found = (path for path in folder.rglob(pattern) if path.suffix.lower() in AUDIO_SUFFIXES)
    return sorted(path for path in found if not path.name.startswith("."))


def response_files(condition: Measured) -> tuple[list[Path], list[Path]]:
    """The talkers' files and the noise sources'."""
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


def r3vival_folder(*, download: bool) -> Path | None:
    """The cached copy of the responses that `lab` uses, or None if there is none and none is wanted."""
    folder = cache_folder() / "downloads" / "r3vival"
    if download and not folder.is_dir():
        names = [f"RLRVarAcLab_Absorptive_000_{source}_R1_FRL10cm.wav" for source in _SOURCES]
        fetch_files(_URL, names, folder, _is_intact, hint="Or give a copy with --rir-dir.")
    return folder if folder.is_dir() else None


def _is_intact(folder: Path) -> bool:
    from farfield.io.audio import read_audio

    return all(read_audio(path).channels == 7 for path in audio_files(folder))
