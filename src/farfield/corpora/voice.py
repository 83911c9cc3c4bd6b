"""Repeatable synthetic speech, and the phonemes of words, from the eSpeak NG library."""

import ctypes
import os
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import espeakng_loader
import numpy as np

from farfield.arrays import Audio
from farfield.errors import InputError

_SYNCHRONOUS, _DO_NOT_EXIT, _PHONEME_INPUT = 2, 0x8000, 0x100
_UTF8, _SPACED = 1, ord(" ") << 8
_SPEED, _PITCH = 1, 3
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.c_void_p)


@dataclass(frozen=True)
class Voice:
    variant: str
    words_a_minute: int = 150
    pitch: int = 50  # from 0 to 100


@cache
def _library() -> tuple[Any, int, object]:
    """The started library, its sample rate, and the temporary folder that must outlive its use."""
    # The library refuses long paths, so it gets a short link, which lives as long as the process.
    folder = tempfile.TemporaryDirectory()
    link = Path(folder.name, "espeak-ng-data")
    link.symlink_to(espeakng_loader.get_data_path())
    library = ctypes.CDLL(str(espeakng_loader.get_library_path()))
    rate = library.espeak_Initialize(_SYNCHRONOUS, 0, bytes(link), _DO_NOT_EXIT)
    if rate <= 0:
        raise InputError("eSpeak NG did not start. Reinstall the package espeakng-loader.")
    return library, rate, folder


@cache
def _english_library() -> Any:
    library, _, _ = _library()
    library.espeak_SetVoiceByName(b"en-us")
    library.espeak_TextToPhonemes.restype = ctypes.c_char_p
    return library


def phonemes_of(text: str) -> list[str]:
    """The American English of some text as eSpeak's mnemonics, with their marks of stress."""
    rest, phonemes = ctypes.c_char_p(text.encode()), []
    while rest.value:  # each call takes a clause
        phonemes += _english_library().espeak_TextToPhonemes(ctypes.byref(rest), _UTF8, _SPACED).decode().split()
    return phonemes


def speak(phonemes: str, voice: Voice, seed: int) -> Audio:
    """Speak eSpeak's phoneme mnemonics, with a space between words."""
    if not Path(espeakng_loader.get_data_path(), "voices", "!v", voice.variant).is_file():
        raise InputError(f'eSpeak NG has no voice variant "{voice.variant}".')
    library, rate, _ = _library()
    # The library keeps state between calls, so each utterance gets a fresh copy of the process.
    reading, writing = os.pipe()
    child = os.fork()
    if child == 0:
        status = 1
        try:
            os.close(reading)  # or the write would wait for ever if the parent were killed
            with os.fdopen(writing, "wb") as pipe:
                pipe.write(_synthesise(library, phonemes, voice, seed))
            status = 0
        finally:
            os._exit(status)
    os.close(writing)
    with os.fdopen(reading, "rb") as pipe:
        samples = np.frombuffer(pipe.read(), np.int16)
    _, wait_status = os.waitpid(child, 0)
    if wait_status != 0 or not len(samples):
        raise InputError(f'eSpeak NG could not speak "{phonemes}".')
    return Audio(samples[None].astype(np.float32) / 32768, rate)


def _synthesise(library: Any, phonemes: str, voice: Voice, seed: int) -> bytes:
    """The speech as 16-bit samples."""
    chunks = []

    def collect(samples: Any, count: int, _events: Any) -> int:
        if count > 0:
            chunks.append(ctypes.string_at(samples, 2 * count))
        return 0

    callback = _CALLBACK(collect)
    library.espeak_SetSynthCallback(callback)
    library.espeak_SetVoiceByName(f"en-us+{voice.variant}".encode())
    library.espeak_SetParameter(_SPEED, voice.words_a_minute, 0)
    library.espeak_SetParameter(_PITCH, voice.pitch, 0)
    library.espeak_ng_SetRandSeed(ctypes.c_long(seed % 2**31))
    text = f"[[{phonemes}]]".encode()
    library.espeak_Synth(text, ctypes.c_size_t(len(text) + 1), 0, 1, 0, _PHONEME_INPUT, None, None)
    return b"".join(chunks)
