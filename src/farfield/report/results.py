"""Results: the scored utterances of one row, and their statistics."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TypeVar

from farfield.arrays import Floats
from farfield.errors import listing
from farfield.scoring.intervals import Estimate, estimate_rate, speaker_totals
from farfield.scoring.per_utterance import Scored

KEY = ("table", "condition", "system", "model", "setting")
SIGNIFICANT = 0.05
K = TypeVar("K")


@dataclass(frozen=True)
class Usage:
    """CPU seconds for `audio_s` seconds of audio. `search_s` is the last decoding pass alone."""

    cpu_s: float = 0.0
    search_s: float = 0.0
    audio_s: float = 0.0


@dataclass(frozen=True, eq=False)
class Result:
    """One row of a table: the scored utterances of a system and model in a condition.

    `setting` is a sweep's point, such as `taps=20,snr_db=5`, and `paper` the published WER. `enrolment_s` is the
    mean enrolment speech of a speaker, and `failed` counts the utterances whose search did not finish. `settings`
    are those of all jobs behind it. `decodes` are the folders of its hypotheses, relative to the work folder `root`.
    """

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
    is_oracle: bool = False  # a step is told what no real system knows
    chosen: str = ""  # the options that the development set has chosen, as in a setting
    against: tuple[str, ...] = ()  # the key of its baseline in its recipe
    changed: tuple[str, ...] = ()  # the settings in which its run differed from the recipe
    outdated: str = ""  # why a decode is not what its work folder would give now

    @property
    def key(self) -> tuple[str, ...]:
        """The values of the fields `KEY`, which identify a row within one dir."""
        return self.table, self.condition, self.system, self.model, self.setting

    @property
    def is_synthetic(self) -> bool:
        """Whether its speech is that of the demo's voices. Recordings are real under any corpus."""
        return self.settings.get("data.name") == "demo" and self.settings.get("condition.kind") != "recorded"

    @cached_property
    def errors(self) -> int:
        return sum(utterance.errors for utterance in self.utterances)

    @cached_property
    def words(self) -> int:
        """The number of reference words."""
        return sum(utterance.words for utterance in self.utterances)

    def totals(self, speaker_of: Mapping[str, str] | None = None) -> tuple[Floats, Floats]:
        """Each speaker's errors and words."""
        return speaker_totals(self.utterances, speaker_of)

    @cached_property
    def estimate(self) -> Estimate:
        """The WER in percent, with its 95 % interval over speakers."""
        estimate = estimate_rate(*self.totals())
        if estimate.high == 0:  # with no errors the bootstrap has no spread, so the rule of three bounds the rate
            return replace(estimate, high=min(100.0, 300 / max(self.words, 1)))
        return replace(estimate, low=max(estimate.low, 0.0)) if math.isfinite(estimate.low) else estimate

    @cached_property
    def references(self) -> dict[str, str]:
        """The reference text by utterance id."""
        return {utterance.key: utterance.reference for utterance in self.utterances}

    def is_named(self, names: str) -> bool:
        """Whether each of some space-separated names is its dir, condition, system, model or part of its setting."""
        parts = [*self.setting.split(","), *self.chosen.split(",")]
        labels = {self.origin, self.table, self.condition, self.system, self.model, *parts}
        return names in labels or set(names.split()) <= labels


@dataclass(frozen=True)
class Change:
    """A result against its baseline, in points of WER. `refusal` says why the two cannot be paired."""

    baseline: Result
    estimate: Estimate | None = None
    refusal: str = ""

    @property
    def relative(self) -> float:
        """The change in percent of the baseline's WER. NaN if there is no pairing, or that WER is 0."""
        before = self.baseline.estimate.value
        return 100 * self.estimate.value / before if self.estimate and before else math.nan

    @property
    def mark(self) -> str:
        """▼ for significantly fewer errors than the baseline, ▲ for more, and otherwise ""."""
        if self.estimate is None or not self.estimate.p_value < SIGNIFICANT:
            return ""
        return "▼" if self.estimate.value < 0 else "▲"


def change(result: Result, baseline: Result) -> Change:
    """The paired test of two results over speakers, or a refusal if their references are not the same."""
    if result.settings.get("score.error_rate") != baseline.settings.get("score.error_rate"):
        return Change(baseline, refusal="their error rates are of different kinds")
    if result.references != baseline.references:
        return Change(baseline, refusal=_mismatch(result.references, baseline.references))
    # Where one side lacks speaker labels, the other's say which utterances are not independent.
    coarser = min((baseline, result), key=_speaker_count)
    speaker_of = {utterance.key: utterance.speaker for utterance in coarser.utterances}
    errors, words = result.totals(speaker_of)
    baseline_errors, _ = baseline.totals(speaker_of)
    return Change(baseline, estimate_rate(errors - baseline_errors, words))


def baseline_name(result: Result, baseline: Result) -> str:
    """The baseline's labels in which it differs from the result."""
    labels = zip(*((each.origin, *each.key, each.chosen) for each in (result, baseline)), strict=True)
    return " ".join(theirs for ours, theirs in labels if theirs and ours != theirs)


def _speaker_count(result: Result) -> int:
    return len({utterance.speaker for utterance in result.utterances})


def _mismatch(ours: dict[str, str], theirs: dict[str, str]) -> str:
    """How two sets of references differ, as a clause."""
    unshared = sorted(set(ours) ^ set(theirs))
    if unshared:
        return f"{len(unshared)} utterance(s) are in only one of them: {listing(unshared, 3)}"
    differing = sorted(key for key in ours if ours[key] != theirs[key])
    return f"the references of {len(differing)} utterance(s) differ: {listing(differing, 3)}"


def changes(results: Sequence[Result], names: str) -> dict[Result, Change]:
    """Each result against the most similar of the baselines, which are the results that `names` picks.

    A baseline serves only its own condition, unless `names` includes a condition.
    """
    baselines = [result for result in results if names and result.is_named(names)]
    across_conditions = any(baseline.condition in names.split() for baseline in baselines)
    by_condition = defaultdict(list)
    for baseline in baselines:
        by_condition[baseline.condition].append(baseline)
    by_origin_and_key = {(baseline.origin, baseline.key): baseline for baseline in baselines}
    origins = sorted({baseline.origin for baseline in baselines})
    baseline_set = set(baselines)
    paired = {}
    for result in results:
        candidates = baselines if across_conditions else by_condition[result.condition]
        if result in baseline_set or not candidates:
            continue
        key = result.key
        same_row = [by_origin_and_key[origin, key] for origin in origins if (origin, key) in by_origin_and_key]
        paired[result] = change(result, max(same_row or candidates, key=partial(_likeness, result)))
    return paired


def holm_corrected(tests: Mapping[K, Change]) -> dict[K, Change]:
    """With p-values that keep the chance of any false mark among them at 5 % (Holm, 1979). The intervals stay."""
    estimates = {key: test.estimate for key, test in tests.items() if test.estimate and test.estimate.p_value >= 0}
    corrected, p_value = dict(tests), 0.0
    for rank, key in enumerate(sorted(estimates, key=lambda key: estimates[key].p_value)):
        p_value = min(1.0, max(p_value, (len(estimates) - rank) * estimates[key].p_value))
        corrected[key] = replace(tests[key], estimate=replace(estimates[key], p_value=p_value))
    return corrected


def _likeness(result: Result, other: Result) -> tuple[bool, int, int]:
    """A sort key: as many utterances first, then the number of equal labels, then that of shared settings."""
    labels = zip((result.origin, *result.key), (other.origin, *other.key), strict=True)
    equal_labels = sum(ours == theirs for ours, theirs in labels)
    shared_settings = set(result.setting.split(",")) & set(other.setting.split(","))
    return len(result.utterances) == len(other.utterances), equal_labels, len(shared_settings)


def by_table(results: Iterable[Result]) -> dict[str, list[Result]]:
    tables: dict[str, list[Result]] = {}
    for result in results:
        tables.setdefault(result.table, []).append(result)
    return tables
