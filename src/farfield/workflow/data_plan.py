"""The jobs that make data: corpora, folds, tasks, simulated and enhanced audio, and features."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from itertools import takewhile
from pathlib import Path
from typing import Any, TypeVar

from farfield.chain.entry import System, system_name
from farfield.chain.system import parse_system, split_options
from farfield.corpora.corpus import module_of
from farfield.errors import InputError, suggestion
from farfield.features.options import feature_options
from farfield.io.stamp import read_stamp
from farfield.room.conditions import Condition, Measured, Recorded
from farfield.room.response_files import r3vival_folder, response_files
from farfield.tasks.task import Task
from farfield.workflow import inputs
from farfield.workflow.conditions import resolve
from farfield.workflow.config import conf_values, step_entries
from farfield.workflow.fingerprints import Fingerprints
from farfield.workflow.job import Job, plain
from farfield.workflow.layout import FOLDERS, STATE
from farfield.workflow.schema import Config

T = TypeVar("T")
Build = Callable[..., Job]
_SHARDED = ("simulate", "enhance", "features", "decode")


def named(kind: str, name: str, known: dict[str, T]) -> T:
    if name not in known:
        raise InputError(f'There is no {kind} "{name}". {suggestion(name, known)}')
    return known[name]


@dataclass(frozen=True)
class Work:
    """A job without its place: its action, its settings, and what it comes after."""

    stage: str
    action: str
    settings: dict[str, Any]
    after: tuple[Job, ...] = ()
    modules: tuple[str, ...] = ()
    hints: dict[str, Any] | None = None


def rule(build: Callable[..., Work]) -> Build:
    """A method that is named after a rule and takes its wildcards. Each job is built once."""

    @wraps(build)
    def job(self: "DataPlan", **wildcards: Any) -> Job:
        name = build.__name__
        folder = FOLDERS[name].format(**wildcards)
        if (name, folder) not in self.jobs:
            work = build(self, **{key: str(value) for key, value in wildcards.items()})
            after = tuple(dict.fromkeys(work.after))
            action = work.action if ":" not in work.action or "." in work.action else f"farfield.stages.{work.action}"
            whole = Job(work.stage, name, folder, action, plain(work.settings), after, work.modules, work.hints)
            self.jobs[name, folder] = self.sharded(whole) if name in _SHARDED else whole
        return self.jobs[name, folder]

    return job


@dataclass(frozen=True)
class Feed:
    """How a job gets its audio: a `stages.source.Source`, the jobs behind it, and the steps still to run."""

    source: dict[str, Any]
    after: tuple[Job, ...]
    modules: tuple[str, ...] = ()
    rest: System = ()

    def work(self, stage: str, action: str, *after: Job, modules: tuple[str, ...] = (), **settings: Any) -> Work:
        steps = tuple(link.entry.target for link in self.rest)
        settings |= {"source": self.source, "system": self.rest}
        return Work(stage, action, settings, (*self.after, *after), (*self.modules, *steps, *modules))


class DataPlan:
    def __init__(self, config: Config) -> None:
        self.config, self.entries = config, step_entries(config)
        self.fingerprints = Fingerprints(STATE / "fingerprints.json")
        self.jobs: dict[tuple[str, str], Job] = {}
        self._conditions: dict[str, Condition] = {}

    def sharded(self, job: Job) -> Job:
        count = self.config.shards
        if count == 1 or job.action.endswith(":copy_tables"):
            return job
        shards = tuple(
            replace(
                job,
                rule="shard",
                folder=FOLDERS["shard"].format(parent=job.folder, shards=count, shard=number),
                settings=job.settings | {"source": job.settings["source"] | {"shard": [number, count]}},
            )
            for number in range(1, count + 1)
        )
        self.jobs |= {("shard", shard.folder): shard for shard in shards}
        hints = {"shards": [shard.stamp for shard in shards]}
        return replace(job, action="farfield.stages.shards:merge", after=shards, modules=(), hints=hints)

    # Names

    def system(self, name: str) -> System:
        return parse_system(name, self.entries)

    def task(self, name: str) -> Task:
        return named("task", name, self.config.tasks)

    def condition(self, name: str) -> Condition:
        if name not in self._conditions:
            condition = resolve(name, self.config.conditions)
            if isinstance(condition, Measured):
                folder = condition.folder or self.rir_dir
                condition = replace(condition, folder=folder and inputs.portable(folder))
            self._conditions[name] = condition
        return self._conditions[name]

    @cached_property
    def rir_dir(self) -> str | None:
        """The folder that was given, now or in a run before, or the downloaded one."""
        stamps = map(read_stamp, Path("data", self.config.corpus).glob("*_lab/simulate.json"))
        earlier = (stamp.settings["source"]["simulation"]["condition"]["folder"] for stamp in stamps if stamp)
        folder = self.config.rir_dir or next((each for each in earlier if Path(each).is_dir()), None)
        return folder or str(r3vival_folder(download=False) or "") or None

    def use_responses(self, folder: Path | None) -> None:
        self.rir_dir = str(folder) if folder else None
        self._conditions.clear()

    def feature_settings(self, conf: str) -> dict[str, Any]:
        """Checked here, but complete only once the corpus's rate is known."""
        values = conf_values(conf, self.config)
        feature_options(f"conf/{conf}.conf", values)
        return {"name": conf, "values": {key: str(value) for key, value in values.items()}}

    # Jobs

    @rule
    def data(self, base: str) -> Work:
        config = self.config
        if base != config.corpus:
            raise InputError(f'The target is of the corpus "{base}". Name it with --corpus, or --config corpus={base}')
        folder = inputs.corpus_folder(config)
        files = inputs.corpus_files(base, Path(folder), allow_pipes=config.allow_pipes) if folder else []
        settings = {"name": base, "source": folder, "fingerprint": self.fingerprints.files(files)}
        return Work("data", "data:prepare", settings, modules=(module_of(base),), hints={"download": config.download})

    @rule
    def fold(self, base: str, folds: str, fold: str) -> Work:
        whole = self.data(base=base)
        return Work("data", "data:fold", {"corpus": whole.folder, "folds": int(folds), "number": int(fold)}, (whole,))

    def corpus_job(self, corpus: str) -> Job:
        base, _, rest = corpus.partition("/folds")
        return self.fold(base=base, folds=rest.split("/")[0], fold=rest.split("/")[1]) if rest else self.data(base=base)

    def set_job(self, corpus: str, name: str) -> tuple[Job, str]:
        """The job that writes a set's data dir, and that dir. A task that only splits a set has the set's."""
        part, _, task = name.partition("-")
        if task and self.task(task).kind == "words":
            job = self.cut(corpus=corpus, part=part, task=task)
            return job, job.folder
        return self.corpus_job(corpus), f"data/{corpus}/{part}"

    def cut(self, **wildcards: Any) -> Job:
        raise NotImplementedError  # cutting words needs a model

    @rule
    def split(self, corpus: str, part: str, task: str, condition: str) -> Work:
        feed = self.feed(corpus, part, condition)
        settings = {"source": feed.source, "task": replace(self.task(task), summary="")}
        return Work("data", "tasks:split", settings, feed.after)

    @rule
    def simulate(self, corpus: str, set: str, condition: str) -> Work:
        config, spec = self.config, self.condition(condition)
        if isinstance(spec, Recorded):
            files = inputs.data_dir_files(Path(spec.data), allow_pipes=config.allow_pipes)
            settings = {"data": inputs.portable(spec.data), "fingerprint": self.fingerprints.files(files)}
            return Work("data", "data:copy_tables", settings)
        feed = self.feed(corpus, set, condition, stored=False)
        kept = {"source": feed.source, "keep_audio": config.keep_audio}
        return Work("simulate", "audio:simulate", kept, feed.after, feed.modules)

    @rule
    def enhance(self, corpus: str, set: str, condition: str, system: str) -> Work:
        links = self.system(system)
        feed = self.feed(corpus, set, condition, links[:-1])
        feed = replace(feed, rest=(*feed.rest, links[-1]))
        return feed.work("enhance", "audio:enhance", fingerprint=inputs.own_code(feed.rest, self.fingerprints))

    @rule
    def features(self, corpus: str, set: str, condition: str, conf: str, system: str) -> Work:
        feed = self.feed(corpus, set, condition, self.system(system), stored=False)
        code = inputs.own_code(feed.rest, self.fingerprints)
        return feed.work("features", "features:extract", options=self.feature_settings(conf), fingerprint=code)

    def feed(self, corpus: str, name: str, condition: str, system: System = (), *, stored: bool = True) -> Feed:
        """With `stored`, simulated audio and the output of the leading steps that need no model are jobs of
        their own, so that systems share them."""
        spec, config = self.condition(condition), self.config
        origin, folder = self.set_job(corpus, name)
        name = Path(folder).name
        source: dict[str, Any] = {"data": folder, "corpus": f"data/{corpus}"}
        feed = Feed(source, (self.corpus_job(corpus), origin), rest=system)
        stored = stored and config.keep_audio
        if isinstance(spec, Recorded):
            if "-" in name:
                raise InputError(f"{condition} is recorded, but words can be cut only from the corpus itself.")
            job = self.simulate(corpus=corpus, set=name, condition=condition)
            source |= {"data": job.folder, "channels": spec.channels or config.channels}
            feed = replace(feed, after=(*feed.after, job))
        elif spec.simulator and stored:
            job = self.simulate(corpus=corpus, set=name, condition=condition)
            source |= {"data": job.folder, "labels": job.folder}
            feed = replace(feed, after=(*feed.after, job))
        elif spec.simulator:
            source["simulation"] = self.simulation(condition, name)
            feed = replace(feed, modules=(spec.simulator,))
        shared = tuple(takewhile(lambda link: link.entry.stands_alone and "," not in str(link), system))
        while shared and shared[-1].name == "mic1":
            shared = shared[:-1]
        if not (stored and shared):
            return feed
        names = [system_name(shared[:count]) for count in range(len(shared), 0, -1) if shared[count - 1].name != "mic1"]
        jobs = [self.enhance(corpus=corpus, set=name, condition=condition, system=each) for each in names]
        earlier = [*(job.folder for job in jobs[1:]), source["data"]]
        return Feed(
            source | {"data": jobs[0].folder, "earlier": earlier}, (*feed.after, jobs[0]), (), system[len(shared) :]
        )

    def simulation(self, condition: str, set_name: str) -> dict[str, Any]:
        spec = self.condition(condition)
        values = plain(replace(spec, summary="", enrolment=None))
        result = {"name": split_options(condition)[0], "group": set_name.partition("-")[0], "kind": spec.kind}
        if isinstance(spec, Measured):
            if spec.folder is None:
                raise InputError(f"{condition} needs measured responses. Give their folder with --rir-dir.")
            result["fingerprint"] = self.fingerprints.files(path for own in response_files(spec) for path in own)
        return result | {"condition": values}
