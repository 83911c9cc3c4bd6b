"""Results: the scored utterances of one row, and their statistics."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from farfield.errors import listing
from farfield.scoring.intervals import Estimate, estimate_rate, speaker_totals
from farfield.scoring.per_utterance import Scored

KEY = ("table", "condition", "system", "model", "setting")
SIGNIFICANT = 0.05


@dataclass(frozen=True)
class Usage:
    """CPU seconds for `audio_s` seconds of audio. `search_s` is the last decoding pass alone."""

    cpu_s: float = 0.0
    search_s: float = 0.0
    audio_s: float = 0.0


@dataclass(frozen=True, eq=False)
class Result:
    """`decodes` are the folders of its hypotheses, from the work folder `root`, where those are known."""

    table: str
    condition: str
    system: str
    model: str
    setting: str
    utterances: Sequence[Scored]
    origin: str = ""  # in a comparison, the dir that it came from
    paper: float | None = None
    enrolment_s: float | None = None
    failed: int = 0
    usage: Usage = field(default_factory=Usage)
    settings: dict[str, str] = field(default_factory=dict)
    root: Path = Path()
    decodes: Sequence[str] = ()

    @property
    def key(self) -> tuple[str, ...]:
        return self.table, self.condition, self.system, self.model, self.setting

    @cached_property
    def totals(self) -> tuple[int, int]:
        """Errors and words."""
        return sum(each.errors for each in self.utterances), sum(each.words for each in self.utterances)

    @cached_property
    def estimate(self) -> Estimate:
        estimate = estimate_rate(*speaker_totals(self.utterances))
        if estimate.high == 0:  # with no errors the bootstrap has no spread, so the rule of three bounds the rate
            return replace(estimate, high=min(100.0, 300 / max(self.totals[1], 1)))
        return replace(estimate, low=max(estimate.low, 0.0)) if math.isfinite(estimate.low) else estimate

    @cached_property
    def references(self) -> dict[str, str]:
        return {each.key: each.reference for each in self.utterances}

    def is_named(self, names: str) -> bool:
        """Whether each of some space-separated names is its dir, condition, system, model or part of its setting."""
        own = {self.origin, self.table, self.condition, self.system, self.model, *self.setting.split(",")}
        return names in own or set(names.split()) <= own


@dataclass(frozen=True)
class Change:
    """A result against its baseline, in points of WER. `refusal` says why the two cannot be paired."""

    baseline: Result
    estimate: Estimate | None = None
    refusal: str = ""

    @property
    def relative(self) -> float:
        """In percent of the baseline's errors."""
        before = self.baseline.estimate.value
        return 100 * self.estimate.value / before if self.estimate and before else math.nan

    @property
    def mark(self) -> str:
        if self.estimate is None or not self.estimate.p_value < SIGNIFICANT:
            return ""
        return "▼" if self.estimate.value < 0 else "▲"


def change(result: Result, baseline: Result) -> Change:
    ours, theirs = result.references, baseline.references
    if ours != theirs:
        if apart := sorted(set(ours) ^ set(theirs)):
            return Change(baseline, refusal=f"{len(apart)} utterance(s) are in only one of them: {listing(apart, 3)}")
        differing = sorted(key for key in ours if ours[key] != theirs[key])
        return Change(
            baseline, refusal=f"the references of {len(differing)} utterance(s) differ: {listing(differing, 3)}"
        )
    # Where one side lacks speaker labels, the other's say which utterances are not independent.
    coarser = min((baseline, result), key=lambda each: len({own.speaker for own in each.utterances}))
    speaker_of = {each.key: each.speaker for each in coarser.utterances}
    errors, words = speaker_totals(result.utterances, speaker_of)
    return Change(baseline, estimate_rate(errors - speaker_totals(baseline.utterances, speaker_of)[0], words))


def changes(results: Sequence[Result], names: str) -> dict[Result, Change]:
    """Each result against the named one that is most like it. Results in other conditions are not compared,
    unless the baseline is itself named by its condition."""
    named = [result for result in results if names and result.is_named(names)]
    anywhere = any(result.condition in names.split() for result in named)
    candidates, found = defaultdict(list), {}
    for result in named:
        candidates["" if anywhere else result.condition].append(result)
    exact = {(result.origin, *result.key): result for result in named}
    origins, baselines = {result.origin for result in named}, set(named)
    for result in results:
        own = candidates["" if anywhere else result.condition]
        if result in baselines or not own:
            continue
        twins = [exact[origin, *result.key] for origin in sorted(origins) if (origin, *result.key) in exact]
        found[result] = change(result, max(twins or own, key=lambda each: _likeness(result, each)))
    return found


def _likeness(result: Result, other: Result) -> tuple[bool, int, int]:
    alike = sum(
        ours == theirs for ours, theirs in zip((result.origin, *result.key), (other.origin, *other.key), strict=True)
    )
    shared = set(result.setting.split(",")) & set(other.setting.split(","))
    return len(result.utterances) == len(other.utterances), alike, len(shared)


def by_table(results: Iterable[Result]) -> dict[str, list[Result]]:
    tables: dict[str, list[Result]] = {}
    for result in results:
        tables.setdefault(result.table, []).append(result)
    return tables
