"""`farfield run`."""

import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

from farfield.chain.entry import System
from farfield.chain.system import sweep_points
from farfield.errors import InputError, warn
from farfield.io.settings import Section, parse
from farfield.room.response_files import r3vival_folder
from farfield.workflow.config import load_config, read_overrides
from farfield.workflow.job import Job, upstream
from farfield.workflow.layout import STATE
from farfield.workflow.locks import locked
from farfield.workflow.plan import Plan
from farfield.workflow.rules import Rules


def run(options: Namespace) -> int:
    overrides = read_overrides(options.config, options.set)
    for key in ("corpus", "corpus_dir", "rir_dir", "folds", "channels", "allow_pipes"):
        if value := getattr(options, key):
            value = str(value.expanduser().absolute()) if isinstance(value, Path) else value
            overrides = overrides.merged(Section({key: value}, f"--{key.replace('_', '-')}"))
    profile = str(Path(options.profile).absolute()) if "/" in options.profile else options.profile
    options.workdir.mkdir(parents=True, exist_ok=True)
    os.chdir(options.workdir)
    named = {parts[1] for name in options.targets if len(parts := Path(name).parts) > 1 and parts[0] in ("data", "exp")}
    if len(named) == 1 and "corpus" not in overrides:
        overrides.put("corpus", named.pop(), "the target")
    plan = Plan(load_config(overrides))
    busy = f"{Path.cwd()} is busy: another farfield run is working there. Wait for it, or use another --workdir."
    with nullcontext() if options.dry_run else locked(STATE / "run.lock", busy, 1.0):
        if not options.dry_run:
            _fetch_responses(plan, options.targets)
        rules = Rules(plan)
        targets = [job for name in options.targets for job in plan.targets(name)]
        jobs = upstream(targets)
        rules.staleness.forced = {options.start}
        stale = [job for job in jobs if rules.staleness.reason(job)]
        _check_options(stale)
        if options.dry_run:
            for job in stale:
                print(f"{job.stage:9}{job.folder}: {rules.staleness.reason(job)}")
            print(f"{len(stale)} of {len(jobs)} jobs would run." if stale else "Nothing to do: all is up to date.")
            return 0
        plan.fingerprints.save()
        if stale:
            from farfield.workflow.launch import launch, profile_folder

            cores = options.cores or (
                len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
            )
            if status := launch(rules, stale, overrides, cores or 1, profile_folder(profile)):
                return status
        else:
            print("Nothing to do: all is up to date.", file=sys.stderr)
    for job in targets:
        _show(job)
    return 0


def _fetch_responses(plan: Plan, targets: Sequence[str]) -> None:
    recipes = [name for name in plan.config.recipes if name in targets or "all" in targets]
    if plan.config.download and any(plan.lacks_responses(name) for name in recipes):
        try:
            plan.use_responses(r3vival_folder(download=True))
        except InputError as error:
            warn(str(error))


def _check_options(jobs: Sequence[Job]) -> None:
    """Options and users' own steps are checked before any work starts. That means importing their code."""
    systems: list[System] = [parse(System, job.settings.get("system", [])) for job in jobs]
    links = {str(link): link for system in systems for point in sweep_points(system).values() for link in point}
    for link in links.values():
        if link.options or not link.entry.target.startswith("farfield."):
            from farfield.chain.step import make_step

            make_step(link)


def _show(job: Job) -> None:
    if job.rule == "report":
        print(Path(job.folder, "results.txt").read_text(encoding="utf-8"))
        print(f"See also {job.folder}/results.tsv and report.html.", file=sys.stderr)
    for path in sorted(Path(job.folder).rglob("wer")) if job.rule == "score" else ():
        print(path.read_text().strip(), path.parent)
