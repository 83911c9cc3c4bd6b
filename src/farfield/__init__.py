"""Kaldi-style recipes for speech recognition with distant microphones."""

import importlib
import os
from typing import Any

__version__ = "0.1.0"

# Without this cache, Whisper's large buffers are mapped anew for every layer, which adds a quarter to its time.
# A larger one would bring two cores near the limit of 2 GB.
# CTranslate2 reads the size once, when it is imported, and several of our modules import it through faster-whisper.
os.environ.setdefault("CT2_CPU_ALLOCATOR_CACHE_MB", "300")

# The public Python API. It is imported on use, so that the command line starts fast.
_PUBLIC = {
    "Audio": "arrays",
    "InputError": "errors",
    "read_audio": "io.audio",
    "write_audio": "io.audio",
    "Transcriber": "api",
    "enhance_audio": "api",
    "feature_stream": "api",
    "simulate": "experiments",
    "score": "experiments",
    "paired_test": "experiments",
    "run_recipe": "experiments",
    "load_results": "experiments",
}
__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'farfield' has no attribute {name!r}")
    return getattr(importlib.import_module(f"farfield.{_PUBLIC[name]}"), name)
