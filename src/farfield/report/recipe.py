"""A recipe's results as tables, with their notes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from farfield.errors import listing
from farfield.io.tsv import Number
from farfield.report.acoustics import acoustics_table
from farfield.report.delays import delay_table
from farfield.report.labels import row_name, varying_fields
from farfield.report.meetings import diarization_table
from farfield.report.results import Change, Result
from farfield.report.spec import TableSpec
from farfield.report.store import real_time_factor
from farfield.report.table import Table, constants, long_table, number, oracle_note, pivot_table, wer_pivot

SYNTHETIC = "The speech is synthetic: these figures show that the pipeline works, and nothing about real speech."


def recipe_tables(
    spec: TableSpec,
    results: Sequence[Result],
    changes: Mapping[Result, Change],
    unreached: Sequence[str],
) -> list[Table]:
    """The table of error rates and, where they apply, those of costs, diarization, delays and of the rooms.

    `unreached` has the settings that were left out because the speakers have too few utterances for them.
    """
    notes = [constants(results)]
    if changes:
        notes.append(f"Baseline: {spec.against}.")
    notes += [spec.note, oracle_note(results)]
    if spec.folds > 1:
        notes.append(f"{spec.folds} folds are pooled.")
    if unreached:
        notes.append(f"Left out, since the corpus's speakers have too few utterances: {listing(unreached)}.")
    if spec.across:
        table = wer_pivot(spec.name, spec.title, results, changes, spec.across)
        notes += _pivot_notes(results)
    else:
        table = long_table(spec.name, spec.title, results, changes)
    notes.append(synthetic_note(results))
    tables = [replace(table, notes=[note for note in notes if note])]
    if spec.cost:
        tables.append(_cost_table(spec, results, changes))
    if diarization := diarization_table(spec.name, results):
        tables.append(diarization)
    if delays := delay_table(spec.name, results):
        tables.append(delays)
    if spec.rooms:
        tables.append(acoustics_table(spec.name, spec.rooms))
    return tables


def is_trial(changed: Sequence[str]) -> bool:
    """Whether `--limit` is among the settings that a run has changed."""
    return any(text.startswith("limit:") for text in changed)


def changed_note(changed: Sequence[str]) -> str:
    """It is empty for a run with the recipe's own settings."""
    trial = "A trial on a few utterances, which is no result. " if is_trial(changed) else ""
    return f"{trial}Changed from the recipe: {'; '.join(changed)}." if changed else ""


def synthetic_note(results: Sequence[Result]) -> str:
    """It is empty for real speech, and names the conditions if only some are synthetic."""
    conditions = dict.fromkeys(result.condition for result in results if result.is_synthetic)
    if not conditions or all(result.is_synthetic for result in results):
        return SYNTHETIC if conditions else ""
    return f"In {listing(conditions)} the speech is synthetic, and those figures say nothing about real speech."


def _pivot_notes(results: Sequence[Result]) -> list[str]:
    """Notes on what a long table has columns for: chosen options, the paper's figures and seconds of enrolment."""
    notes = []
    fields = varying_fields(results)
    if chosen := [f"{result.chosen} for {row_name(result, fields)}" for result in results if result.chosen]:
        notes.append(f"Chosen: {'; '.join(chosen)}.")
    if any(result.paper is not None for result in results):
        notes.append("The paper's figures are in brackets.")
    enrolment_s = {result.setting: result.enrolment_s for result in results if result.enrolment_s and result.setting}
    if enrolment_s:
        amounts = [f"{setting} is {seconds:.0f} s" for setting, seconds in enrolment_s.items()]
        notes.append(f"Enrolment speech of a speaker: {', '.join(amounts)}.")
    return notes


def _cost_table(spec: TableSpec, results: Sequence[Result], changes: Mapping[Result, Change]) -> Table:
    """By condition: the real-time factor if `spec.cost` is "total", or else search time over the baseline's."""

    def total_cost(result: Result) -> Number:
        return number(real_time_factor(result), ".3f")

    def search_ratio(result: Result) -> Number:
        baseline = changes[result].baseline if result in changes else result
        return number(result.usage.search_s / max(baseline.usage.search_s, 1e-9), ".2f")

    name = f"{spec.name}-cost"
    if spec.cost == "total":
        title = "CPU seconds for each second of audio"
        return pivot_table(name, title, results, "condition", total_cost, mean_of=real_time_factor, mean_format=".3f")
    return pivot_table(name, f"CPU time of the search, against {spec.against}", results, "condition", search_ratio)
