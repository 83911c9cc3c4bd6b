"""The jobs that make a model ready: training, its graph, a download, and what steps learn of it beforehand."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from farfield.chain.entry import Preparation
from farfield.errors import InputError
from farfield.hmm.search_options import SearchOptions
from farfield.recognisers.gmm.config import Copy
from farfield.recognisers.hybrid import TrainedHybrid
from farfield.recognisers.own import OwnModel
from farfield.recognisers.registry import KINDS, kind_of
from farfield.room.conditions import Recorded
from farfield.settings.parsing import Section, parse
from farfield.workflow.config import conf_values
from farfield.workflow.inputs import portable
from farfield.workflow.job import File, Job, Work, plain
from farfield.workflow.jobs.feed import audio_feed
from farfield.workflow.jobs.model_use import own_training, ready_model, require_no_model
from farfield.workflow.jobs.sets import lang_files, require_training_set, set_files, set_folder
from farfield.workflow.jobs.training import network_work
from farfield.workflow.plan import Plan, named

LANGUAGE_MODELS = ("corpus", "flat", "bigram", "trigram", "word-pair", "one-word", "any-word", "digits")


def train(plan: Plan, corpus: str, model: str) -> Work:
    if isinstance(hybrid := plan.model(model), TrainedHybrid):
        return network_work(plan, corpus, model, hybrid)
    spec = plan.trained_model(model)
    if not all(isinstance(plan.condition(copy.condition), Recorded) for copy in spec.copies):
        require_training_set(plan, corpus, f"The model {model}")
    if spec.same_as:
        original = plan.job("train", corpus=corpus, model=spec.same_as)
        return Work("train", "train:copy", {"original": original.stamp}, {"parent": original.files("final.mdl")})
    set_name = f"train-{spec.task}" if spec.task else "train"

    def features_job(conf: str, copy: Copy) -> Job:
        return plan.job(
            "features", corpus=corpus, set=set_name, condition=copy.condition, conf=conf, system=copy.system
        )

    copies = [features_job(spec.features, copy) for copy in spec.copies]
    # What only the graph and the scoring use is left out, so that a change to it trains nothing again.
    acoustic = plain(replace(spec, summary="", language_model="", decode={}))
    del acoustic["normalise"], acoustic["graph_ngrams"]
    settings = {
        "corpus": f"data/{corpus}",
        "data": set_folder(plan, corpus, set_name)[1],
        "model": acoustic,
        "copies": [job.folder for job in copies],
    }
    inputs = {
        "lang": lang_files(plan, corpus, "words.txt", "phones.txt"),
        "text": set_files(plan, corpus, set_name, "text"),
        "features": [file for job in copies for file in job.files("feats.scp")],
    }
    recorded = [_recorded_job(plan, corpus, set_name, copy) for copy in spec.copies]
    if any(recorded):
        if spec.kind == "words":
            raise InputError(f"{model}: whole-word models are trained on the corpus's own words, not on recordings.")
        settings["transcripts"] = [job.folder if job else settings["data"] for job in recorded]
        inputs["text"] += [file for job in recorded if job for file in job.files("text")]
    if spec.kind == "words":
        if len(copies) > 1:
            raise InputError(f"{model}: whole-word models are trained on one copy of the training set. Keep one.")
        del inputs["lang"]  # they make their own, with a phone for each word
        guide = features_job(spec.guide_features or spec.features, spec.copies[0])
        inputs["guide_features"] = guide.files("feats.scp")
        return Work("train", "farfield.remos.train_stage:train", settings | {"guide": guide.folder}, inputs)
    settings["speeds"] = [_speed(plan, copy) for copy in spec.copies]
    if spec.parent:
        earlier = plan.trained_model(spec.parent)
        if earlier.task != spec.task or earlier.kind != spec.kind or _speed(plan, earlier.copies[0]) != 1:
            raise InputError(f"{model} cannot start from {spec.parent}, which has another task, kind or speed.")
        parent = plan.job("train", corpus=corpus, model=spec.parent)
        settings["parent"] = parent.folder
        if aligned := _recorded_job(plan, corpus, set_name, earlier.copies[0]):
            settings["aligned"] = aligned.folder
        inputs["parent"] = parent.files("final.mdl", *([] if earlier.same_as else ["ali.1.gz"]))
    return Work("train", "train:train", settings, inputs, hints={"threads": plan.config.threads})


def _recorded_job(plan: Plan, corpus: str, set_name: str, copy: Copy) -> Job | None:
    """The job that has the transcripts of a copy of real recordings. Any other copy has the corpus's."""
    is_recorded = isinstance(plan.condition(copy.condition), Recorded)
    return plan.job("simulate", corpus=corpus, set=set_name, condition=copy.condition) if is_recorded else None


def _speed(plan: Plan, copy: Copy) -> float:
    return float(getattr(plan.condition(copy.condition), "speed", 1.0))


def graph(plan: Plan, corpus: str, model: str) -> Work:
    hybrid = plan.model(model)
    gmm = plan.trained_model(hybrid.parent if isinstance(hybrid, TrainedHybrid) else model)
    spec = hybrid if isinstance(hybrid, TrainedHybrid) else gmm
    trained = plan.job("train", corpus=corpus, model=model)
    overrides = Section({key.replace("_", "-"): value for key, value in spec.decode.items()}, f"models.{model}.decode")
    options = conf_values("decode", plan.config).merged(overrides)
    grammar = spec.language_model
    settings: dict[str, Any] = {"model": trained.folder, "options": parse(SearchOptions, options), "grammar": grammar}
    settings["graph_ngrams"] = spec.graph_ngrams
    inputs = {"model": trained.files("final.mdl"), "lang": lang_files(plan, corpus, "lm.arpa")}
    if grammar not in LANGUAGE_MODELS:
        if not Path(grammar).is_file():
            raise InputError(
                f'{model}: the language model "{grammar}" is no file, nor one of {", ".join(LANGUAGE_MODELS)}.'
            )
        settings |= {"grammar": portable(grammar), "fingerprint": plan.fingerprints.file(Path(grammar))}
        inputs["lang"].append(File(portable(grammar)))
    if grammar == "one-word":
        settings["vocabulary"] = plan.task(gmm.task).vocabulary
    # Weights are chosen on development speakers, in the last training condition that keeps their speed.
    settings["tune"] = not {"lm-weight", "word-penalty"} & set(options) and grammar not in ("one-word", "any-word")
    tuned = next((copy for copy in reversed(gmm.copies) if _speed(plan, copy) == 1), Copy())
    if not settings["tune"] and isinstance(plan.condition(tuned.condition), Recorded):
        tuned = Copy()  # it need not have a development set
    feed = audio_feed(plan, corpus, "dev", tuned.condition, plan.system(tuned.system), stored=False, whole=True)
    return replace(feed.work("train", "graph:build", settings, inputs), mem_mb=4000)


def fetch(plan: Plan, corpus: str, model: str) -> Work:
    spec = plan.model(model)
    kind, files = kind_of(spec), spec.files()
    keys = replace(spec, summary="", normalise=None)
    learnt = own_training(plan, corpus, model)
    if isinstance(keys, OwnModel):  # an edit of the training reaches the decodes through its weights
        keys = replace(keys, train=None, trained=learnt.folder if learnt else keys.trained)
    settings = {"kind": kind, "keys": keys, "files": plan.fingerprints.files(files)}
    inputs = {"model": [File(str(path)) for path in files if path.is_file()]}
    hints = {"download": plan.config.download}
    return Work("train", "models:fetch", settings, inputs, (KINDS[kind],), hints, spec.mem_mb)


def prepare(plan: Plan, corpus: str, model: str, name: str) -> Work:
    """What a step learns from the model's training speech."""
    preparation = _preparation(plan, name, model)
    if preparation.source != "training":
        raise InputError(f"{name} is measured in a room. Make it with: farfield calibrate")
    require_training_set(plan, corpus, f"The preparation {name}")
    use = ready_model(plan, corpus, model)
    settings = use.settings | {"preparation": preparation}
    feed = audio_feed(plan, corpus, "train", "clean")
    return feed.work("train", "prepare:learn", settings, use.inputs, preparation.target, *use.modules)


def measure(plan: Plan, corpus: str, model: str, name: str, set: str, condition: str, system: str) -> Work:
    """What a step learns from a room, with responses or positions that the test set does not use."""
    preparation, use, links = _preparation(plan, name, model), ready_model(plan, corpus, model), plan.system(system)
    require_no_model(links)
    feed = audio_feed(plan, corpus, set, condition, links, stored=False)
    settings = use.settings | {"preparation": preparation, "fingerprint": feed.fingerprint(plan)}
    return feed.work("train", "prepare:learn", settings, use.inputs, preparation.target, *use.modules)


def _preparation(plan: Plan, name: str, model: str) -> Preparation:
    if "gmm" not in plan.model(model).abilities:
        raise InputError(f"{name} is prepared for a GMM-HMM, which {model} is not.")
    known = {entry.preparation.name: entry.preparation for entry in plan.entries.values() if entry.preparation}
    return named("preparation", name, known)
