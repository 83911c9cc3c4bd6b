"""Steps, and how an entry becomes one."""

import dataclasses
import inspect
import pkgutil
import runpy
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from farfield.arrays import Audio
from farfield.chain.entry import Link
from farfield.chain.utterance import Parameters, Utterance
from farfield.errors import InputError, suggestion
from farfield.io.audio import read_audio, resample, write_audio
from farfield.io.settings import SettingError, parse

if TYPE_CHECKING:
    from farfield.chain.feature_pipeline import Observation
    from farfield.chain.recogniser import HmmRecogniser, Hypothesis

ENROLMENT_OPTIONS = ("utterances", "seconds")


@dataclass(frozen=True)
class Step:
    """A frozen dataclass whose fields are its options. It overrides what its slot and scope call for."""

    def fit(self, utterances: Sequence[Utterance], recogniser: "HmmRecogniser") -> Parameters:
        """Learn from one speaker. Only enrolment speech has `words`."""
        return {}

    def process(self, utterance: Utterance, parameters: Parameters) -> Utterance:
        """The slot `audio`."""
        return utterance

    def apply(self, recogniser: "HmmRecogniser", parameters: Parameters) -> "HmmRecogniser":
        """The other slots: a changed recogniser."""
        return recogniser

    def follow(
        self, observations: Iterable["Observation"], recogniser: "HmmRecogniser"
    ) -> Iterator[tuple["Hypothesis", Parameters]]:
        """The scope `causal`: each hypothesis, and what is learnt so far, before the next utterance is given."""
        raise NotImplementedError


@dataclass(frozen=True)
class _Function(Step):
    name: str
    function: Callable[[Audio], Any]

    def process(self, utterance: Utterance, parameters: Parameters) -> Utterance:
        if utterance.audio.length == 0:
            return utterance
        try:
            result = self.function(utterance.audio)
        except SettingError as error:
            raise InputError(f"{self.name}: {error.key}: {error}") from None
        streams = result if isinstance(result, list) else [result]
        first, *others = (self._checked(stream, utterance) for stream in streams)
        return replace(utterance, audio=first, others=tuple(others))

    def _checked(self, result: object, utterance: Utterance) -> Audio:
        rate = utterance.audio.rate
        audio = Audio(result, rate) if isinstance(result, np.ndarray) else result
        if not isinstance(audio, Audio):
            raise InputError(f"{self.name} returned {type(result).__name__}, but a step returns audio.")
        samples = np.atleast_2d(audio.samples).astype(np.float32, copy=False)
        if samples.ndim > 2 or len(samples) > max(samples.shape[1], utterance.audio.channels):
            raise InputError(f"{self.name} returned the shape {samples.shape}, but audio is (channels, samples).")
        if not np.isfinite(samples).all():
            raise InputError(f"{self.name} returned samples that are NaN or infinite for {utterance.key}.")
        return resample(Audio(samples, audio.rate), rate)


def make_step(link: Link) -> Step:
    """Import a step and check its options."""
    options = link.entry.options | link.options
    if link.entry.scope == "enrolment":
        for key in ENROLMENT_OPTIONS:
            if key in options and parse(float, options.pop(key), str(link), key) <= 0:
                raise InputError(f"{link}: {key} must be above 0.")
    if link.entry.command:
        return _Function(link.name, _command(link, options))
    target = load_target(link.entry.target)
    if isinstance(target, type):
        values = {key: value.split(":") if ":" in value else value for key, value in options.items()}
        step: Any = parse(target, values, str(link)) if dataclasses.is_dataclass(target) else target()
        if not isinstance(step, Step):
            raise InputError(f"{link.entry.target} is a class, but a step of your own is a function.")
        return step
    return _Function(link.name, _with_options(target, options, link))


def load_target(target: str) -> Any:
    source, _, name = target.rpartition(":")
    if source.startswith("farfield."):
        return pkgutil.resolve_name(target)
    if "" not in sys.path:
        sys.path.append("")  # a user's module may lie in the work folder
    try:
        return runpy.run_path(source)[name] if source.endswith(".py") else pkgutil.resolve_name(target)
    except Exception as error:
        raise InputError(f"Could not load {target}: {type(error).__name__}: {error}") from None


def _with_options(function: Callable[..., Any], options: dict[str, str], link: Link) -> Callable[[Audio], Any]:
    """A function takes an `Audio`, or samples and a rate. Its other arguments are its options."""
    _, *rest = inspect.signature(function, eval_str=True).parameters.values()
    takes_rate = bool(rest) and rest[0].default is rest[0].empty and rest[0].kind != rest[0].KEYWORD_ONLY
    known = {parameter.name: parameter for parameter in rest[takes_rate:]}
    values = {}
    for key, value in options.items():
        if key not in known:
            raise InputError(f"{link}: {key}: unknown option. {suggestion(key, known)}")
        own = known[key]
        kind = type(own.default) if own.annotation is own.empty else own.annotation
        values[key] = parse(float if kind in (type, type(None)) else kind, value, str(link), key)

    def call(audio: Audio) -> Any:
        try:
            return function(audio.samples, audio.rate, **values) if takes_rate else function(audio, **values)
        except Exception as error:
            if link.entry.target.startswith("farfield."):
                raise
            frame = inspect.trace()[-1]
            where = f"{frame.filename}:{frame.lineno}"
            raise InputError(f"{where}: the step {link.name} failed: {type(error).__name__}: {error}") from None

    return call


def _command(link: Link, options: dict[str, str]) -> Callable[[Audio], Audio]:
    """{input}, {output} and options in braces are replaced by quoted words."""
    template = link.entry.command
    for key in ("input", "output", *options):
        if f"{{{key}}}" not in template:
            raise InputError(f"{link}: the command has no {{{key}}}: {template}")

    def call(audio: Audio) -> Audio:
        with tempfile.TemporaryDirectory() as folder:
            given, made, command = Path(folder, "input.wav"), Path(folder, "output.wav"), template
            write_audio(given, audio, floats=True)
            for key, value in {**options, "input": str(given), "output": str(made)}.items():
                command = command.replace(f"{{{key}}}", shlex.quote(value))
            result = subprocess.run(command, shell=True, capture_output=True, stdin=subprocess.DEVNULL)
            if result.returncode or not made.exists():
                cause = f"failed with status {result.returncode}" if result.returncode else "wrote no {output}"
                said = result.stderr.decode(errors="replace").strip()
                raise InputError(f"The command of {link.name} {cause}: {template}\n{said}")
            return read_audio(made, f"the output of {link.name}")

    return call
