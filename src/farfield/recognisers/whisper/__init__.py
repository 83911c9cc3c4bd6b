"""OpenAI's Whisper (Radford et al., 2023), run by CTranslate2."""

from pathlib import Path

from farfield.io.text import read_json


def is_whisper(folder: Path) -> bool:
    """Whether a checkpoint's folder holds a Whisper, of OpenAI's or fine-tuned."""
    return bool(read_json(folder / "config.json").get("model_type") == "whisper")
