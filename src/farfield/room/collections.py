"""The public collections of measured responses and recorded noise that built-in conditions use, and their downloads."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import partial
from pathlib import Path

from farfield.errors import InputError
from farfield.io.audio import read_audio
from farfield.io.download import fetch_files, fetch_from_zip, fetch_tree
from farfield.room.response_files import audio_files
from farfield.runtime import cache_folder

_HINT = "Or give a copy with --rir-dir."

_R3VIVAL_COMMIT = "0dca1929d6c119641284ccb34c06abafa3e0edce"
_R3VIVAL_URL = f"https://raw.githubusercontent.com/facebookresearch/R3VIVAL/{_R3VIVAL_COMMIT}/RIRs/FRL_array"
_R3VIVAL_SHA256 = {  # by the share of its wall panels that absorb, in percent
    "000": "eb13d3ccc2978a24786d95bfcbe6e7a1519c0413038899a5a4a3b8e8a497f850",
    "100": "6f7b3f129269d6107fafc19b0d199cd5ee4c44a0eb4f8653427b507fcfc84649",
}
_R3VIVAL_SOURCES = [
    *(f"S{angle:03d}-{cm}" for angle in range(0, 360, 30) for cm in (150, 200)),
    *(f"S{angle:03d}-300" for angle in (0, 30, 150, 180, 210, 330)),
    *(f"SBG{number}" for number in range(1, 5)),
]

_REVERB_URL = "https://reverb2014.audiolabs-erlangen.de/tools/reverb_tools_for_Generate_SimData.tgz"
_REVERB_MIRROR_URL = "https://www.openslr.org/resources/28/rirs_noises.zip"  # 1.3 GB, with many other responses
_REVERB_FILES = "RIR_SimRoom[123]_far_Angl[AB].wav"
_REVERB_SHA256 = (
    "6f90f440763cc481253c8f061b2781b08e71226c30d54802ba3761e494698b25"  # of the samples, for the headers differ
)


# Noises from Google's Speech Commands, by P. Warden, as pyroomacoustics keeps them.
_NOISES_URL = "https://raw.githubusercontent.com/LCAV/pyroomacoustics/6fe43fecb7c358ac9aaa054e7e73641189f1afff"
_BIKE, _DISHES = "exercise_bike.wav", "doing_the_dishes.wav"
_BIKE_SHA256 = "e453813ed45b2f9f81d5600ec3ac2a5e22d3f2c947fe6f0a3ff1f3d6018c014d"
_DISHES_SHA256 = "099eafcd7c4c266612012b5622b97157042e5288acaf4cbf3dc475814bfcdaa8"
PUBLIC_NOISES = {f"public:{_BIKE}": "noise", f"public:{_DISHES}": "dishes"}
"""The collection of each name that can stand as the `file` of a noise."""


@dataclass(frozen=True)
class Collection:
    """`pattern` matches the names of its files, and `conditions` those of the built-in conditions that use it."""

    name: str
    pattern: str
    conditions: str
    download: Callable[[Path], None]
    download_mb: int  # roughly

    def is_in(self, folder: Path) -> bool:
        return bool(audio_files(folder, self.pattern))

    @property
    def cache(self) -> Path:
        """Where its download is kept."""
        return cache_folder() / "downloads" / self.name


def content_digest(folder: Path) -> str:
    """A hash of the audio files of a folder, in the order of their names."""
    digest = hashlib.sha256()
    for path in audio_files(folder):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _download_r3vival(panels: str, folder: Path) -> None:
    names = [f"RLRVarAcLab_Absorptive_{panels}_{source}_R1_FRL10cm.wav" for source in _R3VIVAL_SOURCES]
    fetch_files(_R3VIVAL_URL, names, folder, lambda copy: content_digest(copy) == _R3VIVAL_SHA256[panels], hint=_HINT)


def _holds_reverb(folder: Path) -> bool:
    digest = hashlib.sha256()
    for path in audio_files(folder):
        digest.update((read_audio(path).samples.T * 32768).astype("<i2").tobytes())
    return digest.hexdigest() == _REVERB_SHA256


def _download_reverb(folder: Path) -> None:
    """From the challenge's own site or, failing that, from OpenSLR, which has the same files under other names."""
    try:
        fetch_tree(
            _REVERB_URL, folder, _holds_reverb, hint=_HINT, wanted=lambda name: fnmatch(name, f"RIR/{_REVERB_FILES}")
        )
    except InputError:
        names = {
            f"RVB2014_type2_rir_simroom{room}_far_angl{angle.lower()}.wav": f"RIR/RIR_SimRoom{room}_far_Angl{angle}.wav"
            for room in "123"
            for angle in "AB"
        }
        fetch_from_zip(_REVERB_MIRROR_URL, names, folder, _holds_reverb, hint=_HINT)


def _download_noise(place: str, name: str, sha256: str, folder: Path) -> None:
    fetch_files(f"{_NOISES_URL}/{place}", [name], folder, lambda copy: content_digest(copy) == sha256, hint=_HINT)


COLLECTIONS = {
    "noise": Collection("noise", _BIKE, "", partial(_download_noise, "notebooks", _BIKE, _BIKE_SHA256), 2),
    "dishes": Collection(
        "dishes", _DISHES, "", partial(_download_noise, "examples/input_samples", _DISHES, _DISHES_SHA256), 3
    ),
    "r3vival": Collection("r3vival", "*Absorptive_*", "lab", partial(_download_r3vival, "000"), 70),
    "r3vival-soft": Collection("r3vival-soft", "*Absorptive_100_*", "lab-soft", partial(_download_r3vival, "100"), 70),
    "reverb": Collection("reverb", _REVERB_FILES, "reverb-[123]", _download_reverb, 90),
}
