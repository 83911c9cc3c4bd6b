"""Running a system over one speaker's session."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import TYPE_CHECKING

from farfield.chain.entry import Link, System, system_name
from farfield.chain.step import Step, make_step
from farfield.chain.utterance import Parameters, SpeakerBatch, Utterance, prefixed, under
from farfield.enhance.gaps import closed, outside_gaps, reopened
from farfield.errors import InputError, warn

if TYPE_CHECKING:
    from farfield.chain.recogniser import HmmRecogniser, Hypothesis
    from farfield.hmm.model_dir import Model

ALL_SPEAKERS = "all-speakers"


@dataclass(frozen=True, eq=False)
class State:
    """A session after some steps. `learnt` has their parameters, under each step's name."""

    utterances: list[Utterance]
    enrolment: list[Utterance]
    recogniser: "HmmRecogniser | None"
    learnt: Parameters = field(default_factory=dict)
    enrolment_s: float = 0.0


Memo = dict[str, State]
"""The states of one session by the steps that led to them, for systems that start alike."""


class Chain:
    """`calibrated` holds what `farfield calibrate` stored, under each speaker's id and `ALL_SPEAKERS`."""

    def __init__(
        self,
        system: System,
        model: "Model | None" = None,
        prepared: Mapping[str, Parameters] | None = None,
        calibrated: Parameters | None = None,
    ) -> None:
        self.system, self.model = system, model
        self.prepared, self.calibrated = prepared or {}, calibrated or {}
        self.steps = [make_step(link) for link in system]
        self.needs: set[str] = {need for link in system for need in link.entry.needs}
        self.is_causal = any(link.entry.scope == "causal" for link in system)
        for link in system:
            if model is None and (link.entry.scope != "none" or link.entry.slot != "audio"):
                raise InputError(f"{link.name} needs a recogniser. Give one with --model.")

    def parts(self, batch: SpeakerBatch) -> list[SpeakerBatch]:
        """The sessions that this system sees in one."""
        if any(link.entry.slot == "session" for link in self.system):
            return [replace(batch, utterances=[utterance]) for utterance in batch.utterances]
        return [batch]

    def fit(self, batch: SpeakerBatch, memo: Memo | None = None) -> State:
        memo = {} if memo is None else memo
        if "" not in memo:
            memo[""] = State(batch.utterances, batch.enrolment, self._recogniser())
        state = memo[""]
        for index, (link, step) in enumerate(zip(self.system, self.steps, strict=True)):
            name = system_name(self.system[: index + 1])
            if name not in memo:
                memo[name] = self._after(link, step, state, batch.speaker)
            state = memo[name]
        return state

    def decode(self, state: State, *, lattice: bool = False) -> tuple[list["Hypothesis"], Parameters]:
        """The hypotheses of a fitted session, and all that was learnt."""
        recogniser = state.recogniser
        assert recogniser is not None
        if not self.is_causal:
            return recogniser.decode(state.utterances, lattice=lattice), state.learnt
        front_end = recogniser.pipeline.front_end
        if front_end.scope == "speaker":
            recogniser = recogniser.with_features(front_end=replace(front_end, scope="running"))
        results = list(self.steps[-1].follow(iter(recogniser.pipeline.observe(state.utterances)), recogniser))
        learnt = prefixed(self.system[-1].name, results[-1][1] if results else {})
        return [hypothesis for hypothesis, _ in results], state.learnt | learnt

    def _recogniser(self) -> "HmmRecogniser | None":
        if self.model is None:
            return None
        from farfield.chain.recogniser import HmmRecogniser

        return HmmRecogniser.of(self.model, self.prepared)

    def _after(self, link: Link, step: Step, state: State, speaker: str) -> State:
        recogniser, scope = state.recogniser, link.entry.scope
        parameters: Parameters = {}
        if recogniser and scope in ("speaker", "causal") and (parameters := self._stored(link, speaker)):
            recogniser = step.apply(recogniser, parameters)  # a calibration is where these steps start
            parameters = parameters if link.entry.slot == "audio" else {}
        if recogniser and scope == "speaker":
            parameters = parameters | step.fit([self._seen(link, each) for each in state.utterances], recogniser)
        elif recogniser and scope == "enrolment" and state.enrolment:
            speech = _enrolment(link, state.enrolment)
            parameters = step.fit([self._seen(link, each) for each in speech], recogniser)
            state = replace(state, enrolment_s=sum(each.audio.seconds for each in speech))
        elif scope == "enrolment" and not (parameters := self._stored(link, speaker)):
            warn(f"{link.name} has no enrolment speech of {speaker}, and so learns nothing.", once="no enrolment")
        state = replace(state, learnt=state.learnt | prefixed(link.name, parameters))
        if link.entry.slot != "audio":
            assert recogniser is not None
            return replace(state, recogniser=step.apply(recogniser, parameters))
        utterances, enrolment = (
            [self._processed(link, step, each, parameters) for each in own]
            for own in (state.utterances, state.enrolment)
        )
        return replace(state, utterances=utterances, enrolment=enrolment)

    def _seen(self, link: Link, utterance: Utterance) -> Utterance:
        """An audio step gets the array only if it needs it, and no digital silence."""
        if link.entry.slot != "audio":
            return utterance
        audio, array = utterance.audio, utterance.array if "array" in link.entry.needs else None
        if (kept := outside_gaps(audio)) is not None:
            audio, array = closed(audio, kept), array and closed(array, kept)
        return replace(utterance, audio=audio, array=array)

    def _processed(self, link: Link, step: Step, utterance: Utterance, parameters: Parameters) -> Utterance:
        seen = self._seen(link, utterance)
        result = step.process(seen, parameters)
        if seen.audio is not utterance.audio and (kept := outside_gaps(utterance.audio)) is not None:
            first, *others = (reopened(stream, kept) for stream in result.streams)
            result = replace(result, audio=first, others=tuple(others))
        merged = "array" in self.needs and utterance.audio.channels > 1 and result.audio.channels == 1
        return replace(result, array=utterance.audio if merged else utterance.array)

    def _stored(self, link: Link, speaker: str) -> Parameters:
        for owner in (speaker, ALL_SPEAKERS):
            if parameters := under(f"{owner}/{link.name}", self.calibrated):
                return parameters
        return {}


def _enrolment(link: Link, speech: Sequence[Utterance]) -> Sequence[Utterance]:
    """The first utterances, as many as the options `utterances` and `seconds` ask for."""
    options = link.entry.options | link.options
    count = int(float(options.get("utterances", len(speech))))
    if "seconds" in options:
        totals = accumulate(each.audio.seconds for each in speech)
        count = min(count, 1 + sum(total < float(options["seconds"]) for total in totals))
    return speech[:count]
