"""The jobs that turn one data dir into another, or into features."""

from dataclasses import replace
from typing import Any

from farfield.chain.entry import System, meeting_links
from farfield.errors import InputError
from farfield.features.options import feature_options
from farfield.room.conditions import Noisy, Recorded
from farfield.workflow.config import conf_values
from farfield.workflow.job import Work, merged
from farfield.workflow.jobs.feed import audio_feed, for_steps, simulation_feed
from farfield.workflow.jobs.model_use import guides_of, require_labels, require_meetings, require_no_model
from farfield.workflow.jobs.recorded import copy_work
from farfield.workflow.jobs.sets import trial_limit
from farfield.workflow.plan import Plan


def simulate(plan: Plan, corpus: str, set: str, condition: str) -> Work:
    """A recorded condition has nothing to simulate, and its tables are copied."""
    spec = plan.condition(condition)
    if isinstance(spec, Recorded):
        return copy_work(plan, condition, set, trial_limit(plan, corpus, set) if spec.has_meetings else None)
    if not spec.simulator:
        raise InputError(f"{condition} is the corpus's own speech, which is in data/{corpus}/{set}.")
    feed = simulation_feed(plan, corpus, set, condition)
    if spec.has_meetings:
        trial = {"limit": limit} if (limit := trial_limit(plan, corpus, set)) else {}
        settings, inputs = {"source": feed.source, **trial}, feed.inputs
        if isinstance(spec, Noisy) and spec.meeting and spec.meeting.turns == "conversation":
            aligner = plan.job("train", corpus=corpus, model=spec.meeting.aligner)
            settings["aligner"] = aligner.folder
            inputs = merged(inputs, {"aligner": aligner.files("final.mdl")})
        return Work("simulate", "simulate_meetings:simulate", settings, inputs, feed.modules)
    simulated = {"source": feed.source, "keep_audio": plan.storage.keep_audio}
    return Work("simulate", "simulate:simulate", simulated, feed.inputs, feed.modules)


def enhance(plan: Plan, corpus: str, set: str, condition: str, system: str) -> Work:
    """The last step of `system`, on the stored output of the steps before it."""
    links = plan.system(system)
    if links == meeting_links(links):
        return _separate(plan, corpus, set, condition, links)
    _require_shareable(links)
    require_labels(plan, links, condition)
    feed = audio_feed(plan, corpus, set, condition, links[:-1])
    feed = for_steps(plan, feed, (*feed.steps, links[-1]), corpus, set, condition)
    guides = guides_of(plan, corpus, set, condition, feed.steps)
    settings = guides.settings | {"fingerprint": feed.fingerprint(plan)}
    return feed.work("enhance", "enhance:enhance", settings, guides.inputs, *guides.modules)


def _separate(plan: Plan, corpus: str, set_name: str, condition: str, links: System) -> Work:
    """The steps that turn meetings into utterances are one job, whose output is a data dir like any other."""
    require_meetings(plan, links, condition)
    feed = replace(audio_feed(plan, corpus, set_name, condition), steps=links)
    return replace(feed.work("enhance", "separate:separate", {}, {}), hints={"download": plan.config.download})


def _require_shareable(links: System) -> None:
    for link in links:
        if link.uses_scored_model:
            raise InputError(f"{link.name} needs a model. To store its output, name one: {link.name}@guide=MODEL")


def features(plan: Plan, corpus: str, set: str, condition: str, conf: str, system: str) -> Work:
    links = plan.system(system)
    require_no_model(links)
    feed = audio_feed(plan, corpus, set, condition, links, stored=False)
    settings = {"options": _feature_settings(plan, conf), "fingerprint": feed.fingerprint(plan)}
    return feed.work("features", "features:extract", settings, {})


def _feature_settings(plan: Plan, conf: str) -> dict[str, Any]:
    """The options of `conf/<conf>.conf`. They are checked here, but complete only once the corpus's rate is known."""
    values = conf_values(conf, plan.config)
    feature_options(f"conf/{conf}.conf", values)
    return {"name": conf, "values": {key: str(value) for key, value in values.items()}}
