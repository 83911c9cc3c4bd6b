"""What the rule files ask of the plan. A rule names its files and its command, and looks the rest up here."""

import re
import sys
import zlib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar

from farfield.errors import InputError
from farfield.io.stamp import flattened
from farfield.recognisers.gmm.spec import TrainedGmm
from farfield.recognisers.hybrid import TrainedHybrid
from farfield.recognisers.registry import configured_model
from farfield.room.conditions import Recorded
from farfield.settings.overrides import as_section
from farfield.workflow.command import job_spec, override_flags
from farfield.workflow.conditions import kind_of
from farfield.workflow.config import load_config
from farfield.workflow.job import File, Job
from farfield.workflow.job_spec import JobSpec
from farfield.workflow.layout import WILDCARDS, home_folder, share_folder
from farfield.workflow.plan import Plan
from farfield.workflow.staleness import Staleness, code_hash
from farfield.workflow.watch import join_or_lead_the_run

_SETTING_GROUPS = 12
_NO_NAME = "(?!)"  # a pattern that nothing matches
_NOT_SHOWN = re.compile(r"system\.\d+\.entry\.|spec\.conditions\.|spec\.tables\.\d+\.rows\.")


def files(folder: str, *names: str) -> list[str]:
    return [f"{folder}/{name}" for name in names]


def own_rule_files(built_in: Iterable[str]) -> list[Path]:
    """The work folder's `local/*.smk`. In a checkout, those are the files that are not `built_in`."""
    is_checkout = share_folder() == home_folder()
    paths = sorted(path.resolve() for path in Path("local").glob("[!.]*.smk"))
    return [path for path in paths if not (is_checkout and path.stem in built_in)]


class Rules:
    """The plan of one Snakemake run. `requested` collects the jobs that Snakemake has asked about."""

    current: ClassVar["Rules | None"] = None

    def __init__(self, plan: Plan, overrides: Mapping[str, Any], staleness: Staleness | None = None) -> None:
        self.plan = plan
        self.config = plan.config
        self.overrides = overrides
        self.flags = override_flags(overrides)
        self.staleness = staleness or Staleness(plan.fingerprints, watch_code=plan.config.watch_code)
        self.requested: dict[str, Job] = {}
        self.own_rules: list[str] = []  # the names of the user's rules
        self.own_outputs: list[Any] = []  # Snakemake's patterns of the paths that they write
        self.refusal: InputError | None = None

    @classmethod
    def of(cls, overrides: Mapping[str, Any]) -> "Rules":
        """Those of `farfield run`, if Snakemake runs inside it, or else new ones from Snakemake's `config`."""
        if cls.current is None:
            join_or_lead_the_run()
            try:
                cls.current = cls(Plan(load_config(as_section(overrides, "--config"))), dict(overrides))
            except InputError as error:
                sys.exit(f"error: {error}")
        return cls.current

    def job(self, rule: str) -> "JobLookup":
        """The look-ups for a Snakemake rule that does the jobs of one of the plan's rules."""
        return JobLookup(self, rule)

    def spec_of(self, outputs: Iterable[str]) -> JobSpec | None:
        """The job whose stamp is among these outputs, or None for a user's rule."""
        jobs = [self.requested[path] for path in outputs if path in self.requested]
        return job_spec(self.plan, jobs[0], self.overrides) if jobs else None

    def results(self, *recipes: str) -> list[str]:
        return [f"exp/{self.config.corpus}/{self.plan.recipe_folder(name)}/results.tsv" for name in recipes]

    def unless_sharded(self, paths: list[str]) -> list[str]:
        """Archives that stay in the shards' folders, where there are shards."""
        return paths if self.config.shards == 1 else []

    # Patterns for wildcards, which tell apart rules whose folders have one form.

    def recipes(self, *names: str) -> str:
        """The folders of these recipes, or of all."""
        return _one_of(self.plan.recipe_folder(name) for name in names or self.config.recipes)

    def models(self, last_stage: str) -> str:
        """The models whose training is of this kind: `network`, or one of `TrainedGmm.last_stage`."""
        specs = {name: configured_model(name, self.config.models) for name in self.config.models}
        if last_stage == "network":
            return _one_of(name for name, spec in specs.items() if isinstance(spec, TrainedHybrid))
        trained = {name: spec for name, spec in specs.items() if isinstance(spec, TrainedGmm)}
        names = _one_of(name for name, spec in trained.items() if spec.last_stage(trained) == last_stage)
        return f"(?:{names})(?:@[^/]+)?"

    def corpora(self, *, general_english: bool) -> str:
        """The run's corpus if it is of general English, or else every other name."""
        names = _one_of([self.config.corpus] if self.plan.corpus.is_general_english else [])
        return f"(?:{names})" if general_english else f"(?!(?:{names})/){WILDCARDS['base']}"

    def conditions(self, *, recorded: bool) -> str:
        """The recorded conditions with any `@` options, or else every name that does not start as one of those."""
        names = _one_of(name for name in self.config.conditions if self._is_recorded(name))
        return f"(?:{names})(?:@[^/]+)?" if recorded else f"(?!(?:{names})[@/]){WILDCARDS['condition']}"

    def _is_recorded(self, name: str) -> bool:
        try:
            return kind_of(name, self.config.conditions) is Recorded
        except InputError:  # its mistake is told when a job needs it
            return False

    def systems(self, *, swept: bool) -> str:
        """A sweep has a comma in its name, or a step that is another name for a sweep.

        The pattern is that of any system, behind a look-ahead which requires one of the two, or forbids both.
        """
        aliases = _one_of(name for name, entry in self.plan.entries.items() if "," in entry.chain)
        has_comma = "[^/]*,"
        has_alias = rf"(?:[^/]*\+)?(?:{aliases})[+/]"  # at the start, or after a plus sign
        look_ahead = "?=" if swept else "?!"
        return f"({look_ahead}{has_comma}|{has_alias}){WILDCARDS['system']}"


def _one_of(names: Iterable[str]) -> str:
    return "|".join(map(re.escape, names)) or _NO_NAME


def _is_for_snakemake(file: File) -> bool:
    """It would try to make a file in exp/ that no job of this plan makes, such as another corpus's model."""
    return file.maker is not None or Path(file.path).parts[0] != "exp"


class JobLookup:
    """Functions from a rule's wildcards to what the plan says of its job."""

    def __init__(self, rules: Rules, rule: str) -> None:
        self._rules = rules
        self._rule = rule
        self._roles: set[str] = set()
        self._setting_groups: dict[str, list[str]] = {}

    def _job(self, wildcards: Any) -> Job:
        try:
            job = self._rules.plan.job(self._rule, **dict(wildcards.items()))
        except InputError as error:
            self._rules.refusal = error
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2)
        self._rules.requested[job.stamp] = job
        return job

    def input(self, role: str) -> Callable[[Any], list[str]]:
        """The job's input files of one role. Their times are ignored where the stamps say that it is up to date."""
        self._roles.add(role)

        def paths(wildcards: Any) -> list[str]:
            from snakemake.io import ancient

            job = self._job(wildcards)
            unnamed = {name for name, inputs in job.work.inputs.items() if inputs} - self._roles
            assert not unnamed, f"the rule of {job.stamp} does not name its inputs {unnamed}"
            found = [file.path for file in job.work.inputs.get(role, ()) if _is_for_snakemake(file)]
            return found if self._rules.staleness.reason(job) else [ancient(path) for path in found]

        return paths

    def all_inputs(self, wildcards: Any) -> list[str]:
        """For a shard, whose roles are those of the job that it is a part of."""
        lookups = [self.input(role) for role in self._job(wildcards).work.inputs]
        return [path for lookup in lookups for path in lookup(wildcards)]

    @property
    def settings(self) -> list[Callable[[Any], str]]:
        """The job's settings as a dozen parameters, each with a few `key=value`.

        Snakemake gives a changed parameter in whole as its reason for a rerun. In small groups, the setting
        that has changed is easy to see.
        """
        return [lambda wildcards, number=number: self._groups(wildcards)[number] for number in range(_SETTING_GROUPS)]  # type: ignore[misc]

    def _groups(self, wildcards: Any) -> list[str]:
        job = self._job(wildcards)
        if job.stamp not in self._setting_groups:
            groups: list[list[str]] = [[] for _ in range(_SETTING_GROUPS)]
            for key, value in sorted(flattened(job.settings).items()):
                if not _NOT_SHOWN.match(key):
                    name = key.removeprefix("source.simulation.")
                    groups[zlib.crc32(name.encode()) % _SETTING_GROUPS].append(f"{name}={value}")
            self._setting_groups[job.stamp] = [" ".join(group) for group in groups]
        return self._setting_groups[job.stamp]

    def code(self, wildcards: Any) -> str:
        """A hash of the library code that the job runs."""
        watched = self._rules.config.watch_code
        return f"code={code_hash(self._job(wildcards), self._rules.plan.fingerprints) if watched else 'any'}"

    def mem_mb(self, wildcards: Any) -> int:
        return self._job(wildcards).work.mem_mb

    def threads(self, wildcards: Any) -> int:
        return self._job(wildcards).work.threads

    def gpus(self, wildcards: Any) -> int:
        return self._job(wildcards).work.gpus

    def minutes(self, wildcards: Any) -> int:
        return self._job(wildcards).work.minutes
