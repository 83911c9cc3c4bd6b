"""`farfield run`."""

import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

from farfield.chain.entry import System
from farfield.chain.system import sweep_points
from farfield.io.settings import Section, parse
from farfield.runtime import usable_cores
from farfield.workflow.config import load_config, read_overrides
from farfield.workflow.job import Job, upstream
from farfield.workflow.layout import STATE
from farfield.workflow.locks import locked
from farfield.workflow.plan import Plan
from farfield.workflow.rules import Rules
from farfield.workflow.staleness import Staleness


def run(options: Namespace) -> int:
    overrides = _overrides(options)
    profile = str(Path(options.profile).absolute()) if "/" in options.profile else options.profile
    options.workdir.mkdir(parents=True, exist_ok=True)
    os.chdir(options.workdir)
    plan = Plan(load_config(overrides), download=not options.dry_run)
    busy = f"{Path.cwd()} is busy: another farfield run is working there. Wait for it, or use another --workdir."
    with nullcontext() if options.dry_run else locked(STATE / "run.lock", busy, 1.0):
        targets = [job for name in options.targets for job in plan.targets(name)]
        jobs = upstream(targets)
        forced = _stage_and_what_follows(jobs, options.start)
        staleness = Staleness(plan.fingerprints, watch_code=plan.config.watch_code, forced=forced)
        stale = [job for job in jobs if staleness.reason(job)]
        _check_options(stale)
        if options.dry_run:
            for job in stale:
                print(f"{job.work.stage:9}{job.folder}: {staleness.reason(job)}")
            print(f"{len(stale)} of {len(jobs)} jobs would run." if stale else "Nothing to do: all is up to date.")
            return 0
        plan.fingerprints.save()
        if not stale:
            print("Nothing to do: all is up to date.", file=sys.stderr)
        else:
            from farfield.workflow.events import Progress
            from farfield.workflow.launch import launch, profile_folder

            progress = Progress(0)
            while stale:
                ready, rules = staleness.next_round(stale), Rules(plan)
                rules.staleness, progress.total = staleness, progress.done + len(stale)
                if status := launch(
                    rules, ready, overrides, options.cores or usable_cores(), profile_folder(profile), progress
                ):
                    return status
                staleness = Staleness(
                    plan.fingerprints, watch_code=plan.config.watch_code, forced=forced - {job.stamp for job in ready}
                )
                stale = [job for job in stale if job not in ready and staleness.reason(job)]
    for job in targets:
        _show(job)
    return 0


def _overrides(options: Namespace) -> Section:
    """The settings of the command line. A target under data/ or exp/ names the corpus, if no flag does."""
    overrides = read_overrides(options.config, options.set)
    flags = {key: getattr(options, key) for key in ("corpus", "folds", "channels", "allow_pipes")}
    flags["corpus_dir"] = options.corpus_dir and str(options.corpus_dir.expanduser().absolute())
    flags["rir_dir"] = [str(folder.expanduser().absolute()) for folder in options.rir_dir]
    for key, value in flags.items():
        if value:
            overrides = overrides.merged(Section({key: value}, f"--{key.replace('_', '-')}"))
    paths = [Path(name).parts for name in options.targets]
    corpora = {parts[1] for parts in paths if len(parts) > 1 and parts[0] in ("data", "exp")}
    if len(corpora) == 1 and "corpus" not in overrides:
        overrides.put("corpus", corpora.pop(), "the target")
    return overrides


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
        if link.options or not link.entry.target.startswith("farfield."):
            from farfield.chain.loading import make_step

            make_step(link)


def _show(job: Job) -> None:
    if job.rule == "report":
        print(Path(job.folder, "results.txt").read_text(encoding="utf-8"))
        print(f"See also {job.folder}/results.tsv and report.html.", file=sys.stderr)
    for path in sorted(Path(job.folder).rglob("wer")) if job.rule == "score" else ():
        print(path.read_text().strip(), path.parent)
