"""The audio behind a result, for a page to show and play."""

import io
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from farfield.arrays import Audio
from farfield.enhance.channels import first_channel
from farfield.enhance.stft import Stft
from farfield.errors import InputError
from farfield.io.audio import read_audio, resample
from farfield.io.datadir import Item, Recording, stored_item
from farfield.io.text import read_table
from farfield.report.lineage import Lineage
from farfield.report.results import Result

_MAX_SECONDS = 8.0
_RANGE_DB = 60.0
_COLOURS = np.array([(12, 8, 38), (96, 25, 110), (205, 65, 75), (250, 160, 40), (252, 250, 190)])


@dataclass(frozen=True)
class Clip:
    flac: bytes
    png: bytes


@cache
def _listed(root: Path, folder: str) -> dict[str, str]:
    path = root / folder / "wav.scp"
    whole = path.exists() and not path.with_name("segments").exists()
    return {key: entry.value for key, entry in read_table(path).items()} if whole else {}


def audio_paths(result: Result, key: str, lineage: Lineage) -> tuple[Path | None, Path | None]:
    """An utterance before any step and after the system's audio steps, where those are stored."""
    for decode in result.decodes:
        stamp = lineage.stamp(f"{decode}/decode.json") or lineage.stamp(f"{Path(decode).parent}/decode.json")
        if stamp is None or stamp.settings["source"].get("simulation"):
            continue
        source, root = stamp.settings["source"], lineage.root
        names = [
            _listed(root, folder).get(key) for folder in (source.get("earlier", [source["data"]])[-1], source["data"])
        ]
        if not all(names):
            continue
        before, after = (root / str(name) for name in names)
        if any(link["entry"]["slot"] == "audio" and link["name"] != "mic1" for link in stamp.settings["system"]):
            name = stored_item(Item(key, key, Recording(key, "")), Path()).recording.files[0]
            after = next((root / decode).glob(f"**/wav/{name.name}"), root / decode / name)
        return before, after
    return None, None


def clip(path: Path | None) -> Clip | None:
    try:
        audio = first_channel(read_audio(path)) if path else None
    except (InputError, OSError):
        return None
    if audio is None or not audio.length:
        return None
    import soundfile

    audio = resample(audio, 16000)
    samples = audio.samples[0, : round(_MAX_SECONDS * audio.rate)]
    samples = 0.7 * samples / max(float(np.abs(samples).max()), 1e-9)
    content = io.BytesIO()
    soundfile.write(content, samples, audio.rate, format="FLAC", subtype="PCM_16")
    return Clip(content.getvalue(), _spectrogram(Audio(samples[None], audio.rate)))


def _spectrogram(audio: Audio) -> bytes:
    from PIL import Image

    level_db = 20 * np.log10(np.abs(Stft(256, 2).forward(np.diff(audio.samples[0], prepend=0))) + 1e-9).T[::-1]
    image = Image.fromarray((63 * np.clip(1 + (level_db - level_db.max()) / _RANGE_DB, 0, 1)).astype(np.uint8)).convert(
        "P"
    )
    places = np.linspace(0, len(_COLOURS) - 1, 64)
    image.putpalette(
        np.column_stack([np.interp(places, range(len(_COLOURS)), own) for own in _COLOURS.T]).astype(np.uint8).tobytes()
    )
    content = io.BytesIO()
    image.save(content, "PNG")
    return content.getvalue()
