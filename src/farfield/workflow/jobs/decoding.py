"""The jobs that run a system on a set, and count its errors."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from farfield.chain.entry import (
    ORACLE_NEEDS,
    System,
    finds_turns,
    is_live,
    meeting_links,
    needs_of,
    scored_model_links,
    system_name,
)
from farfield.corpora.corpus import SPARE
from farfield.errors import InputError
from farfield.room.conditions import Recorded
from farfield.scoring.meetings import require_meeteval
from farfield.workflow.job import File, Work, merged
from farfield.workflow.jobs.feed import audio_feed
from farfield.workflow.jobs.model_use import guides_of, model_for_steps, require_labels
from farfield.workflow.jobs.sets import lang_files, set_folder, split_job, stored_set, trial_limit
from farfield.workflow.plan import Plan


def decode(plan: Plan, corpus: str, model: str, set: str, condition: str, system: str) -> Work:
    work = system_work(plan, "decode", "decode:decode", corpus, model, set, condition, system)
    storage, abilities = plan.storage, plan.model(model).abilities
    settings = work.settings | {
        "keep_audio": storage.keep_audio,
        "lattices": storage.lattices and "lattices" in abilities,
        "ctm": storage.ctm and "times" in abilities,
    }
    links = plan.system(system, abilities)
    if is_live(links):
        _require_live_table(plan, model, condition, system, links)
    if finds_turns(links) and "times" in abilities:
        settings["takes_unsplit"] = True
    return replace(work, settings=settings, mem_mb=plan.model(model).mem_mb)


def _require_live_table(plan: Plan, model: str, condition: str, system: str, links: System) -> None:
    if "times" not in plan.model(model).abilities:
        raise InputError(f"{system}: in a table, live needs the times of words, which {model} does not give.")
    if plan.condition(condition).has_meetings:
        raise InputError(f"{system}: in a table, live takes one talker's utterances, but {condition} has meetings.")
    if needs := sorted(needs_of(links) & {*ORACLE_NEEDS, "position"}):
        raise InputError(f"{system} needs the {needs[0]} of each utterance, which a stream does not have.")


def system_work(
    plan: Plan, stage: str, action: str, corpus: str, model: str, set_name: str, condition: str, system: str
) -> Work:
    """The work of a job that runs a whole system, with its model, on a set."""
    links = plan.system(system, plan.model(model).abilities)
    require_labels(plan, links, condition)
    scored = model_for_steps(plan, corpus, model, set_name, condition, scored_model_links(links), links)
    enrolling = [link.name for link in links if link.entry.scope == "enrolment"]
    task = set_name.partition("-")[2]
    # Spare utterances are not stored, so the job runs the whole system on them, and on the scored ones alike.
    is_spare = bool(enrolling and task and plan.task(task).spare)
    feed = audio_feed(plan, corpus, set_name, condition, links, stored=not is_spare)
    guides = guides_of(plan, corpus, set_name, condition, feed.steps)
    settings = scored.settings | guides.settings | {"fingerprint": feed.fingerprint(plan)}
    inputs = merged(scored.inputs, guides.inputs)
    split = split_job(plan, corpus, set_name, condition)
    if split:
        settings["split"] = split.folder
        inputs["split"] = split.files("scored", "enrolment")
    if "position" in plan.condition(condition).offers and "simulation" in feed.source:
        # The audio is made on the fly, but the report needs the labels of its positions.
        labels = plan.job(
            "simulate", corpus=corpus, set=stored_set(plan, corpus, set_name, condition), condition=condition
        )
        inputs["audio"] = labels.files("wav.scp")
    if enrolling:
        if not split:
            raise InputError(f"{enrolling[0]} needs enrolment speech. Give its table a task such as enrol-10s.")
        enrolment_condition = _enrolment_condition(plan, condition)
        enrolment = audio_feed(plan, corpus, set_name, enrolment_condition, links, stored=not is_spare)
        settings["enrolment"] = enrolment.source
        if is_spare:
            settings["enrolment"] = enrolment.source | {"data": f"{enrolment.source['data']}/{SPARE}"}
        inputs["enrolment"] = [file for files in enrolment.inputs.values() for file in files]
    return feed.work(stage, action, settings, inputs, *scored.modules, *guides.modules)


def _enrolment_condition(plan: Plan, condition: str) -> str:
    """The condition of the enrolment speech. It gets the same `@` options, so that a sweep changes it too."""
    spec = plan.condition(condition)
    if not spec.enrolment:
        return condition
    _, at, options = condition.partition("@")
    return spec.enrolment + (at + options if plan.condition(spec.enrolment).kind == spec.kind else "")


def score(plan: Plan, corpus: str, model: str, set: str, condition: str, system: str) -> Work:
    decoded = plan.job("decode", corpus=corpus, model=model, set=set, condition=condition, system=system)
    maker, data = set_folder(plan, corpus, set)
    has_meetings = plan.condition(condition).has_meetings
    if has_meetings or isinstance(plan.condition(condition), Recorded):
        maker = plan.job("simulate", corpus=corpus, set=Path(data).name, condition=condition)
        data = maker.folder
    split = split_job(plan, corpus, set, condition)
    settings: dict[str, Any] = {"data": data, "corpus": f"data/{corpus}", "split": split.folder if split else None}
    spec = plan.model(model)
    normaliser = spec.normalise or spec.default_normaliser
    settings["normalise"] = normaliser
    links = plan.system(system, spec.abilities)
    is_sweep = "," in system_name(links)
    spelling = lang_files(plan, corpus, "words.txt") if normaliser == "none" else []
    inputs = {
        "hypotheses": decoded.files("points" if is_sweep else "text"),
        "references": [File(f"{data}/text", maker), *spelling],
        "split": split.files("scored") if split else [],
    }
    if not has_meetings:
        if not split and (limit := trial_limit(plan, corpus, set)):
            settings["limit"] = limit
        return Work("score", "score:score", settings, inputs, mem_mb=500)
    require_meeteval()
    del settings["split"]
    separation, turns = meeting_links(links), maker
    if separation:
        turns = plan.job("enhance", corpus=corpus, set=set, condition=condition, system=system_name(separation))
        inputs["hypotheses"] += turns.files("wav.scp")
    found = {"turns": turns.folder, "is_blind": finds_turns(links)}
    return Work("score", "score_meetings:score", settings | found, inputs, mem_mb=1000)
