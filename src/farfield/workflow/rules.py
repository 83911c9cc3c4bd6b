"""What the rule files use. A job's first input is its ticket: all that its process needs to know."""

import contextlib
import json
import re
import shlex
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from farfield.errors import InputError
from farfield.io import atomic
from farfield.io.stamp import read_stamp
from farfield.workflow.config import as_section, load_config
from farfield.workflow.fingerprints import digest
from farfield.workflow.job import Job
from farfield.workflow.layout import FOLDERS, STATE
from farfield.workflow.plan import Plan
from farfield.workflow.staleness import Staleness, code_hash

# -P keeps files of the work folder, such as a user's `random.py`, from standing in for modules.
STAGE = f"exec {shlex.quote(sys.executable)} -P -m farfield.stages"


class Rules:
    running: "Rules | None" = None  # set by `farfield run`, which has planned already

    def __init__(self, plan: Plan) -> None:
        self.plan, self.config = plan, plan.config
        self.staleness = Staleness(plan.fingerprints, watch_code=plan.config.watch_code)
        self._tickets: dict[str, str] = {}

    @classmethod
    def of(cls, overrides: Mapping[str, Any]) -> "Rules":
        try:
            return cls.running or cls(Plan(load_config(as_section(overrides, "--config"))))
        except InputError as error:
            sys.exit(f"error: {error}")

    def folder(self, rule: str) -> str:
        """The rule's folder, with wildcards that tell recipes from models."""
        recipes = "|".join(re.escape(self.plan.recipe_folder(name)) for name in self.config.recipes)
        return FOLDERS[rule].replace("{recipe}", f"{{recipe,{recipes}}}")

    def stamp(self, rule: str) -> str:
        return f"{FOLDERS[rule]}/{rule}.json"

    def outputs(self, rule: str, *names: str) -> list[str]:
        """The rule's stamp and its main files."""
        return [f"{self.folder(rule)}/{name}" for name in (f"{rule}.json", *names)]

    def inputs(self, rule: str) -> Callable[[Any], list[str]]:
        def listed(wildcards: Any) -> list[str]:
            from snakemake.io import ancient

            job = self._checked(lambda: self.plan.job(rule, **dict(wildcards.items())))
            paths = [self.ticket(job), *(earlier.stamp for earlier in job.after)]
            return paths if self.staleness.reason(job) else [ancient(path) for path in paths]

        return listed

    def stamps(self, target: str) -> Callable[[Any], list[str]]:
        return lambda _: [job.stamp for job in self._checked(lambda: self.plan.targets(target))]

    def _checked(self, build: Callable[[], Any]) -> Any:
        try:
            return build()
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2)

    def ticket(self, job: Job) -> str:
        """A job that has to run gets a new ticket, which makes Snakemake run it."""
        if job.stamp not in self._tickets:
            path, old = STATE / "tickets" / f"{digest(job.stamp)}.json", read_stamp(Path(job.stamp))
            content: dict[str, Any] = {
                "rule": job.rule,
                "folder": job.folder,
                "code": code_hash(job, self.plan.fingerprints),
            }
            content |= {key: getattr(job.work, key) for key in ("stage", "settings", "hints", "modules")}
            content |= {"action": f"farfield.stages.{job.work.action}", "after": [each.stamp for each in job.after]}
            content |= {"allow_pipes": self.config.allow_pipes, "outdated": list(old.files) if old else _outdated(path)}
            text = json.dumps(content | ({"issued": time.time_ns()} if self.staleness.reason(job) else {}))
            if not path.exists() or path.read_text(encoding="utf-8") != text:
                atomic.write_bytes(path, text.encode())
            self._tickets[job.stamp] = str(path)
        return self._tickets[job.stamp]


def _outdated(ticket: Path) -> list[str]:
    """The files of a job's last result, where an interrupted run has taken its stamp away."""
    with contextlib.suppress(OSError, ValueError, KeyError):
        return list(json.loads(ticket.read_bytes())["outdated"])
    return []
