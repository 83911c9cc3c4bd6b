"""The plan of a run: what each name in the configuration means, and the job behind each folder.

`workflow.jobs` has a function for each rule. It takes the plan and the rule's wildcards, asks the plan for the
jobs that it comes after, and returns its own work. Whatever cannot work is refused here, before any job starts.
"""

import pkgutil
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import TypeVar

from farfield.chain.entry import System
from farfield.chain.system import entries_for, parse_system
from farfield.corpora.corpus import CorpusSpec
from farfield.errors import InputError, UnmetNeedError, listing, suggestion, warn
from farfield.io.stamp import read_stamp
from farfield.recognisers.gmm.spec import TrainedGmm
from farfield.recognisers.hybrid import TrainedHybrid
from farfield.recognisers.registry import configured_model, find_model
from farfield.recognisers.spec import ModelSpec
from farfield.room.conditions import Condition, Measured, Noisy
from farfield.tasks.task import Task
from farfield.workflow.conditions import resolve
from farfield.workflow.config import LoadedConfig, step_entries
from farfield.workflow.fingerprints import Fingerprints
from farfield.workflow.inputs import own_speakers, portable, spec_of
from farfield.workflow.job import Job, merged, plain
from farfield.workflow.layout import FOLDERS, STATE, from_path, home_folder, in_path, rules_for
from farfield.workflow.responses import ResponseFolders
from farfield.workflow.schema import Recipe
from farfield.workflow.staleness import Staleness
from farfield.workflow.storage import Storage
from farfield.workflow.variants import lenders

T = TypeVar("T")
MATCHED = "matched"  # as the condition of a training copy, it stands for the condition of the test

_MODULES = {
    "data": ("data", "lang", "fold", "cut", "split"),
    "audio": ("simulate", "enhance", "features"),
    "models": ("train", "graph", "fetch", "prepare", "measure"),
    "training": ("mixtures", "learn"),
    "decoding": ("decode", "score"),
    "signals": ("signal",),
    "reports": ("figure", "report"),
}
_MODULE_OF_RULE = {rule: module for module, rules in _MODULES.items() for rule in rules}
_SHARDED = ("simulate", "enhance", "features", "decode")
_MAY_HAVE_SLASHES = ("model", "system")


def named(kind: str, name: str, known: Mapping[str, T]) -> T:
    if name not in known:
        raise InputError(f'There is no {kind} "{name}". {suggestion(name, known)}')
    return known[name]


class Plan:
    """With `download`, measured responses that a condition needs are fetched while planning."""

    def __init__(self, config: LoadedConfig, *, download: bool = False, afresh: Collection[str] = ()) -> None:
        """The jobs of the stamps `afresh` are planned by the configuration alone, and not as they were made."""
        self.config = config
        self.lenders = lenders(config.corpus)
        self.as_made: set[str] = set()  # the stamps of the jobs whose `Storage` is not that of the configuration
        self.storage = Storage.of(config)  # that of the job which is being planned
        self._afresh = afresh
        self.entries = step_entries(config)
        self.fingerprints = Fingerprints(home_folder() / STATE / "fingerprints.json")
        self.responses = ResponseFolders(config, download=download)
        self._jobs: dict[tuple[str, str], Job] = {}
        self._conditions: dict[str, Condition] = {}
        self._models: dict[str, ModelSpec] = {}

    @cached_property
    def corpus(self) -> CorpusSpec:
        return spec_of(self.config)

    @cached_property
    def own_speakers(self) -> dict[str, Counter[str]]:
        """For each set of a user's corpus, how many utterances each speaker has. A built-in corpus has no entry."""
        return own_speakers(self.config)

    # Names

    def system(self, name: str, abilities: Collection[str] = ()) -> System:
        """The steps of a system, for a model with these abilities."""
        return parse_system(name, entries_for(abilities, self.entries))

    def task(self, name: str) -> Task:
        return named("task", name, self.config.tasks)

    def condition(self, name: str) -> Condition:
        """A measured condition gets its folder here, which stays None if the responses cannot be had."""
        if name not in self._conditions:
            condition = resolve(name, self.config.conditions)
            if isinstance(condition, Measured):
                folder = condition.folder or self.responses.folder_of(condition.collection)
                condition = replace(condition, folder=portable(folder) if folder else None)
            if isinstance(condition, Noisy):
                condition = self.responses.with_public_noise(condition)
            self._conditions[name] = condition
        return self._conditions[name]

    def model(self, name: str) -> ModelSpec:
        """After `@`, a trained model has the condition of its `matched` copies, and any other has options."""
        if name not in self._models:
            base, _, condition = name.partition("@")
            spec = find_model(base, self.config.models)
            if isinstance(spec, TrainedHybrid) and condition:
                raise InputError(f"{name}: a model that is trained takes no options. Give it a name of its own.")
            if isinstance(spec, TrainedGmm):
                self._models[name] = self._with_copies(base, spec, condition)
            else:
                self._models[name] = find_model(name, self.config.models)
        return self._models[name]

    def trained_model(self, name: str) -> TrainedGmm:
        spec = self.model(name)
        if not isinstance(spec, TrainedGmm):
            raise InputError(
                f'"{name}" is no GMM-HMM that is trained here, so nothing can be built on it or cut with it.'
            )
        return spec

    def in_condition(self, model: str, condition: str) -> str:
        """A model that is trained in the condition of its test, or built on such a one, gets that after its name."""
        spec = self.model(model)
        if not condition or not isinstance(spec, TrainedGmm):
            return model
        is_matched = any(copy.condition == MATCHED for copy in spec.copies)
        has_matched_parent = spec.parent is not None and self.in_condition(spec.parent, condition) != spec.parent
        return f"{model}@{condition}" if is_matched or has_matched_parent else model

    def _with_copies(self, name: str, spec: TrainedGmm, matched_condition: str) -> TrainedGmm:
        self._require_no_circle(name, spec)
        if spec.same_as:
            original = self.in_condition(spec.same_as, matched_condition)
            return replace(spec, same_as=original, copies=self.trained_model(original).copies)
        if not matched_condition:
            return spec
        spec = replace(spec, parent=spec.parent and self.in_condition(spec.parent, matched_condition))
        copies = [
            replace(copy, condition=matched_condition) if copy.condition == MATCHED else copy for copy in spec.copies
        ]
        return replace(spec, copies=tuple(copies))

    def _require_no_circle(self, name: str, spec: ModelSpec) -> None:
        seen = {name}
        while isinstance(spec, TrainedGmm) and (spec.parent or spec.same_as):
            ancestor = spec.parent or spec.same_as or ""
            if ancestor in seen:
                raise InputError(f'The model "{name}" is built on itself.')
            seen.add(ancestor)
            named("model", ancestor, self.config.models)
            spec = configured_model(ancestor, self.config.models)

    def recipe_folder(self, name: str) -> str:
        """Tables of the development set lie beside those of the test set."""
        return name if self.config.eval_set == "test" else f"{name}-dev"

    def recipe_name(self, folder: str) -> str:
        return folder if self.config.eval_set == "test" else folder.removesuffix("-dev")

    def recipe(self, folder: str) -> Recipe:
        return named("recipe", self.recipe_name(folder), self.config.recipes).on(self.config.corpus)

    # Jobs

    def staleness(self, forced: Collection[str] = ()) -> Staleness:
        return Staleness(self.fingerprints, watch_code=self.config.watch_code, forced=forced, lenders=self.lenders)

    def job(self, rule: str, **wildcards: str) -> Job:
        """The job of a rule. Each is built once."""
        names = {key: from_path(value) if key in _MAY_HAVE_SLASHES else value for key, value in wildcards.items()}
        in_folder = {key: in_path(value) if key in _MAY_HAVE_SLASHES else value for key, value in wildcards.items()}
        folder = FOLDERS[rule].format(**in_folder)
        if rule == "shard":
            self.job_at(wildcards["parent"])
            return named("shard", folder, {job.folder: job for job in self._jobs.values() if job.rule == rule})
        if (rule, folder) not in self._jobs:
            self._jobs[rule, folder] = self._planned(rule, names, folder)
        return self._jobs[rule, folder]

    def _planned(self, rule: str, names: dict[str, str], folder: str) -> Job:
        around, stamp = self.storage, f"{folder}/{rule}.json"
        self.storage = storage = Storage.of(self.config)
        if rule in (*_SHARDED, "signal") and stamp not in self._afresh:
            made = next(filter(None, (read_stamp(root / stamp) for root in (Path(), *self.lenders))), None)
            self.storage = storage.as_made(rule, names["set"], made) if made else storage
        if self.storage != storage:
            self.as_made.add(stamp)
        try:
            work = pkgutil.resolve_name(f"farfield.workflow.jobs.{_MODULE_OF_RULE[rule]}:{rule}")(self, **names)
            job = Job(rule, names, folder, replace(work, settings=plain(work.settings)))
            is_sharded = rule in _SHARDED and self.storage.shards > 1 and "source" in job.settings
            if is_sharded and rule != "decode":  # shards split by speaker, and a meeting has several
                is_sharded = not self.condition(names["condition"]).has_meetings
            return self._sharded(job) if is_sharded else job
        finally:
            self.storage = around

    def _sharded(self, job: Job) -> Job:
        """The job as one that merges the outputs of its shards, each of which takes some of the speakers."""
        count, shards = self.storage.shards, []
        for number in range(1, count + 1):
            wildcards = {"parent": job.folder, "shards": str(count), "shard": str(number)}
            settings = job.settings | {"source": job.settings["source"] | {"shard": [number, count]}}
            shard = Job("shard", wildcards, FOLDERS["shard"].format(**wildcards), replace(job.work, settings=settings))
            self._jobs["shard", shard.folder] = shard
            shards.append(shard)
        inputs = merged(*({"shards": shard.files("shard.json")} for shard in shards))
        hints = {"shards": [shard.stamp for shard in shards]}
        return replace(job, work=replace(job.work, action="shards:merge", inputs=inputs, modules=(), hints=hints))

    def targets(self, name: str) -> list[Job]:
        """The jobs of a recipe, of `all` of them, or of a folder or file under data/ or exp/."""
        if name in self.config.recipes:
            return [self.job("report", base=self.config.corpus, recipe=self.recipe_folder(name))]
        if name == "all":
            return [job for recipe in self.all_recipes() for job in self.targets(recipe)]
        if "/" not in name:
            raise InputError(f'There is no recipe "{name}". {suggestion(name, [*self.config.recipes, "all"])}')
        job = self.job_at(name)
        # A model is wanted with its graph, and a decode with its score.
        last_rule = {"train": "graph", "decode": "score"}.get(job.rule)
        return [self.job(last_rule, **job.wildcards) if last_rule else job]

    def all_recipes(self) -> list[str]:
        """Those that the target `all` runs on this corpus. The user is told why any other is left out."""
        names = []
        for name, recipe in self.config.recipes.items():
            try:
                if recipe.corpora and self.config.corpus not in recipe.corpora:
                    raise UnmetNeedError(f"It is made for {listing(recipe.corpora)}.")
                self.targets(name)
                names.append(name)
            except UnmetNeedError as error:
                warn(f"the recipe {name} is left out. {error}", once=f"recipe {name}")
        if not names:
            raise InputError(f"No recipe can run on the corpus {self.config.corpus}.")
        return names

    def job_at(self, path: str) -> Job:
        """The job that writes a folder, or the nearest folder above it."""
        for folder in (PurePosixPath(path), *PurePosixPath(path).parents):
            for rule, wildcards in rules_for(str(folder)):
                if self._is_meant(rule, wildcards):
                    return self.job(rule, **wildcards)
        raise InputError(f"No stage makes {path}. A target is a recipe, or a folder under data/ or exp/.")

    def _is_meant(self, rule: str, wildcards: dict[str, str]) -> bool:
        """Several rules have folders of one form, and the configuration's names tell them apart."""
        if rule == "lang":
            return self.corpus.is_general_english
        if rule == "cut":
            return wildcards["task"] in self.config.tasks
        name = wildcards.get("recipe") or wildcards.get("model") or ""
        is_recipe = name in self.config.recipes or name.removesuffix("-dev") in self.config.recipes
        if "recipe" in wildcards or is_recipe:
            return "recipe" in wildcards and is_recipe
        return rule not in ("train", "fetch", "graph") or rule in self.model(from_path(name)).rules
