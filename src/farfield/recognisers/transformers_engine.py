"""Any speech-recognition checkpoint, run by the optional package `transformers`."""

import threading
from pathlib import Path

import torch
import transformers

from farfield.analysis.voice_activity import RATE, Window
from farfield.arrays import Audio
from farfield.chain.recogniser import Transcript
from farfield.errors import InputError
from farfield.io.audio import resample
from farfield.io.text import read_json
from farfield.io.words import Word


class TransformersEngine:
    """It loads safetensors alone, and no code that comes with a checkpoint. `name` is what messages call it."""

    def __init__(self, folder: Path, name: str) -> None:
        _refuse_other_weights(folder, name)
        torch.set_num_threads(1)  # their number would change the rounding, and so the words
        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        try:
            self._pipeline = transformers.pipeline(
                "automatic-speech-recognition",
                model=str(folder),
                trust_remote_code=False,
                dtype=torch.float32,
                model_kwargs={"use_safetensors": True},
            )
        except (OSError, ValueError, KeyError, TypeError, ImportError) as error:
            cause = str(error).strip().partition("\n")[0]
            raise InputError(f"{name}: transformers cannot load this as a speech recogniser: {cause}") from None
        self._name = name
        self.times_words = isinstance(self._pipeline.tokenizer, transformers.Wav2Vec2CTCTokenizer)
        self._lock = threading.Lock()  # a pipeline is not made for several threads

    def transcript(self, window: Window, timed: bool) -> Transcript:
        rate = self._pipeline.feature_extractor.sampling_rate
        samples = resample(Audio(window.samples[None], RATE), rate).samples[0]
        if timed and not self.times_words:
            raise InputError(
                f"{self._name} gives no word times. Only Whisper and CTC models with wav2vec 2.0's tokenizer do. "
                "Use --format text."
            )
        with self._lock:
            result = self._pipeline(samples, return_timestamps="word") if timed else self._pipeline(samples)
        if not timed:
            return Transcript(tuple(Word(text) for text in result["text"].split()))
        words = [
            Word(chunk["text"], float(chunk["timestamp"][0]), float(chunk["timestamp"][1]))
            for chunk in result["chunks"]
        ]
        return Transcript(tuple(word.shifted(window.start_s) for word in words))


def _refuse_other_weights(folder: Path, name: str) -> None:
    """A checkpoint can point transformers to another file of weights or to an adapter, which may be pickles."""
    weights = str(read_json(folder / "config.json").get("transformers_weights", "model.safetensors"))
    if not weights.endswith((".safetensors", ".safetensors.index.json")) or (folder / "adapter_config.json").exists():
        raise InputError(
            f"{name}: only whole models in safetensors are loaded. Merge any adapter, and save it as such."
        )
