"""The table of the papers' claims, from `claims.yaml` and the results of their trials."""

from dataclasses import dataclass
from pathlib import Path

import yaml

from farfield.report.results import Change, change
from farfield.report.store import read_results

COLUMNS = ["Paper", "Claim", "Paper's change", "Ours", "95 % interval", "Verdict", "Trial"]


@dataclass(frozen=True)
class Claim:
    """That the row `better` of a `trial` has fewer errors than the row `worse`. `published` has their WERs."""

    paper: str
    text: str
    trial: str  # corpus/recipe/table
    better: str
    worse: str
    published: tuple[float, float] | None = None
    blind_spot: str = ""  # why the trial could not have shown the paper's effect

    @property
    def published_change(self) -> float | None:
        return 100 * (self.published[0] / self.published[1] - 1) if self.published else None

    def tested(self, exp: Path) -> Change:
        recipe, _, table = self.trial.rpartition("/")
        results = [result for result in read_results(exp / recipe, exp.parent) if result.table == table]
        (better,), (worse,) = (
            [result for result in results if result.is_named(names)] for names in (self.better, self.worse)
        )
        return change(better, worse)


def verdict(low: float, high: float, published_change: float | None) -> str:
    """For the interval of a change in percent. Without a published one, only a significant loss refutes a claim."""
    if high < 0:
        return "holds"
    return "does not hold" if low > (published_change or 0) else "inconclusive"


def read_claims() -> list[Claim]:
    papers = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text(encoding="utf-8"))
    return [Claim(paper, **keys) for paper, claims in papers.items() for keys in claims]


def claims_table(exp: Path) -> str:
    rows = [COLUMNS, ["---", "---", "--:", "--:", "--:", "---", "---"]]
    for claim in read_claims():
        tested = claim.tested(exp)
        assert tested.estimate is not None, tested.refusal
        low, high = (100 * end / tested.baseline.estimate.value for end in (tested.estimate.low, tested.estimate.high))
        published = "" if claim.published_change is None else f"{claim.published_change:+.0f} %"
        outcome = (
            f"inconclusive: {claim.blind_spot}" if claim.blind_spot else verdict(low, high, claim.published_change)
        )
        ours = [f"{tested.relative:+.0f} %", f"[{low:+.0f}, {high:+.0f}]"]
        rows.append([claim.paper, claim.text, published, *ours, outcome, f"`{claim.trial.rpartition('/')[2]}`"])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)
