"""What a job needs in order to use a model, as the one that is scored or as the guide of a step."""

from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

from farfield.chain.entry import Link, System, meeting_links, system_name
from farfield.chain.system import check_abilities, guide_links
from farfield.chain.utterance import PARAMETERS_FILE
from farfield.errors import InputError
from farfield.recognisers.own import OwnModel
from farfield.recognisers.registry import KINDS, kind_of
from farfield.recognisers.spec import RECOGNISER_FILE
from farfield.room.conditions import Room
from farfield.workflow.job import Inputs, Job, merged
from farfield.workflow.plan import Plan

_MAIN_FILES = {"train": "final.mdl", "graph": "HCLG.fst", "fetch": RECOGNISER_FILE, "learn": "curve.tsv"}
_LABELS = {
    "position": "a label of each utterance's position",
    "truth": "the simulator's true noise and channel",
    "responses": "the room's impulse responses",
    "geometry": "the places of the microphones (the key `geometry` of recordings, or `array` of measured responses)",
    "talker_position": "the position of one talker",
    "speech_image": "the talker's sound alone",
    "noise_image": "the noise alone",
}


@dataclass(frozen=True)
class ModelUse:
    """What using models adds to a job's settings, inputs and code."""

    settings: dict[str, Any] = field(default_factory=dict)
    inputs: Inputs = field(default_factory=dict)
    modules: tuple[str, ...] = ()


def ready_model(plan: Plan, corpus: str, model: str) -> ModelUse:
    """A model after the jobs of its kind. The settings are the arguments of `stages.models.load_recogniser`."""
    spec = plan.model(model)
    jobs = [plan.job(rule, corpus=corpus, model=model) for rule in spec.rules]
    jobs += filter(None, [own_training(plan, corpus, model)])
    kind = kind_of(spec)
    settings = {"model": jobs[0].folder, "kind": kind}
    files = [file for job in jobs for file in job.files(_MAIN_FILES[job.rule])]
    return ModelUse(settings, {"model": files}, (KINDS[kind], *spec.functions()))


def own_training(plan: Plan, corpus: str, model: str) -> Job | None:
    """The job that trains a user's model, unless that is given the folder of its weights."""
    spec = plan.model(model)
    if isinstance(spec, OwnModel) and spec.needs_training:
        return plan.job("learn", corpus=corpus, owner="model", name=model.partition("@")[0])
    return None


def model_for_steps(
    plan: Plan, corpus: str, model: str, set_name: str, condition: str, steps: System, system: System
) -> ModelUse:
    """A model with what `steps`, which are those of `system` that use it, have to learn beforehand."""
    check_abilities(steps, plan.model(model).abilities, model)
    use = ready_model(plan, corpus, model)
    jobs = {
        link.preparation.name: _preparation_job(plan, corpus, model, set_name, condition, link, system)
        for link in steps
        if link.preparation
    }
    prepared = {name: job.folder for name, job in jobs.items()}
    inputs = merged(use.inputs, *({"prepared": job.files(PARAMETERS_FILE)} for job in jobs.values()))
    return ModelUse(use.settings | {"prepared": prepared}, inputs, use.modules)


def guides_of(plan: Plan, corpus: str, set_name: str, condition: str, system: System) -> ModelUse:
    """The models that steps name with `@guide=`, under the setting `guides`."""
    uses = {
        name: model_for_steps(plan, corpus, name, set_name, condition, steps, system)
        for name, steps in guide_links(system).items()
    }
    if not uses:
        return ModelUse()
    files = [file for use in uses.values() for files in use.inputs.values() for file in files]
    modules = tuple(module for use in uses.values() for module in use.modules)
    return ModelUse({"guides": {name: use.settings for name, use in uses.items()}}, {"guides": files}, modules)


def _preparation_job(
    plan: Plan, corpus: str, model: str, set_name: str, condition: str, link: Link, system: System
) -> Job:
    assert link.preparation is not None
    place = {"corpus": corpus, "model": model, "name": link.preparation.name}
    if link.preparation.source == "training":
        return plan.job("prepare", **place)
    if link.preparation.source == "responses":
        require_other_responses(plan, link.name, condition)
        return plan.job("measure", **place, set="train", condition=condition, system="mic1")
    # Positions are measured through the system's own front end, with the words of the task's calibration.
    task = set_name.partition("-")[2]
    calibration = plan.task(task).calibration if task else ""
    front_end = system_name(tuple(takewhile(lambda step: step.entry.slot == "audio", system))) or "mic1"
    calibration_set = f"train-{calibration}" if calibration else "train"
    return plan.job("measure", **place, set=calibration_set, condition=condition, system=front_end)


def require_labels(plan: Plan, system: System, condition: str) -> None:
    """Refuse steps that need more of a condition than it knows."""
    spec = plan.condition(condition)
    offers = spec.offers | ({"geometry"} if spec.microphone_places else set())
    for link in system:
        source = link.preparation.source if link.preparation else ""
        for need in (*link.entry.needs, "position" if source == "positions" else source):
            if need in _LABELS and need not in offers:
                raise InputError(f"{link.name} needs {_LABELS[need]}, which the condition {condition} lacks.")


def require_meetings(plan: Plan, system: System, condition: str) -> None:
    """Refuse steps for several talkers in a condition that has one."""
    if meeting_links(system) and not plan.condition(condition).has_meetings:
        raise InputError(
            f"{system[0].name} works on meetings, which the condition {condition} lacks. "
            "Give a room the key `meeting`, or recordings `meetings: true`."
        )


def require_no_model(system: System) -> None:
    """Refuse steps with a model or a guide in the front end of training speech, whose transcripts they would see."""
    for link in system:
        if link.model_needs:
            raise InputError(f"{link.name} needs a model, so training speech cannot go through it.")


def require_other_responses(plan: Plan, learner: str, condition: str) -> None:
    """Refuse to learn from a room in which training and test speakers get the same response."""
    room = plan.condition(condition)
    if isinstance(room, Room) and not any(mover.spread or mover.session_spread for mover in (room.talker, room.array)):
        raise InputError(
            f"{learner} would learn from the very response that it is tested on, for nothing moves in {condition}. "
            "Give its talker a session_spread, such as 0.2."
        )
