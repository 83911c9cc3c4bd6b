"""What runs a checkpoint, by the `model_type` in its config.json. Heavy libraries are imported only when they do."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from farfield.chain.recogniser import Recogniser
from farfield.errors import InputError, UnmetNeedError
from farfield.io.text import read_json


@dataclass(frozen=True)
class Architecture(ABC):
    """The checkpoint in `folder`, which users call `name`. The other fields are those of `Checkpoint`."""

    folder: Path
    name: str
    language: str | None
    beam: int
    vad: bool

    @abstractmethod
    def prepared(self) -> Path:
        """The folder that it is loaded from, converted if need be. Options that it cannot follow are refused."""

    @abstractmethod
    def load(self, cores: int) -> Recogniser: ...


class _Whisper(Architecture):
    def prepared(self) -> Path:
        from farfield.recognisers.whisper.convert import converted

        return converted(self.folder)

    def load(self, cores: int) -> Recogniser:
        from farfield.recognisers.whisper.engine import WhisperEngine
        from farfield.recognisers.windowed import WindowedRecogniser

        engine = WhisperEngine(self.prepared(), language=self.language, beam=self.beam, cores=cores)
        return WindowedRecogniser(engine.transcript, cores=cores, vad=self.vad)


class _Parakeet(Architecture):
    def prepared(self) -> Path:
        from farfield.recognisers.parakeet.network import converted

        if self.beam > 1:
            raise InputError(f"{self.name}: only a Whisper takes a beam.")
        return converted(self.folder)

    def load(self, cores: int) -> Recogniser:
        from farfield.recognisers.parakeet.engine import LONGEST_S, ParakeetEngine
        from farfield.recognisers.windowed import WindowedRecogniser

        engine = ParakeetEngine(self.prepared())
        return WindowedRecogniser(engine.transcript, cores=cores, vad=self.vad, longest_s=LONGEST_S)


class _Transformers(Architecture):
    def prepared(self) -> Path:
        if self.language not in (None, "en") or self.beam > 1:
            raise InputError(f"{self.name}: only a Whisper takes a language or a beam.")
        if not (find_spec("torch") and find_spec("transformers")):
            raise UnmetNeedError(
                f"{self.name} is no Parakeet and no Whisper, so it needs farfield's extra `transformers`. "
                "Install it with:\n  pip install torch transformers"
            )
        return self.folder

    def load(self, cores: int) -> Recogniser:
        folder = self.prepared()
        from farfield.recognisers.transformers_engine import TransformersEngine
        from farfield.recognisers.windowed import WindowedRecogniser

        engine = TransformersEngine(folder, self.name)
        return WindowedRecogniser(engine.transcript, cores=cores, vad=self.vad, times_words=engine.times_words)


_OWN: dict[str, type[Architecture]] = {"whisper": _Whisper, "parakeet_tdt": _Parakeet}


def architecture_of(folder: Path) -> type[Architecture]:
    return _OWN.get(read_json(folder / "config.json").get("model_type"), _Transformers)


def needs_transformers(folder: Path) -> bool:
    return architecture_of(folder) is _Transformers
