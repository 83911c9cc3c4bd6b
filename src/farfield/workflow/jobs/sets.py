"""Where a corpus and its sets come from. A set is `train`, `dev` or `test`, and with a task `test-words`."""

import math
from pathlib import Path

from farfield.errors import UnmetNeedError
from farfield.room.conditions import Recorded
from farfield.workflow.inputs import location_of
from farfield.workflow.job import File, Job
from farfield.workflow.plan import Plan


def corpus_job(plan: Plan, corpus: str) -> Job:
    """The job that writes `data/<corpus>`, which for a fold is `data/an4/folds4/1`."""
    base, is_fold, rest = corpus.partition("/folds")
    if not is_fold:
        return plan.job("data", base=base)
    folds, fold = rest.split("/")
    return plan.job("fold", base=base, folds=folds, fold=fold)


def require_training_set(plan: Plan, corpus: str, learner: str) -> None:
    """A fold draws its training speakers from all sets."""
    if "/" not in corpus and not plan.corpus.has_training_set(location_of(plan.config)):
        raise UnmetNeedError(
            f"{learner} learns from a training set, but the corpus {corpus} has none here. "
            "Add one to --corpus-dir, or score a pretrained model such as parakeet."
        )


def lang_files(plan: Plan, corpus: str, *names: str) -> list[File]:
    """Files of the corpus's lang dir. A large one has a job of its own, so that pretrained models need not wait."""
    job = plan.job("lang", base=corpus) if plan.corpus.is_general_english else corpus_job(plan, corpus)
    return [File(f"data/{corpus}/lang/{name}", job) for name in names]


def set_folder(plan: Plan, corpus: str, name: str) -> tuple[Job, str]:
    """The job that writes a set's data dir, and that dir. A task that only splits a set has the set's own."""
    part, _, task = name.partition("-")
    if task and plan.task(task).has_own_audio:
        job = plan.job("cut", corpus=corpus, part=part, task=task)
        return job, job.folder
    return corpus_job(plan, corpus), f"data/{corpus}/{part}"


def set_files(plan: Plan, corpus: str, name: str, *tables: str) -> list[File]:
    job, folder = set_folder(plan, corpus, name)
    return [File(f"{folder}/{table}", job) for table in tables]


def split_job(plan: Plan, corpus: str, set_name: str, condition: str) -> Job | None:
    """The job that sets enrolment speech aside, if the set's task does that. All simulated conditions share it."""
    part, _, task = set_name.partition("-")
    if not task or plan.task(task).has_own_audio:
        return None
    is_recorded = isinstance(plan.condition(condition), Recorded)
    return plan.job("split", corpus=corpus, part=part, task=task, condition=condition if is_recorded else "clean")


def trial_limit(plan: Plan, corpus: str, name: str) -> int | None:
    """How many utterances of a set a trial takes. Folds share them out."""
    if not plan.config.limit or name.startswith("train"):
        return None
    folds = corpus.partition("/folds")[2].partition("/")[0]
    return math.ceil(plan.config.limit / int(folds or 1))


def stored_set(plan: Plan, corpus: str, name: str, condition: str) -> str:
    """The set in the name of a folder of stored audio. Tasks that only split a set share that, but not in a trial."""
    is_own = trial_limit(plan, corpus, name) and split_job(plan, corpus, name, condition)
    return name if is_own else Path(set_folder(plan, corpus, name)[1]).name
