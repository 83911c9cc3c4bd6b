"""From a link of a system to a step: importing its code, and checking its options."""

import dataclasses
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from farfield.arrays import Audio
from farfield.chain.entry import MEETING_SLOTS, SCENE_NEEDS, TRAINED, Link
from farfield.chain.meeting import MeetingStep
from farfield.chain.step import Step
from farfield.chain.user_code import (
    call_function,
    find_trained,
    is_built_in,
    keyword_parameters,
    load_target,
    option_values,
    require_known_placeholders,
    require_weights,
    run_command,
    takes_samples_and_rate,
    trained_argument,
)
from farfield.chain.utterance import Parameters, Utterance
from farfield.cores import shared_out
from farfield.errors import InputError
from farfield.io.audio import read_audio, resample, write_audio
from farfield.io.scratch_folders import scratch_folder
from farfield.settings.parsing import SettingError, parse

_ENROLMENT_OPTIONS = ("utterances", "seconds")


def make_step(link: Link) -> Step:
    """Import a step and check its options."""
    if link.entry.slot in MEETING_SLOTS:
        raise InputError(f"{link.name} works on whole meetings. Use it in transcribe, enhance or a recipe's table.")
    if link.entry.slot == "stream":
        raise InputError(f"{link.name} works on a stream. Use it with transcribe --live, or in a recipe's table.")
    options = _step_options(link)
    if link.entry.command:
        return _FunctionStep(link.name, _command_function(link, options), dict(options))
    target = load_target(link.entry.target)
    if not isinstance(target, type):
        return _FunctionStep(link.name, *_with_options(target, options, link), is_built_in(link.entry.target))
    if not issubclass(target, Step):
        raise InputError(f"{link.entry.target} is a class, but a step of your own is a function.")
    values = {key: value.split(":") if ":" in value else value for key, value in options.items()}
    return parse(target, values, str(link)) if dataclasses.is_dataclass(target) else target()


def make_meeting_step(link: Link) -> MeetingStep:
    """The same for a step that comes before the chain."""
    step: MeetingStep = parse(load_target(link.entry.target), link.entry.options | link.options, str(link))
    return step


def _step_options(link: Link) -> dict[str, str]:
    """The link's options, less those that the chain acts on: the guide, and the amount of enrolment speech."""
    options = link.entry.options | link.options
    if TRAINED in link.entry.needs and TRAINED not in options:  # a recipe's plan has named the folder
        options[TRAINED] = find_trained("step", link.name)
    elif TRAINED in link.entry.needs and TRAINED in link.options:
        require_weights(link.options[TRAINED])
    if link.guide:
        del options["guide"]
    if link.entry.scope == "enrolment":
        for key in _ENROLMENT_OPTIONS:
            if key in options and parse(float, options.pop(key), str(link), key) <= 0:
                raise InputError(f"{link}: {key} must be above 0.")
    return options


@dataclass(frozen=True)
class _FunctionStep(Step):
    """A function from audio to audio, or to a list of streams, as a step."""

    name: str
    function: Callable[[Utterance], Any]
    arguments: dict[str, Any]
    is_thread_safe: bool = False

    def options(self) -> dict[str, Any]:
        return self.arguments

    def process(self, utterance: Utterance, parameters: Parameters) -> Utterance:
        if utterance.audio.length == 0:
            return utterance
        try:
            result = self.function(utterance)
        except SettingError as error:
            raise InputError(f"{self.name}: {error.key}: {error}") from None
        streams = result if isinstance(result, list) else [result]
        first, *others = (self._checked(stream, utterance) for stream in streams)
        return replace(utterance, audio=first, others=tuple(others))

    def process_all(self, utterances: Sequence[Utterance], parameters: Parameters) -> list[Utterance]:
        if not self.is_thread_safe:
            return super().process_all(utterances, parameters)
        return shared_out(lambda utterance: self.process(utterance, parameters), utterances)

    def _checked(self, result: object, utterance: Utterance) -> Audio:
        """What the function returned, as finite audio at the utterance's rate."""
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


def _with_options(
    function: Callable[..., Any], options: dict[str, str], link: Link
) -> tuple[Callable[[Utterance], Any], dict[str, Any]]:
    """A function of an `Audio`, or of samples and a rate, with its other arguments set; and their values."""
    takes_rate = takes_samples_and_rate(function)
    known = keyword_parameters(function, 2 if takes_rate else 1)
    for need in link.scene_needs:
        if known.pop(need, None) is None:
            raise InputError(f'{link.entry.target} needs the {need}, so give it an argument called "{need}".')
    for name in SCENE_NEEDS:
        if name in known and name not in options and known[name].default is known[name].empty:
            raise InputError(
                f'{link.entry.target} has the argument "{name}". Add `needs: [{name}]` to the step {link.name}.'
            )
    trained = {}
    if TRAINED in link.entry.needs:
        options = dict(options)
        trained = trained_argument(function, link.entry.target, options.pop(TRAINED))
    values = option_values(options, known, str(link))

    def call(utterance: Utterance) -> Any:
        audio = utterance.audio
        arguments = (audio.samples, audio.rate) if takes_rate else (audio,)
        bound = partial(function, *arguments, **values, **trained, **utterance.scene)
        return bound() if is_built_in(link.entry.target) else call_function(bound, f"the step {link.name}")

    defaults = {key: each.default for key, each in known.items() if isinstance(each.default, str | int | float)}
    return call, defaults | values


def _as_word(stem: Path, value: str | np.ndarray, rate: int) -> str:
    """A name as it is, positions as a text file with a line `x y z` for each, and signals as a WAV file."""
    if isinstance(value, str):
        return value
    if stem.name in ("geometry", "talker_position"):
        np.savetxt(stem.with_suffix(".txt"), np.atleast_2d(value), "%.6f")
        return str(stem.with_suffix(".txt"))
    write_audio(stem.with_suffix(".wav"), Audio(value, rate), floats=True)
    return str(stem.with_suffix(".wav"))


def _command_function(link: Link, options: dict[str, str]) -> Callable[[Utterance], Audio]:
    """A shell command that reads the WAV file {input} and writes the WAV file {output}, as a function."""
    template = link.entry.command
    for key in ("input", "output", *options):
        if f"{{{key}}}" not in template:
            raise InputError(f"{link}: the command has no {{{key}}}: {template}")
    require_known_placeholders(template, ("input", "output", *options, *link.scene_needs), str(link))

    def call(utterance: Utterance) -> Audio:
        audio = utterance.audio
        with scratch_folder() as folder:
            given, made = Path(folder, "input.wav"), Path(folder, "output.wav")
            write_audio(given, audio, floats=True)
            scene = {need: _as_word(Path(folder, need), value, audio.rate) for need, value in utterance.scene.items()}
            printed = run_command(template, {**options, **scene, "input": str(given), "output": str(made)}, link.name)
            if printed.strip():
                logging.getLogger("farfield").info("%s: %s", link.name, printed.decode(errors="replace").strip())
            if not made.exists():
                raise InputError(f"The command of {link.name} wrote no {{output}}: {template}")
            return read_audio(made, f"the output of {link.name}")

    return call
