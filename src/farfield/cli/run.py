"""`farfield run`."""

import json
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

from farfield.chain.entry import MEETING_SLOTS, System
from farfield.chain.system import sweep_points
from farfield.chain.user_code import is_built_in
from farfield.corpora.registry import CORPORA
from farfield.errors import listing, warn
from farfield.settings.overrides import read_overrides
from farfield.settings.parsing import Section, parse
from farfield.workflow.config import load_config, require_valid_conditions
from farfield.workflow.departures import NAMED_SECTIONS, replaced_values
from farfield.workflow.job import Job, upstream
from farfield.workflow.job_files import retire
from farfield.workflow.layout import STATE, home_folder
from farfield.workflow.locks import locked
from farfield.workflow.own_rules import detach_own_outputs, made_by_own_rules, run_own_rules
from farfield.workflow.plan import Plan
from farfield.workflow.staleness import FREED, Staleness
from farfield.workflow.targets import Targets, nothing_makes, resolve_targets
from farfield.workflow.variants import borrow, enter_variant, publish, variant_name
from farfield.workflow.watch import lead_the_run


def run(options: Namespace) -> int:
    return run_recipes(options)[0]


def run_recipes(options: Namespace) -> tuple[int, list[Path]]:
    """The exit status, and the folder of each target's results."""
    overrides = _overrides(options)
    if "/" in options.profile:
        options.profile = str(Path(options.profile).absolute())
    options.workdir.mkdir(parents=True, exist_ok=True)
    os.chdir(options.workdir)
    lead_the_run()
    config = load_config(overrides)
    require_valid_conditions(overrides.get("conditions", ()), config)
    variant = variant_name(options.tag, config.limit)
    busy = f"{Path.cwd()} is busy: another farfield run is working there. Wait for it, or use another --workdir."
    with nullcontext() if options.dry_run else locked(STATE / "run.lock", busy, patience_s=1):
        if variant:
            enter_variant(config.corpus, variant, json.dumps(config.effective, default=str))
            detach_own_outputs(Plan(load_config(overrides)), overrides)
        status, targets = _Run(overrides, options).make(options.targets)
        folders = []
        for job in targets.jobs if not status and not options.dry_run else ():
            folders.append(publish(job, variant) if variant and job.rule == "report" else Path(job.folder).absolute())
            _show(job, folders[-1])
        return status, folders


def _overrides(options: Namespace) -> Section:
    """The settings of the command line. If no flag names the corpus, a path or a corpus's own recipe does."""
    overrides = read_overrides(options.config, options.set)
    if replaced := replaced_values(read_overrides(options.config, []), overrides):
        overrides["replaced"] = json.dumps(replaced, default=str)
        overrides.places["replaced"] = "--set"
    flags = {key: getattr(options, key) for key in ("corpus", "folds", "limit", "channels", "allow_pipes")}
    flags["corpus_dir"] = options.corpus_dir and str(options.corpus_dir.expanduser().absolute())
    flags["rir_dir"] = [str(folder.expanduser().absolute()) for folder in options.rir_dir]
    for key, value in flags.items():
        if value:
            overrides = overrides.merged(Section({key: value}, f"--{key.replace('_', '-')}"))
    paths = [Path(name) for name in options.targets]
    in_corpus = [path for path in paths if len(path.parts) > 2 or (len(path.parts) == 2 and not path.suffix)]
    corpora = {path.parts[1] for path in in_corpus if path.parts[0] in ("data", "exp")}
    corpora |= {name for name in options.targets if name in CORPORA}
    if len(corpora) == 1 and "corpus" not in overrides:
        overrides.put("corpus", corpora.pop(), "the target")
    return overrides


class _Run:
    def __init__(self, overrides: Section, options: Namespace) -> None:
        self._overrides = overrides
        self._options = options
        self._provided: set[str] = set()  # the files of the user's rules that have been seen to

    def make(self, names: Sequence[str]) -> tuple[int, Targets]:
        """The exit status, and what the names stand for."""
        plan, targets, jobs = self._planned(names)
        if first := [path for path in made_by_own_rules(plan, jobs, self._overrides) if path not in self._provided]:
            self._provided.update(first)
            if status := self.make(first)[0]:
                return status, targets
            plan, targets, jobs = self._planned(names)
        forced = _stage_and_what_follows(jobs, self._options.start)
        staleness = plan.staleness(forced)
        if afresh := [job for job in jobs if job.stamp in plan.as_made and staleness.reason(job)]:
            plan, targets, jobs = self._planned(names, afresh)
            forced = _stage_and_what_follows(jobs, self._options.start)
            staleness = plan.staleness(forced)
            for job in afresh if not self._options.dry_run else ():
                retire(job)  # or a cluster's job would plan it as it was made
        _warn_of_unused(self._overrides, targets)
        status = self._run_jobs(plan, targets, jobs, staleness, forced)
        if status or self._options.dry_run:
            return status, targets
        for path in targets.paths:
            if not Path(path).exists():
                raise nothing_makes(path)
        if targets.own:
            status = run_own_rules(plan, targets, self._overrides, self._options.cores, self._options.profile)
        return status, targets

    def _planned(self, names: Sequence[str], afresh: Sequence[Job] = ()) -> tuple[Plan, Targets, list[Job]]:
        download, stamps = not self._options.dry_run, {job.stamp for job in afresh}
        plan = Plan(load_config(self._overrides), download=download, afresh=stamps)
        targets = resolve_targets(plan, names, self._overrides)
        return plan, targets, upstream([*targets.jobs, *targets.needed])

    def _run_jobs(self, plan: Plan, targets: Targets, jobs: list[Job], staleness: Staleness, forced: set[str]) -> int:
        """Run what is stale of farfield's own jobs or, with --dry-run, list it."""
        wanted = [job for job in (*targets.jobs, *targets.needed) if job.rule != "decode"]
        reasons = {job: staleness.reason(job) for job in jobs}
        reasons |= dict.fromkeys(staleness.freed_for(filter(reasons.get, jobs), wanted), FREED)
        stale = {job: reason for job, reason in reasons.items() if reason}
        if not (self._options.dry_run and self._provided):  # or a step's file may not have been made yet
            _check_options(list(stale))
        if self._options.dry_run:
            _list(plan, stale, jobs, targets)
            return 0
        plan.fingerprints.save()
        _fetch_for_steps(list(stale), download=plan.config.download)
        if not stale:
            for job, lender in staleness.borrowed.items():
                borrow(job, lender)
            if not targets.own:
                print("Nothing to do: all is up to date.", file=sys.stderr)
            return 0
        from farfield.workflow.launch import launch
        from farfield.workflow.snakemake_calls import profile_folder

        profile = profile_folder(self._options.profile)
        return launch(plan, jobs, wanted, forced, self._overrides, self._options.cores, profile)


def _list(plan: Plan, stale: dict[Job, str], jobs: Sequence[Job], targets: Targets) -> None:
    for job, reason in stale.items():
        print(f"{job.rule:9}{job.folder}: {reason}")
    for name in targets.own:
        print(f"{'own':9}{name}: Snakemake then decides which of your rules run")
    if not stale:
        print(f"0 of {len(jobs)} jobs would run." if targets.own else "Nothing to do: all is up to date.")
        return
    from farfield.workflow.estimate import Estimator

    print(f"{len(stale)} of {len(jobs)} jobs would run. {Estimator(plan).summary(list(stale))}")


def _warn_of_unused(overrides: Section, targets: Targets) -> None:
    """A `--set` of something that no table uses is most often a misspelt name."""
    if targets.own or not targets.jobs or any(job.rule != "report" for job in targets.jobs):
        return
    used = [job.settings["spec"]["configuration"] for job in targets.jobs]
    unused = [
        f"{section}.{name}"
        for section in (*NAMED_SECTIONS, "recipes")
        for name, place in getattr(overrides.get(section), "places", {}).items()
        if place.startswith("--set") and not any(name in each.get(section, ()) for each in used)
    ]
    if unused:
        warn(f"--set changes {listing(unused)}, which this run does not use.")


def _stage_and_what_follows(jobs: Sequence[Job], stage: str | None) -> set[str]:
    """The stamps of the jobs that --from forces."""
    forced: set[str] = set()
    for job in jobs:
        if job.work.stage == stage or any(earlier.stamp in forced for earlier in job.after):
            forced.add(job.stamp)
    return forced


def _check_options(jobs: Sequence[Job]) -> None:
    """Options and users' own steps are checked before any work starts. That means importing their code."""
    systems: list[System] = [parse(System, job.settings.get("system", [])) for job in jobs]
    links = {str(link): link for system in systems for point in sweep_points(system).values() for link in point}
    for link in links.values():
        if link.options or not is_built_in(link.entry.target):
            from farfield.chain.loading import make_meeting_step, make_step

            (make_meeting_step if link.entry.slot in ("stream", *MEETING_SLOTS) else make_step)(link)


def _fetch_for_steps(jobs: Sequence[Job], *, download: bool) -> None:
    """The models that tell voices apart have no job of their own."""
    for job in jobs:
        for link in parse(System, job.settings.get("system", [])):
            if link.entry.slot in MEETING_SLOTS and download:
                from farfield.chain.loading import make_meeting_step

                make_meeting_step(link).fetch()
            elif link.takes_voice:
                from farfield.meetings.diarize import Diarizer

                Diarizer().fetch(download=download)


def _show(job: Job, folder: Path) -> None:
    """Print a recipe's tables, or a decode's error rates. They are in `folder`."""
    name = os.path.relpath(folder, home_folder())
    if job.rule == "report":
        print((folder / "results.txt").read_text(encoding="utf-8"))
        print(f"See also {name}/results.tsv and report.html.", file=sys.stderr)
    elif job.rule == "score":
        for path in sorted(folder.rglob("wer")):
            print(path.read_text().strip(), Path(name, path.parent.relative_to(folder)))
