"""The jobs that train networks: the user's own, and hybrid models. Also the mixtures that they may be trained on."""

from dataclasses import replace
from typing import Any

from farfield.chain.user_code import function_files
from farfield.errors import InputError, UnmetNeedError
from farfield.neural.options import OwnTraining, Resources
from farfield.recognisers.gmm.config import Copy
from farfield.recognisers.hybrid import TrainedHybrid
from farfield.recognisers.own import OwnModel
from farfield.room.conditions import Recorded
from farfield.workflow.job import File, Inputs, Work, merged, plain
from farfield.workflow.jobs.feed import Feed, audio_feed
from farfield.workflow.jobs.model_use import require_other_responses
from farfield.workflow.jobs.recorded import parts_of
from farfield.workflow.jobs.sets import require_training_set
from farfield.workflow.plan import MATCHED, Plan, named

_OF_THE_SCHEDULER = ("mem_mb", "minutes")  # which cannot change the weights


def mixtures(plan: Plan, corpus: str, set: str, condition: str) -> Work:
    feed = drawn_feed(plan, corpus, set, condition)
    return Work("simulate", "mixture_set:store", {"source": feed.source}, feed.inputs, feed.modules)


def drawn_feed(plan: Plan, corpus: str, set_name: str, condition: str) -> Feed:
    """A set that a job simulates for itself. One to train on never has the responses of the test set."""
    if set_name.startswith("train"):
        require_other_responses(plan, "A training", condition)
        if not isinstance(plan.condition(condition), Recorded):
            require_training_set(plan, corpus, f"A training in {condition}")
    return audio_feed(plan, corpus, set_name, condition, stored=False, whole=True)


def learn(plan: Plan, corpus: str, owner: str, name: str) -> Work:
    training = _training_of(plan, owner, name)
    paths = function_files(training.function)
    settings = {"training": _settings_of(training), "fingerprint": plan.fingerprints.files(paths)}
    inputs: Inputs = {"own_code": [File(str(path)) for path in paths if path.is_file()]}
    modules = [training.function]
    for part in ("train", "dev"):
        given: dict[str, Any] = {}
        for condition in training.conditions:
            is_recorded = isinstance(plan.condition(condition), Recorded)
            if part == "dev" and is_recorded and part not in parts_of(plan, condition):
                continue
            if training.stored:
                job = plan.job("mixtures", corpus=corpus, set=part, condition=condition)
                given[condition] = job.folder
                inputs = merged(inputs, {"audio": job.files("mixture/wav.scp")})
            else:
                feed = drawn_feed(plan, corpus, part, condition)
                given[condition] = feed.source
                inputs = merged(inputs, feed.inputs)
                modules += feed.modules
        settings[part] = given
    return _asking_for(training, Work("train", "learn:learn", settings, inputs, tuple(modules)))


def _training_of(plan: Plan, owner: str, name: str) -> OwnTraining:
    if owner == "step":
        training = named("step", name, plan.config.steps).train
    else:
        model = plan.model(name)
        training = model.train if isinstance(model, OwnModel) else None
    if training is None:
        raise InputError(f"The {owner} {name} has no key `train`, so there is nothing to learn.")
    return training


def network_work(plan: Plan, corpus: str, model: str, spec: TrainedHybrid) -> Work:
    """The work of the rule `train` for a hybrid."""
    if spec.lacking_extra:
        raise UnmetNeedError(f'Training {model} needs the extra `neural`. Install it with: pip install ".[neural]"')
    gmm = plan.trained_model(spec.parent)
    if gmm.task or gmm.kind != "phones" or any(copy.condition == MATCHED for copy in gmm.copies):
        raise InputError(f"{model} cannot start from {spec.parent}, which has a task, whole words or matched copies.")
    if spec.draws and gmm.copies[0] != Copy():
        raise InputError(f"{model} has draws, so the first copy of {spec.parent} has to be the close-talk speech.")
    for condition in spec.draws:
        if isinstance(plan.condition(condition), Recorded):
            raise InputError(f"{model} cannot draw {condition}, which is recorded. Make it a copy of {spec.parent}.")
    parent = plan.job("train", corpus=corpus, model=spec.parent)
    copies = [
        plan.job(
            "features", corpus=corpus, set="train", condition=copy.condition, conf=spec.features, system=copy.system
        )
        for copy in gmm.copies
    ]
    feeds = [drawn_feed(plan, corpus, "train", condition) for condition in spec.draws]
    keys = {"network": _settings_of(spec.network), "cmn": spec.cmn, "parent": spec.parent, "draws": spec.draws}
    settings = {
        "model": keys,
        "parent": parent.folder,
        "copies": [job.folder for job in copies],
        "draws": [feed.source for feed in feeds],
    }
    inputs = {
        "parent": parent.files("final.mdl", *([] if gmm.same_as else ["ali.1.gz"])),
        "features": [file for job in copies for file in job.files("feats.scp")],
    }
    inputs = merged(inputs, *(feed.inputs for feed in feeds))
    modules = tuple(module for feed in feeds for module in feed.modules)
    return _asking_for(spec.network, Work("train", "train_network:train", settings, inputs, modules))


def _settings_of(options: Resources) -> dict[str, Any]:
    return {key: value for key, value in plain(options).items() if key not in _OF_THE_SCHEDULER}


def _asking_for(asked: Resources, work: Work) -> Work:
    return replace(work, threads=asked.threads, gpus=asked.gpus, mem_mb=asked.mem_mb, minutes=asked.minutes)
