"""The jobs that write data dirs of close-talk speech: a corpus, its folds, and the sets of tasks."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from farfield.errors import InputError, UnmetNeedError
from farfield.tasks.speakers import require_speakers_for, require_speakers_for_dev
from farfield.workflow.inputs import corpus_files, corpus_folder, language_files, listed_files, location_of
from farfield.workflow.job import Work, merged
from farfield.workflow.jobs.feed import audio_feed
from farfield.workflow.jobs.sets import set_files, trial_limit
from farfield.workflow.plan import Plan


def data(plan: Plan, base: str) -> Work:
    config = plan.config
    if base != config.corpus:
        raise InputError(f'The target is of the corpus "{base}". Name it with --corpus, or --config corpus={base}')
    folder = corpus_folder(config)
    files = corpus_files(config)
    if plan.own_speakers.get("train") and not plan.own_speakers.get("dev"):
        require_speakers_for_dev(len(plan.own_speakers["train"]))
    settings: dict[str, Any] = {"name": base, "source": folder, "fingerprint": plan.fingerprints.files(files)}
    settings |= plan.corpus.settings(location_of(config))
    inputs = {"corpus": listed_files(files)}
    return Work(
        "data", "data:prepare", settings, inputs, (type(plan.corpus).__module__,), {"download": config.download}, 1000
    )


def lang(plan: Plan, base: str) -> Work:
    sets, folder = plan.job("data", base=base), corpus_folder(plan.config)
    files = language_files(Path(folder)) if folder else []
    settings = {"corpus": sets.folder, "source": folder, "fingerprint": plan.fingerprints.files(files)}
    inputs = {"text": sets.files("train/text", "dev/text"), "own": listed_files(files)}
    return Work("data", "lang:prepare_english", settings, inputs, hints={"download": plan.config.download})


def fold(plan: Plan, base: str, folds: str, fold: str) -> Work:
    if plan.corpus.is_general_english:
        raise UnmetNeedError(
            f"{base} has no folds, for its language model knows the training transcripts. Use --folds 1."
        )
    whole = plan.job("data", base=base)
    if plan.own_speakers:
        require_speakers_for(int(folds), len(set().union(*plan.own_speakers.values())))
    settings = {"corpus": whole.folder, "folds": int(folds), "number": int(fold)}
    inputs = {"corpus": whole.files("train/text", "dev/text", "test/text")}
    return Work("data", "data:fold", settings, inputs, mem_mb=1000)


def cut(plan: Plan, corpus: str, part: str, task: str) -> Work:
    spec = replace(plan.task(task), summary="", calibration="")
    feed = audio_feed(plan, corpus, part, "clean", whole=True)
    inputs = merged(feed.inputs, {"text": set_files(plan, corpus, part, "text")})
    if spec.kind == "joined":
        return Work(
            "data", "join_utterances:join", {"source": feed.source, "seconds": spec.seconds}, inputs, mem_mb=1000
        )
    aligner = plan.job("train", corpus=corpus, model=spec.aligner)
    settings = {"source": feed.source, "task": spec, "model": aligner.folder}
    return Work("data", "cut_words:cut", settings, merged(inputs, {"model": aligner.files("final.mdl")}), mem_mb=1000)


def split(plan: Plan, corpus: str, part: str, task: str, condition: str) -> Work:
    if plan.task(task).spare and (not plan.corpus.has_spare or condition != "clean"):
        raise UnmetNeedError(f"The task {task} enrols with spare utterances, which only the whole of LibriSpeech has.")
    if plan.task(task).kind == "enrolment" and condition == "clean" and _has_only_single_utterances(plan, corpus, part):
        raise UnmetNeedError(
            f"The task {task} sets enrolment speech aside, which needs speakers with two utterances or more. "
            f"Has the {part} set an utt2spk?"
        )
    feed = audio_feed(plan, corpus, part, condition, whole=True)
    settings = {"source": feed.source, "task": replace(plan.task(task), summary="")}
    if limit := trial_limit(plan, corpus, part):
        settings["limit"] = limit
    return Work("data", "tasks:split", settings, feed.inputs, mem_mb=1000)


def _has_only_single_utterances(plan: Plan, corpus: str, part: str) -> bool:
    """Whether no speaker of a user's set has a second utterance.

    A fold's speakers may come from any set, and those of a development set that is not given come from `train`.
    """
    source = part if part in plan.own_speakers else "train"
    sets = [counts for name, counts in plan.own_speakers.items() if "/" in corpus or name == source]
    return bool(sets) and all(count == 1 for counts in sets for count in counts.values())
