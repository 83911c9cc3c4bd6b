"""The papers' claims of `claims.yaml`, tested on the results of their trials."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from farfield.report.results import SIGNIFICANT, Result, change, holm_corrected
from farfield.report.store import read_results
from farfield.scoring.intervals import Estimate, estimate_rate


@dataclass(frozen=True)
class Claim:
    """That the row `better` of a `trial` has fewer errors than the row `worse`.

    `neither` is the row with neither method, where that is not `worse`, and `clean` that of close-talk speech.
    `published` has the paper's WERs of those four, as far as it gives them. `cause` says what the table `experiment`
    shows of a gain that falls short of the paper's.
    """

    paper: str
    text: str
    trial: str  # corpus/recipe/table
    better: str
    worse: str
    neither: str = ""
    clean: str = "clean mic1"
    published: dict[str, float] = field(default_factory=dict, hash=False)
    experiment: str = ""  # corpus/recipe/table
    cause: str = ""

    @property
    def published_change(self) -> float | None:
        return 100 * (self.published["better"] / self.published["worse"] - 1) if self.published else None

    @property
    def published_share(self) -> float | None:
        """How much of the gap between `worse` and close-talk speech the paper closes, in percent."""
        if "clean" not in self.published:
            return None
        better, worse, clean = (self.published[name] for name in ("better", "worse", "clean"))
        return 100 * (worse - better) / (worse - clean)


@dataclass(frozen=True)
class Trial:
    """The rows of a claim."""

    better: Result
    worse: Result
    neither: Result | None
    clean: Result | None

    @property
    def change(self) -> Estimate:
        return relative_change(self.better, self.worse)

    @property
    def share(self) -> float | None:
        """How much of the gap between `worse` and close-talk speech is closed, in percent, if there is a gap."""
        if self.clean is None or change(self.clean, self.worse).mark != "▼":
            return None
        return 100 * (self.worse.errors - self.better.errors) / (self.worse.errors - self.clean.errors)

    @property
    def beats_a_harmful_row(self) -> bool:
        """Whether `worse` is worse than using neither method, and `better` is no better than that."""
        if self.neither is None:
            return False
        return self.worse.errors > self.neither.errors and change(self.better, self.neither).mark != "▼"


def relative_change(result: Result, baseline: Result) -> Estimate:
    """The change in percent of the baseline's errors. Its interval resamples the speakers of both rows together."""
    errors, _ = result.totals()
    baseline_errors, _ = baseline.totals()
    return estimate_rate(errors - baseline_errors, baseline_errors)


def verdict(trial: Trial, p_value: float, published_change: float | None) -> str:
    """For a corrected `p_value`. Without a published change, only a significant loss refutes a claim."""
    ours = trial.change
    is_significant = p_value < SIGNIFICANT
    rules_out_the_papers = is_significant if published_change is None else ours.low > published_change
    if is_significant and ours.value < 0:
        if trial.beats_a_harmful_row:
            return "inconclusive: it only does less harm"
        return "holds, but smaller" if published_change is not None and rules_out_the_papers else "holds"
    if ours.high < 0:
        return "inconclusive"  # a gain on its own, but not among so many claims
    return "does not hold" if rules_out_the_papers else "inconclusive"


def verdicts(trials: dict[Claim, Trial]) -> dict[Claim, str]:
    """The chance that any claim holds by luck is kept at 5 %."""
    tests = holm_corrected({claim: change(trial.better, trial.worse) for claim, trial in trials.items()})
    found = {}
    for claim, test in tests.items():
        assert test.estimate is not None, f"{claim.text}: {test.refusal}"
        found[claim] = verdict(trials[claim], test.estimate.p_value, claim.published_change)
    return found


def read_papers() -> dict[str, Any]:
    return dict(yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text(encoding="utf-8")))


def read_claims() -> list[Claim]:
    return [Claim(paper, **keys) for paper, section in read_papers().items() for keys in section["claims"]]


@cache
def table_results(exp: Path, name: str) -> list[Result]:
    """The rows of the table `corpus/recipe/table`."""
    recipe, _, table = name.rpartition("/")
    return [result for result in read_results(exp / recipe, exp.parent) if result.table == table]


def trial_of(claim: Claim, exp: Path) -> Trial:
    def row(names: str) -> Result:
        (found,) = (result for result in table_results(exp, claim.trial) if result.is_named(names))
        return found

    neither, clean = (row(names) if names else None for names in (claim.neither, claim.clean))
    return Trial(row(claim.better), row(claim.worse), neither, clean)


def claims_table(exp: Path) -> str:
    """The table that opens results.md."""
    trials = {claim: trial_of(claim, exp) for claim in read_claims()}
    rows = [
        ["Paper", "Claim", "Our WERs", "Paper's change", "Ours", "Gap closed: paper's, ours", "Verdict"],
        ["---", "---", "--:", "--:", "--:", "--:", "---"],
    ]
    for claim, outcome in verdicts(trials).items():
        trial = trials[claim]
        wers = f"{trial.worse.estimate.value:.1f} → {trial.better.estimate.value:.1f}"
        wers += f" ({trial.neither.estimate.value:.1f})" if trial.neither else ""
        published = "" if claim.published_change is None else f"{claim.published_change:+.0f} %"
        shares = ", ".join(
            "n/a" if share is None else f"{share:.0f} %" for share in (claim.published_share, trial.share)
        )
        rows.append([claim.paper, claim.text, wers, published, _with_interval(trial.change), shares, outcome])
    return _markdown(rows)


def causes_table(exp: Path, recipe: str) -> str:
    """A recipe's claims whose interval rules out the paper's gain, each with its cause, which it must have."""
    rows = [["Claim", "Cause", "Table"], ["---"] * 3]
    for claim in read_claims():
        if claim.trial.split("/")[1] == recipe and trial_of(claim, exp).change.low > (claim.published_change or 0):
            if not (claim.cause and claim.experiment):
                raise SystemExit(
                    f'claims.yaml: "{claim.text}" falls short of its paper. Give its cause and experiment.'
                )
            rows.append([claim.text, claim.cause, f"`{claim.experiment.rpartition('/')[2]}`"])
    return _markdown(rows)


def _with_interval(estimate: Estimate) -> str:
    return f"{estimate.value:+.0f} % [{estimate.low:+.0f}, {estimate.high:+.0f}]"


def _markdown(rows: Sequence[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)
