"""A recipe's results as sheets."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from farfield.errors import listing
from farfield.io.tsv import Number
from farfield.report.results import Change, Result
from farfield.report.sheet import Table, constants, long_sheet, number, pivot_sheet, wer_pivot
from farfield.report.spec import TableSpec
from farfield.report.store import real_time_factor

SYNTHETIC = "The speech is synthetic: these figures show that the pipeline works, and nothing about real speech."


def table_sheets(
    table: TableSpec,
    results: Sequence[Result],
    changes: Mapping[Result, Change],
    unreached: Sequence[str],
    *,
    synthetic: bool,
) -> list[Table]:
    """The table of error rates and, if it is asked for, one of costs."""
    notes = [constants(results), f"Baseline: {table.against}." if changes else "", table.note]
    if table.folds > 1:
        notes.append(f"{table.folds} folds are pooled.")
    if unreached:
        notes.append(f"Left out, since the corpus's speakers have too few utterances: {listing(unreached)}.")
    if table.across:
        sheet = wer_pivot(table.name, table.title, results, changes, table.across)
        notes.append("The paper's figures are in brackets." if any(each.paper is not None for each in results) else "")
        amounts = {
            each.setting: f"{each.setting} is {each.enrolment_s:.0f} s"
            for each in results
            if each.enrolment_s and each.setting
        }
        notes.append(f"Enrolment speech of a speaker: {', '.join(amounts.values())}." if amounts else "")
    else:
        sheet = long_sheet(table.name, table.title, results, changes)
    sheets = [replace(sheet, notes=[note for note in (*notes, SYNTHETIC * synthetic) if note])]
    return sheets + ([_cost_sheet(table, results, changes)] if table.cost else [])


def _cost_sheet(table: TableSpec, results: Sequence[Result], changes: Mapping[Result, Change]) -> Table:
    name = f"{table.name}-cost"
    if table.cost == "total":
        title = "CPU seconds for each second of audio"
        return pivot_sheet(
            name,
            title,
            results,
            "condition",
            lambda each: number(real_time_factor(each), ".3f"),
            real_time_factor,
            ".3f",
        )

    def ratio(result: Result) -> Number:
        baseline = changes[result].baseline if result in changes else result
        return number(result.usage.search_s / max(baseline.usage.search_s, 1e-9), ".2f")

    return pivot_sheet(name, f"CPU time of the search, against {table.against}", results, "condition", ratio)
