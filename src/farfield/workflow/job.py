"""A job: one stage, with its settings and its input files, for one folder."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, is_dataclass
from functools import cached_property
from typing import Any


def plain(value: Any) -> Any:
    """Dataclasses, tuples and paths as JSON holds them."""

    def converted(thing: Any) -> Any:
        return asdict(thing) if is_dataclass(thing) and not isinstance(thing, type) else str(thing)

    return json.loads(json.dumps(value, default=converted))


@dataclass(frozen=True)
class File:
    """An input of a job, and the job that makes it. A user's own file has none."""

    path: str
    maker: "Job | None" = None


Inputs = dict[str, list[File]]
"""A job's input files by their role, such as `audio` or `model`. Its rule names the same roles."""


@dataclass(frozen=True)
class Work:
    """What a job does.

    `action` is "module:function", in `farfield.stages` unless it has its whole name. It is called with the job's
    folder and `settings`. `hints` are passed to it too, but cannot change the result. `modules` is the code that it
    loads by name, such as its steps. `stage` is what `--from` calls it.
    """

    stage: str
    action: str
    settings: dict[str, Any]
    inputs: Inputs = field(default_factory=dict)
    modules: tuple[str, ...] = ()
    hints: dict[str, Any] = field(default_factory=dict)
    mem_mb: int = 2000
    threads: int = 1  # this and the next two are read only by the rules of trainings
    gpus: int = 0
    minutes: int = 1440

    @property
    def function(self) -> str:
        return self.action if self.action.startswith("farfield.") else f"farfield.stages.{self.action}"

    @property
    def all_modules(self) -> list[str]:
        """The module of its function, and those that it loads by name."""
        return [target.partition(":")[0] for target in (self.function, *self.modules)]


@dataclass(frozen=True, eq=False)
class Job:
    """Work in its place: the `rule` and `wildcards` that name it, and the `folder` that it writes."""

    rule: str
    wildcards: dict[str, str]
    folder: str
    work: Work

    @property
    def stamp(self) -> str:
        """The record that it leaves when it is done."""
        return f"{self.folder}/{self.rule}.json"

    @property
    def settings(self) -> dict[str, Any]:
        return self.work.settings

    @cached_property
    def after(self) -> tuple["Job", ...]:
        """The jobs whose files it reads."""
        makers = (file.maker for files in self.work.inputs.values() for file in files)
        return tuple(dict.fromkeys(maker for maker in makers if maker is not None))

    def files(self, *names: str) -> list[File]:
        """Some of its outputs, as another job's inputs."""
        return [File(f"{self.folder}/{name}", self) for name in names]


def merged(*inputs: Inputs) -> Inputs:
    """The files of all these, each once in its role."""
    result: Inputs = {}
    for some in inputs:
        for role, files in some.items():
            result[role] = list(dict.fromkeys([*result.get(role, ()), *files]))
    return result


def upstream(jobs: Iterable[Job]) -> list[Job]:
    """The jobs and all before them, each after those it needs."""
    found: dict[str, Job] = {}

    def visit(job: Job) -> None:
        if job.stamp not in found:
            for earlier in job.after:
                visit(earlier)
            found[job.stamp] = job

    for job in jobs:
        visit(job)
    return list(found.values())
