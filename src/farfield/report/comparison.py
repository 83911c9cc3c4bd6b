"""The output of `farfield compare`, in each of its formats."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace

from farfield.errors import listing
from farfield.io.tsv import Number, tsv_lines
from farfield.report.formats import as_latex, as_markdown, as_text
from farfield.report.lineage import differing
from farfield.report.recipe import SYNTHETIC
from farfield.report.results import Change, Result, by_table
from farfield.report.store import CHANGE_COLUMNS, RESULT_COLUMNS, change_cells, result_cells
from farfield.report.table import LEGEND, Table, constants, long_table, wer_pivot

MAX_REFUSALS = 10
_MAX_SETTING_NOTES = 12
_COLUMNS = (*RESULT_COLUMNS, *CHANGE_COLUMNS, "dir", "not_paired", "speech", "differing_settings")
_TEXT_FORMATS = {"text": as_text, "md": as_markdown, "latex": as_latex}


def format_comparison(
    results: Sequence[Result], changes: Mapping[Result, Change], output_format: str, pivot: str | None
) -> str:
    """The comparison as text, md, latex, html, tsv or json.

    `pivot` is the field whose values become columns. JSON ignores it, and always has a record for each result.
    """
    if output_format == "json":
        records = [dict(zip(_COLUMNS, map(_json_value, row), strict=True)) for row in _records(results, changes)]
        return json.dumps(records, indent=1, ensure_ascii=False)
    if output_format == "tsv" and not pivot:
        return _as_tsv(_COLUMNS, _records(results, changes))

    tables = [_table(name, rows, changes, pivot) for name, rows in by_table(results).items()]
    if output_format == "tsv":
        return "\n\n".join(_as_tsv(table.columns, table.rows) for table in tables)
    notes = [LEGEND, *refusal_messages(changes)[:MAX_REFUSALS]]
    synthetic_dirs = _synthetic_dirs(results)
    if synthetic_dirs:
        notes.append(f"{listing(sorted(synthetic_dirs))}: {SYNTHETIC}")
    if output_format == "html":
        from farfield.report.page import Page, render

        return render(Page("farfield compare", notes, tables, results, changes))
    return _TEXT_FORMATS[output_format]("", tables, notes)


def refusal_messages(changes: Mapping[Result, Change]) -> list[str]:
    """Sorted sentences on the results that could not be paired with their baselines."""
    messages = {
        f"{_name(result)} is not paired with {_name(change.baseline)}, for {change.refusal}."
        for result, change in changes.items()
        if change.refusal
    }
    return sorted(messages)


def _name(result: Result) -> str:
    return " ".join(filter(None, [result.origin, result.condition, result.system, result.model, result.setting]))


def _synthetic_dirs(results: Sequence[Result]) -> set[str]:
    return {result.origin for result in results if result.settings.get("data.name") == "demo"}


def _differing_settings(result: Result, change: Change | None) -> list[str]:
    return differing(result.settings, change.baseline.settings) if change else []


def _records(results: Sequence[Result], changes: Mapping[Result, Change]) -> list[list[object]]:
    """The cells of `_COLUMNS` for each result."""
    synthetic_dirs = _synthetic_dirs(results)
    rows = []
    for result in results:
        change = changes.get(result)
        refusal = change.refusal if change else ""
        speech = "synthetic" if result.origin in synthetic_dirs else "real"
        settings = "; ".join(_differing_settings(result, change))
        rows.append([*result_cells(result), *change_cells(result, change), result.origin, refusal, speech, settings])
    return rows


def _json_value(cell: object) -> object:
    if isinstance(cell, Number):
        return float(cell) if cell else None
    return cell


def _as_tsv(columns: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    return "\n".join(tsv_lines([columns, *rows]))


def _table(name: str, results: Sequence[Result], changes: Mapping[Result, Change], pivot: str | None) -> Table:
    """One table, with notes on what its rows share and on how their settings differ from their baselines'."""
    across = "origin" if pivot == "dir" else pivot
    table = wer_pivot(name, "", results, changes, across) if across else long_table(name, "", results, changes)
    rows_by_difference: dict[str, list[str]] = {}
    for result in results:
        settings = _differing_settings(result, changes.get(result))
        if settings:
            rows_by_difference.setdefault(listing(settings, 6), []).append(_name(result))
    shared = constants(results)
    notes = [shared] if shared else []
    for difference, names in list(rows_by_difference.items())[:_MAX_SETTING_NOTES]:
        notes.append(f"Settings that differ from the baseline's in {listing(names, 2)}: {difference}.")
    return replace(table, notes=notes)
