"""`farfield compare`."""

import json
import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

from farfield.errors import InputError, listing, suggestion, warn
from farfield.io import atomic
from farfield.io.tsv import Number, tsv_lines
from farfield.report.discover import discover
from farfield.report.formats import as_latex, as_markdown, as_text
from farfield.report.hypotheses import holds_plain_hypotheses, plain_result
from farfield.report.lineage import differing
from farfield.report.recipe import SYNTHETIC
from farfield.report.results import Change, Result, by_table, change, changes
from farfield.report.sheet import LEGEND, Table, constants, long_sheet, wer_pivot
from farfield.report.spelling import in_common_spelling
from farfield.report.store import CHANGE_COLUMNS, RESULT_COLUMNS, change_cells, result_cells

_TITLE = "farfield compare"
_SUFFIXES = {".md": "md", ".tsv": "tsv", ".json": "json", ".tex": "latex", ".html": "html"}


def run(options: Namespace) -> int:
    options.format = options.format or _SUFFIXES.get(options.output.suffix.lower() if options.output else "", "text")
    found = {str(folder): _results_of(folder, options) for folder in options.folders}
    results = [replace(each, origin=origin) for origin, own in found.items() for each in own if _wanted(each, options)]
    if not results:
        raise InputError("No row is left after the filters.")
    singles = len(found) > 1 and all(len(own) == 1 for own in found.values())
    if singles:
        results = [replace(each, table="decodes") for each in results]
    results = in_common_spelling(results, options.normalise)
    compared = _compared(results, options.baseline, next(iter(found)) if len(found) > 1 else None, singles)
    refusals = {
        f"{_name(each)} is not paired with {_name(own.baseline)}, for {own.refusal}."
        for each, own in compared.items()
        if own.refusal
    }
    text = _formatted(results, compared, sorted(refusals), options)
    if options.output:
        atomic.write_lines(options.output, [text])
    else:
        print(text)
    if refusals and len(refusals) == len(compared):
        print("error: " + "\n".join(sorted(refusals)[:10]), file=sys.stderr)
        return 2
    for refusal in sorted(refusals)[:10]:
        warn(refusal)
    return 0


def _results_of(path: Path, options: Namespace) -> list[Result]:
    if holds_plain_hypotheses(path):
        if options.reference is None:
            raise InputError(f"{path}: plain hypotheses need their transcripts. Give those with --reference.")
        return [plain_result(path, options.reference, warn_of_spelling=options.normalise is None)]
    return discover(path)


def _wanted(result: Result, options: Namespace) -> bool:
    return all(
        any(
            fnmatchcase(name, pattern) or name == given
            for given in patterns
            for pattern in given.split(",")
            for name in (value, value.rpartition("/")[2])
        )
        for key in ("table", "condition", "system", "model")
        if (patterns := getattr(options, key)) and (value := getattr(result, key)) is not None
    )


def _name(result: Result) -> str:
    return " ".join(filter(None, [result.origin, *result.key[1:]]))


def _compared(
    results: Sequence[Result], baseline: str | None, first: str | None, singles: bool
) -> dict[Result, Change]:
    """By default against the same row of the first dir or, with one dir, against each condition's first row."""
    if baseline and not any(each.is_named(baseline := baseline.rstrip("/")) for each in results):
        names = {name for each in results for name in (each.origin, each.condition, each.system, each.model)}
        raise InputError(f'No row is named "{baseline}". {suggestion(baseline, names - {""})}')
    if singles:
        chosen = next(each for each in results if not baseline or each.is_named(baseline))
        return {each: change(each, chosen) for each in results if each is not chosen}
    compared: dict[Result, Change] = {}
    for own in by_table(results).values():
        if baseline or first:
            compared |= changes(own, baseline or first or "")
        else:
            firsts = {each.condition: each for each in reversed(own)}
            compared |= {
                each: change(each, firsts[each.condition]) for each in own if each is not firsts[each.condition]
            }
    # A decode from Kaldi names no table or condition, so it meets the rows that have its utterances.
    for foreign in (each for each in results if not each.condition and each not in compared and (baseline or first)):
        alike = [each for each in results if each is not foreign and each.references == foreign.references]
        if foreign.is_named(baseline or first or ""):
            compared |= {
                each: change(each, foreign) for each in alike or results if each is not foreign and each not in compared
            }
        elif named := [each for each in (*alike, *results) if each.is_named(baseline or first or "")]:
            compared[foreign] = change(foreign, named[0])
    return compared


def _differences(result: Result, compared: Mapping[Result, Change]) -> list[str]:
    return differing(result.settings, compared[result].baseline.settings) if result in compared else []


def _formatted(
    results: Sequence[Result], compared: Mapping[Result, Change], refusals: Sequence[str], options: Namespace
) -> str:
    synthetic = {each.origin for each in results if each.settings.get("data.name") == "demo"}
    if options.format in ("tsv", "json") and not (options.pivot and options.format == "tsv"):
        columns = (*RESULT_COLUMNS, *CHANGE_COLUMNS, "dir", "not_paired", "speech", "differing_settings")
        rows = [
            [
                *result_cells(each),
                *change_cells(each, own := compared.get(each)),
                each.origin,
                own.refusal if own else "",
                "synthetic" if each.origin in synthetic else "real",
                "; ".join(_differences(each, compared)),
            ]
            for each in results
        ]
        if options.format == "tsv":
            return "\n".join(tsv_lines([columns, *rows]))
        values = (
            [(float(cell) if cell else None) if isinstance(cell, Number) else cell for cell in row] for row in rows
        )
        return json.dumps([dict(zip(columns, row, strict=True)) for row in values], indent=1, ensure_ascii=False)
    sheets = [_sheet(name, own, compared, options.pivot) for name, own in by_table(results).items()]
    if options.format == "tsv":
        return "\n\n".join("\n".join(tsv_lines([sheet.columns, *sheet.rows])) for sheet in sheets)
    notes = [LEGEND, *refusals[:10], *[f"{listing(sorted(synthetic))}: {SYNTHETIC}"] * bool(synthetic)]
    if options.format == "html":
        from farfield.report.page import Page, render

        return render(Page(_TITLE, notes, sheets, results, compared))
    return {"text": as_text, "md": as_markdown, "latex": as_latex}[options.format]("", sheets, notes)


def _sheet(name: str, results: Sequence[Result], compared: Mapping[Result, Change], pivot: str | None) -> Table:
    across = "origin" if pivot == "dir" else pivot
    sheet = wer_pivot(name, "", results, compared, across) if across else long_sheet(name, "", results, compared)
    groups: dict[str, list[str]] = {}
    for result in results:
        if differences := _differences(result, compared):
            groups.setdefault(listing(differences, 6), []).append(_name(result))
    notes = [
        f"Settings that differ from the baseline's in {listing(names, 2)}: {text}." for text, names in groups.items()
    ]
    return replace(sheet, notes=[*filter(None, [constants(results)]), *notes[:12]])
