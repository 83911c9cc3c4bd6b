"""A user's own recogniser: a Python function or a shell command that turns audio into text."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from farfield.analysis.channels import first_channel
from farfield.arrays import Audio
from farfield.chain import user_code
from farfield.chain.entry import TRAINED, System
from farfield.chain.recogniser import Recogniser, Transcript
from farfield.chain.utterance import Utterance
from farfield.errors import InputError
from farfield.io.audio import resample, write_audio
from farfield.io.scratch_folders import scratch_folder
from farfield.io.words import Word
from farfield.limits import MAX_RATE
from farfield.neural.options import OwnTraining
from farfield.recognisers.spec import ModelSpec
from farfield.settings.parsing import require


@dataclass(frozen=True, kw_only=True)
class OwnModel(ModelSpec):
    """The keys that a function and a command share."""

    train: OwnTraining | None = None
    trained: str = ""  # the folder of its weights, which by default is the one that `train` writes
    rate: int = 16000  # of the audio that it is given
    all_channels: bool = False  # whether that has the channels that the system leaves, or only the first

    def __post_init__(self) -> None:
        require(1000 <= self.rate <= MAX_RATE, "rate", f"must be from 1000 to {MAX_RATE} Hz.")

    @property
    def takes_all_channels(self) -> bool:
        return self.all_channels

    @property
    def needs_training(self) -> bool:
        """Whether its weights are those that `train` writes."""
        return self.train is not None and not self.trained

    def files(self) -> list[Path]:
        return user_code.folder_files(self.trained) if self.trained else []


@dataclass(frozen=True, kw_only=True)
class FunctionModel(OwnModel):
    """`function` takes samples (samples,) and their rate, or one `Audio`. It returns text or a list of words.

    With `all_channels`, the samples are (channels, samples).
    """

    function: str

    def __post_init__(self) -> None:
        super().__post_init__()
        require(":" in self.function, "function", 'write "file.py:name" or "module:name".')

    def files(self) -> list[Path]:
        return [*user_code.function_files(self.function), *super().files()]

    def functions(self) -> tuple[str, ...]:
        return (self.function,)

    def load(self, steps: System = (), *, cores: int = 1) -> Recogniser:
        function = user_code.load_target(self.function)
        takes_rate = user_code.takes_samples_and_rate(function)
        if self.trained:
            user_code.require_weights(self.trained)
            function = partial(function, **user_code.trained_argument(function, self.function, self.trained))

        def recognise(audio: Audio) -> str:
            arguments = (
                (audio.samples if self.all_channels else audio.samples[0], audio.rate) if takes_rate else (audio,)
            )
            result = user_code.call_function(partial(function, *arguments), f"the model {self.function}")
            if isinstance(result, list | tuple) and all(isinstance(word, str) for word in result):
                return " ".join(result)
            if not isinstance(result, str):
                raise InputError(f"{self.function} returned {type(result).__name__}, but a model returns text.")
            return result

        return _TextRecogniser(recognise, self.rate, self.all_channels)


@dataclass(frozen=True, kw_only=True)
class CommandModel(OwnModel):
    """`command` reads the 16-bit WAV file {input}, and prints the words in UTF-8."""

    command: str

    def __post_init__(self) -> None:
        super().__post_init__()
        require("{input}" in self.command, "command", "it needs {input}, which stands for the WAV file.")
        known = ("input", TRAINED) if self.train or self.trained else ("input",)
        user_code.require_known_placeholders(self.command, known, "the model")

    def files(self) -> list[Path]:
        return [*user_code.command_files(self.command), *super().files()]

    def load(self, steps: System = (), *, cores: int = 1) -> Recogniser:
        if self.trained:
            user_code.require_weights(self.trained)

        def recognise(audio: Audio) -> str:
            with scratch_folder() as folder:
                path = Path(folder, "input.wav")
                write_audio(path, audio)
                printed = user_code.run_command(self.command, {"input": str(path), TRAINED: self.trained}, "the model")
            return printed.decode("utf-8-sig", errors="replace")

        return _TextRecogniser(recognise, self.rate, self.all_channels)


class _TextRecogniser(Recogniser):
    """A function from audio to text."""

    def __init__(self, recognise: Callable[[Audio], str], rate: int, all_channels: bool) -> None:
        self._all_channels = all_channels
        self._recognise = recognise
        self._rate = rate

    @property
    def rate(self) -> int:
        return self._rate

    def transcribe(self, utterances: Sequence[Utterance], *, timed: bool = False) -> list[Transcript]:
        given = (each.audio if self._all_channels else first_channel(each.audio) for each in utterances)
        return [self._transcript(resample(audio, self.rate)) for audio in given]

    def _transcript(self, audio: Audio) -> Transcript:
        if not audio.length:
            return Transcript(remark="has no samples, and so no words.")
        return Transcript(tuple(Word(text) for text in self._recognise(audio).split()))
