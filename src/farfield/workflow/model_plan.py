"""The jobs that train models, prepare steps, decode and score."""

from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

from farfield.chain.entry import Preparation, System, system_name
from farfield.errors import InputError
from farfield.hmm.model_config import Copy, ModelConfig
from farfield.hmm.search_options import SearchOptions
from farfield.io.settings import Section, parse
from farfield.room.conditions import Recorded, Room
from farfield.workflow import inputs
from farfield.workflow.config import conf_values
from farfield.workflow.data_plan import DataPlan, Work, named, rule
from farfield.workflow.job import Job

LANGUAGE_MODELS = ("corpus", "flat", "bigram", "trigram", "word-pair", "one-word")
_MATCHED = "matched"
_OFFERS = {
    "position": "a label of each utterance's position",
    "truth": "the simulator's true noise and channel",
    "responses": "the room's impulse responses",
}


class ModelPlan(DataPlan):
    def model(self, name: str) -> ModelConfig:
        """A name may end in `@CONDITION`, which is then the condition that its `matched` copies are in."""
        base, _, condition = name.partition("@")
        model, seen = named("model", base, self.config.models), {base}
        earlier = model
        while following := earlier.parent or earlier.same_as:
            if following in seen:
                raise InputError(f'The model "{base}" is built on itself.')
            seen.add(following)
            earlier = named("model", following, self.config.models)
        if model.same_as:
            return replace(model, copies=self.model(model.same_as).copies)
        copies = (replace(each, condition=condition) if each.condition == _MATCHED else each for each in model.copies)
        return replace(model, copies=tuple(copies)) if condition else model

    def model_for(self, name: str, condition: str) -> str:
        if not any(each.condition == _MATCHED for each in self.model(name).copies):
            return name
        self._require_other_responses(name, condition)
        return f"{name}@{condition}"

    def _require_other_responses(self, learner: str, condition: str) -> None:
        room = self.condition(condition)
        if isinstance(room, Room) and not any(each.spread or each.session_spread for each in (room.talker, room.array)):
            raise InputError(
                f"{learner} would learn from the very response that it is tested on, for nothing moves in {condition}. "
                "Give its talker a session_spread, such as 0.2."
            )

    def _enrolment_condition(self, condition: str) -> str:
        """With the same `@` options, so that a sweep changes the enrolment speech too."""
        spec = self.condition(condition)
        if not spec.enrolment:
            return condition
        _, at, options = condition.partition("@")
        return spec.enrolment + (at + options if self.condition(spec.enrolment).kind == spec.kind else "")

    @rule
    def cut(self, corpus: str, part: str, task: str) -> Work:
        spec = replace(self.task(task), summary="", calibration="")
        aligner, feed = self.train(corpus=corpus, model=spec.aligner), self.feed(corpus, part, "clean")
        return Work(
            "data",
            "cutting:cut",
            {"source": feed.source, "task": spec, "model": aligner.folder},
            (*feed.after, aligner),
        )

    @rule
    def train(self, corpus: str, model: str) -> Work:
        spec = self.model(model)
        if spec.same_as:
            original = self.train(corpus=corpus, model=spec.same_as)
            return Work("train", "train:copy", {"original": original.stamp}, (original,))
        name = f"train-{spec.task}" if spec.task else "train"
        origin, data = self.set_job(corpus, name)

        def features(conf: str, copy: Copy) -> Job:
            return self.features(corpus=corpus, set=name, condition=copy.condition, conf=conf, system=copy.system)

        copies = [features(spec.features, copy) for copy in spec.copies]
        bare = replace(spec, summary="", language_model="", decode={})
        settings = {"corpus": f"data/{corpus}", "data": data, "model": bare, "copies": [job.folder for job in copies]}
        after = (self.corpus_job(corpus), origin, *copies)
        if spec.kind == "words":
            guide = features(spec.guide_features or spec.features, spec.copies[0])
            return Work("train", "word_models:train", settings | {"guide": guide.folder}, (*after, guide))
        settings["speeds"] = [self._speed(copy) for copy in spec.copies]
        if spec.parent:
            earlier = self.model(spec.parent)
            if earlier.task != spec.task or earlier.kind != spec.kind or self._speed(earlier.copies[0]) != 1:
                raise InputError(f"{model} cannot start from {spec.parent}, which has another task, kind or speed.")
            parent = self.train(corpus=corpus, model=spec.parent)
            settings["parent"], after = parent.folder, (*after, parent)
        return Work("train", "train:train", settings, after, hints={"threads": self.config.threads})

    def _speed(self, copy: Copy) -> float:
        return float(getattr(self.condition(copy.condition), "speed", 1.0))

    @rule
    def graph(self, corpus: str, model: str) -> Work:
        spec, trained = self.model(model), self.train(corpus=corpus, model=model)
        own = Section({key.replace("_", "-"): value for key, value in spec.decode.items()}, f"models.{model}.decode")
        values = conf_values("decode", self.config).merged(own)
        grammar = spec.language_model
        settings: dict[str, Any] = {"options": parse(SearchOptions, values), "grammar": grammar}
        if grammar not in LANGUAGE_MODELS:
            if not Path(grammar).is_file():
                raise InputError(
                    f'{model}: the language model "{grammar}" is no file, nor one of {", ".join(LANGUAGE_MODELS)}.'
                )
            settings |= {"grammar": inputs.portable(grammar), "fingerprint": self.fingerprints.file(Path(grammar))}
        if grammar == "one-word":
            settings["vocabulary"] = self.task(spec.task).vocabulary
        # Weights are chosen on development speakers, in the last training condition that keeps their speed.
        tuned = next((copy for copy in reversed(spec.copies) if self._speed(copy) == 1), Copy())
        settings["tune"] = not {"lm-weight", "word-penalty"} & set(values) and grammar != "one-word"
        feed = self.feed(corpus, "dev", tuned.condition, self.system(tuned.system), stored=False)
        return feed.work("train", "graph:build", trained, model=trained.folder, **settings)

    def _preparation(self, name: str) -> Preparation:
        known = {entry.preparation.name: entry.preparation for entry in self.entries.values() if entry.preparation}
        return named("preparation", name, known)

    @rule
    def prepare(self, corpus: str, model: str, name: str) -> Work:
        preparation, graph = self._preparation(name), self.graph(corpus=corpus, model=model)
        if preparation.source != "training":
            raise InputError(f"{name} is measured in a room. Make it with: farfield calibrate")
        settings = {"model": f"exp/{corpus}/{model}", "preparation": preparation}
        return self.feed(corpus, "train", "clean").work(
            "train", "prepare:learn", graph, modules=(preparation.target,), **settings
        )

    @rule
    def measure(self, corpus: str, model: str, name: str, set: str, condition: str, system: str) -> Work:
        preparation, graph = self._preparation(name), self.graph(corpus=corpus, model=model)
        feed = self.feed(corpus, set, condition, self.system(system), stored=False)
        settings = {"model": f"exp/{corpus}/{model}", "preparation": preparation}
        settings["fingerprint"] = inputs.own_code(feed.rest, self.fingerprints)
        return feed.work("train", "prepare:learn", graph, modules=(preparation.target,), **settings)

    def prepared(self, corpus: str, model: str, name: str, condition: str, system: System) -> dict[str, Job]:
        """The jobs of what a system's steps learn beforehand. What the condition lacks is refused here."""
        offers, task, jobs = self.condition(condition).offers, name.partition("-")[2], {}
        for link in system:
            source = link.preparation.source if link.preparation else ""
            for need in (*link.entry.needs, "position" if source == "positions" else source):
                if need in _OFFERS and need not in offers:
                    raise InputError(f"{link.name} needs {_OFFERS[need]}, which the condition {condition} lacks.")
            if link.preparation is None:
                continue
            place = {"corpus": corpus, "model": model, "name": link.preparation.name}
            audio = system_name(tuple(takewhile(lambda each: each.entry.slot == "audio", system))) or "mic1"
            other = self.task(task).calibration if task else ""
            if source == "training":
                jobs[place["name"]] = self.prepare(**place)
            elif source == "responses":
                self._require_other_responses(link.name, condition)
                jobs[place["name"]] = self.measure(**place, set="train", condition=condition, system="mic1")
            else:
                jobs[place["name"]] = self.measure(
                    **place, set=f"train-{other}" if other else "train", condition=condition, system=audio
                )
        return jobs

    def recognition(
        self, stage: str, action: str, corpus: str, model: str, name: str, condition: str, system: str
    ) -> Work:
        """A job that runs a system on a set."""
        links, spec = self.system(system), self.condition(condition)
        feed, graph = self.feed(corpus, name, condition, links), self.graph(corpus=corpus, model=model)
        prepared = self.prepared(corpus, model, name, condition, links)
        settings: dict[str, Any] = {
            "model": f"exp/{corpus}/{model}",
            "prepared": {key: job.folder for key, job in prepared.items()},
            "fingerprint": inputs.own_code(feed.rest, self.fingerprints),
        }
        after, (part, _, task) = [graph, *prepared.values()], name.partition("-")
        if task and self.task(task).kind != "words":
            split = self.split(
                corpus=corpus, part=part, task=task, condition=condition if isinstance(spec, Recorded) else "clean"
            )
            settings["split"], after = split.folder, [*after, split]
        if "position" in spec.offers and "simulation" in feed.source:  # the report needs its labels
            after.append(self.simulate(corpus=corpus, set=Path(feed.source["data"]).name, condition=condition))
        if enrolling := [link.name for link in links if link.entry.scope == "enrolment"]:
            if "split" not in settings:
                raise InputError(f"{enrolling[0]} needs enrolment speech. Give its table a task such as enrol-10s.")
            enrolment = self.feed(corpus, name, self._enrolment_condition(condition), links)
            settings["enrolment"], after = enrolment.source, [*after, *enrolment.after]
        return feed.work(stage, action, *after, **settings)

    @rule
    def decode(self, corpus: str, model: str, set: str, condition: str, system: str) -> Work:
        work = self.recognition("decode", "decode:decode", corpus, model, set, condition, system)
        return replace(work, settings=work.settings | {"keep_audio": self.config.keep_audio})

    @rule
    def score(self, corpus: str, model: str, set: str, condition: str, system: str) -> Work:
        decoded = self.decode(corpus=corpus, model=model, set=set, condition=condition, system=system)
        origin, data = self.set_job(corpus, set)
        if isinstance(self.condition(condition), Recorded):
            origin = self.simulate(corpus=corpus, set=Path(data).name, condition=condition)
            data = origin.folder
        settings = {"data": data, "corpus": f"data/{corpus}", "split": decoded.settings.get("split")}
        return Work("score", "score:score", settings, (decoded, origin))
