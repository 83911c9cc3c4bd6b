"""Running a system over a batch of one speaker's utterances."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from farfield.analysis.layout import checked_and_repaired
from farfield.analysis.silence import closed, outside_gaps, reopened
from farfield.chain.entry import CHECKED_ARRAY, Link, System, needs_of, system_name
from farfield.chain.loading import make_step
from farfield.chain.places import PlaceGroups, with_places
from farfield.chain.recogniser import Recogniser, Transcript
from farfield.chain.step import Step
from farfield.chain.utterance import BY_CHANNEL, Parameters, SpeakerBatch, Utterance, prefixed
from farfield.cores import shared_out
from farfield.errors import InputError, muted, warn
from farfield.io.stamp import flattened

if TYPE_CHECKING:
    from farfield.recognisers.gmm.recogniser import HmmRecogniser


@dataclass(frozen=True, eq=False)
class State:
    """A batch after some steps: its audio, the recogniser as they have changed it, and what they have learnt.

    `learnt` has the parameters under each step's name. `enrolment_s` is how much enrolment speech was used.
    """

    utterances: list[Utterance]
    enrolment: list[Utterance]
    recogniser: Recogniser | None
    learnt: Parameters = field(default_factory=dict)
    enrolment_s: float = 0.0


Memo = dict[str, State]
"""The states of one batch by the steps that led to them, so that systems which start alike share that start."""


class Chain:
    """A system that is ready to run.

    `recogniser` is the model that is scored, and may be left out to enhance audio. `guides` has the models
    that steps name with `@guide=`. `needs` are those of whatever follows the chain. `voice` has samples of the
    wanted talker, which have no words, and so serve as enrolment speech only for steps that need no model.
    """

    def __init__(
        self,
        system: System,
        recogniser: Recogniser | None = None,
        guides: Mapping[str, Recogniser] | None = None,
        *,
        needs: Collection[str] = (),
        voice: Sequence[Utterance] = (),
    ) -> None:
        self.system = system
        self.voice = voice
        self.recogniser = recogniser
        self.guides = guides or {}
        self.steps = [make_step(link) for link in system]
        self.needs = needs_of(system).union(needs)
        self.is_causal = any(link.entry.scope == "causal" for link in system)
        for link in system:
            if link.model_needs and (self.guides.get(link.guide) if link.guide else recogniser) is None:
                raise InputError(f"{link.name} needs a recogniser. Give one with --model.")

    @property
    def rate(self) -> int | None:
        """The sample rate to give it audio at: that of its first guide, or else of its model. Without them, any."""
        models = [*self.guides.values(), *([self.recogniser] if self.recogniser else [])]
        return models[0].rate if models else None

    def options(self, prefix: str = "") -> dict[str, str]:
        """Every option of every step as text, under names such as `step2.taps` that start with `prefix`."""
        numbered = {f"{prefix}step{number}": step.options() for number, step in enumerate(self.steps, 1)}
        return flattened(numbered)

    def parts(self, batch: SpeakerBatch) -> list[SpeakerBatch]:
        """The batch as the system wants it: whole or, with the step `per-utterance`, one utterance at a time."""
        if any(link.entry.slot == "session" for link in self.system):
            return [replace(batch, utterances=[utterance]) for utterance in batch.utterances]
        return [batch]

    def fit(self, batch: SpeakerBatch, memo: Memo | None = None) -> State:
        """Run the steps in turn. Each learns what its scope allows, and changes the audio or the recogniser."""
        memo = {} if memo is None else memo
        if "" not in memo:
            memo[""] = State(batch.utterances, batch.enrolment, self.recogniser.fresh() if self.recogniser else None)
        state = memo[""]
        for count, (link, step) in enumerate(zip(self.system, self.steps, strict=True), 1):
            name = system_name(self.system[:count])
            if name not in memo:
                if CHECKED_ARRAY in link.entry.needs:
                    state = replace(state, utterances=_checked(state.utterances), enrolment=_checked(state.enrolment))
                run = self._run_by_place if "each_place" in link.entry.needs else self._run_step
                with muted(link.entry.muted):
                    memo[name] = run(link, step, state, batch.speaker)
            state = memo[name]
        return state

    def transcribe(self, state: State, *, timed: bool = False) -> tuple[list[Transcript], Parameters]:
        """The transcripts of a fitted batch, and all that was learnt, while decoding too."""
        assert state.recogniser is not None
        if not self.is_causal:
            return state.recogniser.transcribe(state.utterances, timed=timed), state.learnt
        recogniser = _as_gmm(state.recogniser).with_running_means()
        observations = iter(recogniser.pipeline.observe(state.utterances))
        followed = list(self.steps[-1].follow(observations, recogniser))
        last_parameters = followed[-1][1] if followed else {}
        transcripts = [hypothesis.transcript(timed=timed) for hypothesis, _ in followed]
        return transcripts, state.learnt | prefixed(self.system[-1].name, last_parameters)

    def _run_by_place(self, link: Link, step: Step, state: State, speaker: str) -> State:
        """Run a step once for each place that a file's talkers speak from."""
        state = replace(state, utterances=with_places(state.utterances))
        groups = PlaceGroups(state.utterances)
        if len(groups) <= 1:
            return self._run_step(link, step, state, speaker)
        first, *others = shared_out(
            lambda group: self._run_step(link, step, replace(state, utterances=group, learnt={}), speaker),
            groups.split(),
        )
        learnt = state.learnt | first.learnt
        for number, other in enumerate(others, 2):
            learnt |= {f"{name}-place-{number}": values for name, values in other.learnt.items()}
        utterances = groups.rejoined([result.utterances for result in (first, *others)])
        return replace(first, utterances=utterances, learnt=learnt)

    def _run_step(self, link: Link, step: Step, state: State, speaker: str) -> State:
        parameters: Parameters = {}
        if not link.model_needs:
            if link.entry.scope == "speaker":
                parameters = step.fit_blind(_inputs(link, state.utterances))
            elif link.takes_voice:
                parameters, enrolment_s = self._fit_to_voice(link, step, state, speaker)
                state = replace(state, enrolment_s=enrolment_s)
        elif "gmm" not in link.model_needs:
            parameters = step.fit(_inputs(link, state.utterances), self._steering(link, state))
        else:
            recogniser = self._steering(link, state)
            if link.entry.scope == "enrolment":
                speech = _limited_enrolment(link, state.enrolment)
                parameters = _fit_to_enrolment(link, step, recogniser, speech, speaker)
                state = replace(state, enrolment_s=sum(utterance.audio.seconds for utterance in speech))
            elif link.entry.scope != "none":
                recogniser, parameters = _start_from_calibration(link, step, recogniser, speaker)
                if link.entry.scope == "speaker":
                    parameters = parameters | step.fit(_inputs(link, state.utterances), recogniser)
            if link.entry.slot != "audio":
                state = replace(state, recogniser=step.apply(recogniser, parameters))
        state = replace(state, learnt=state.learnt | prefixed(link.name, parameters))
        if link.entry.slot != "audio":
            return state
        return replace(
            state,
            utterances=self._process(link, step, state.utterances, parameters),
            enrolment=self._process(link, step, state.enrolment, parameters),
        )

    def _fit_to_voice(self, link: Link, step: Step, state: State, speaker: str) -> tuple[Parameters, float]:
        """What a step with no model learns from samples of the wanted voice, and their seconds."""
        speech = self.voice or _limited_enrolment(link, state.enrolment)
        if not speech:
            _warn_of_no_enrolment(link, speaker)
        return step.fit_blind(_inputs(link, speech)) if speech else {}, sum(each.audio.seconds for each in speech)

    def _steering(self, link: Link, state: State) -> "HmmRecogniser":
        """The model that a step uses. One that filters the audio for it needs that audio at the model's rate."""
        model = _as_gmm(self.guides[link.guide].fresh() if link.guide else state.recogniser)
        for utterance in (*state.utterances, *state.enrolment) if link.entry.slot == "audio" else ():
            if utterance.audio.rate != model.rate:
                role = "guide" if link.guide else "model"
                raise InputError(
                    f"{link}: the {role} works at {model.rate} Hz, but the audio at {utterance.audio.rate}."
                )
        return model

    def _process(
        self, link: Link, step: Step, utterances: Sequence[Utterance], parameters: Parameters
    ) -> list[Utterance]:
        """Utterances after an audio step, with their stretches of digital silence put back."""
        inputs = _inputs(link, utterances)
        outputs = []
        for utterance, given, result in zip(utterances, inputs, step.process_all(inputs, parameters), strict=True):
            kept = None if given.audio is utterance.audio else outside_gaps(utterance.audio)
            if kept is not None:
                first, *others = (reopened(stream, kept) for stream in result.streams)
                result = replace(result, audio=first, others=tuple(others))
            made_one_channel = utterance.audio.channels > 1 and result.audio.channels == 1
            keep_array = made_one_channel and "array" in self.needs and not link.entry.suppresses_voices
            array = utterance.audio if keep_array else utterance.array
            places = utterance.places if result.audio.length == utterance.audio.length else None
            outputs.append(replace(result, array=array, scene=utterance.scene, places=places))
        return outputs


def _as_gmm(recogniser: Recogniser | None) -> "HmmRecogniser":
    """`system.check_abilities` has refused every system whose steps would get another kind of model."""
    return cast("HmmRecogniser", recogniser)


def _checked(utterances: Sequence[Utterance]) -> list[Utterance]:
    """Utterances with their arrays' faults corrected, where that was not done as they were read."""
    checked = []
    for utterance in utterances:
        if utterance.is_unchecked:
            audio, channels = checked_and_repaired(utterance.audio, utterance.key)
            array = utterance.array and checked_and_repaired(utterance.array, utterance.key)[0]
            utterance = replace(utterance, audio=audio, array=array, is_unchecked=False, checked_channels=(*channels,))
        checked.append(utterance)
    return checked


def _inputs(link: Link, utterances: Sequence[Utterance]) -> list[Utterance]:
    """Utterances as a step sees them. An audio step gets no digital silence, and only what it needs beside."""
    if link.entry.slot != "audio":
        return list(utterances)
    inputs = []
    for utterance in utterances:
        audio = utterance.audio
        array = utterance.array if "array" in link.entry.needs else None
        kept = None if link.scene_needs else outside_gaps(audio)  # or the images would no longer fit
        if kept is not None:
            audio = closed(audio, kept)
            array = closed(array, kept) if array else None
        inputs.append(replace(utterance, audio=audio, array=array, scene=_scene_for(link, utterance)))
    return inputs


def _scene_for(link: Link, utterance: Utterance) -> dict[str, Any]:
    if lacking := [need for need in link.scene_needs if need not in utterance.scene]:
        raise InputError(
            f"{link.name} needs the {lacking[0]} of {utterance.key}. Only a recipe's test speech has that."
        )
    scene = {need: utterance.scene[need] for need in link.scene_needs}
    kept = utterance.checked_channels
    for need in BY_CHANNEL:
        if need in scene and kept and len(scene[need]) > max(kept):
            scene[need] = scene[need][list(kept)]
        if need in scene and len(scene[need]) != utterance.audio.channels:
            raise InputError(
                f"{link.name} gets {utterance.audio.channels} channel(s) of {utterance.key}, but the {need} has "
                f"{len(scene[need])}. It must come before any step that changes the channels."
            )
    # Copies, so that no step can change them for the next.
    return {need: value.copy() if isinstance(value, np.ndarray) else value for need, value in scene.items()}


def _start_from_calibration(
    link: Link, step: Step, recogniser: "HmmRecogniser", speaker: str
) -> tuple["HmmRecogniser", Parameters]:
    """Where an unsupervised step starts, if `farfield calibrate` has stored parameters for it.

    A step that adapts the model gets the recogniser with them applied, and learns on top of that. An audio
    step keeps them as its filters, for the utterances that it learns no better ones for.
    """
    stored = recogniser.calibration(link.name, speaker)
    if not stored or link.entry.slot == "audio":
        return recogniser, stored
    return step.apply(recogniser, stored), {}


def _fit_to_enrolment(
    link: Link, step: Step, recogniser: "HmmRecogniser", speech: Sequence[Utterance], speaker: str
) -> Parameters:
    """What a step learns from enrolment speech or, with none at hand, what `farfield calibrate` has stored."""
    if speech:
        return step.fit(_inputs(link, speech), recogniser)
    stored = recogniser.calibration(link.name, speaker)
    if not stored:
        _warn_of_no_enrolment(link, speaker)
    return stored


def _warn_of_no_enrolment(link: Link, speaker: str) -> None:
    warn(f"{link.name} has no enrolment speech of {speaker}, and so learns nothing.", once="no enrolment")


def _limited_enrolment(link: Link, speech: Sequence[Utterance]) -> Sequence[Utterance]:
    """The first utterances, as many as the options `utterances` and `seconds` ask for."""
    options = link.entry.options | link.options
    count = int(float(options.get("utterances", len(speech))))
    if "seconds" in options:
        totals = accumulate(utterance.audio.seconds for utterance in speech)
        count = min(count, 1 + sum(total < float(options["seconds"]) for total in totals))
    return speech[:count]
