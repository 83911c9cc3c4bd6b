"""The files of a recipe dir that programs read: results.tsv, cost.tsv, and what `compare` needs."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from farfield.errors import InputError
from farfield.io import atomic
from farfield.io.text import read_json
from farfield.io.tsv import Number, read_tsv, write_tsv
from farfield.report.results import KEY, Change, Result
from farfield.report.sheet import number
from farfield.scoring.per_utterance import COLUMNS, Scored

FORMAT_VERSION = 1
RESULT_COLUMNS = (*KEY, "errors", "words", "wer", "ci_low", "ci_high", "paper")
CHANGE_COLUMNS = ("baseline", "change", "change_low", "change_high", "p_value")


def result_cells(result: Result) -> list[object]:
    estimate = result.estimate
    rates = (number(value, ".2f") for value in (estimate.value, estimate.low, estimate.high))
    return [*result.key, *result.totals, *rates, number(result.paper, "g")]


def change_cells(result: Result, change: Change | None) -> list[object]:
    if change is None or change.estimate is None:
        return [Number("")] * len(CHANGE_COLUMNS)
    pairs = zip((result.origin, *result.key), (change.baseline.origin, *change.baseline.key), strict=True)
    estimate = change.estimate
    points = (number(value, ".2f") for value in (estimate.value, estimate.low, estimate.high))
    return [
        " ".join(theirs for ours, theirs in pairs if theirs and ours != theirs),
        *points,
        number(estimate.p_value, ".4f"),
    ]


def write_results(folder: Path, results: Sequence[Result], changes: Mapping[Result, Change], speech: str) -> None:
    rows = (
        [*result_cells(each), *change_cells(each, changes.get(each)), number(each.enrolment_s), each.failed, speech]
        for each in results
    )
    write_tsv(folder / "results.tsv", (*RESULT_COLUMNS, *CHANGE_COLUMNS, "enrolment_s", "unfinished", "speech"), rows)
    costs = (
        [
            *each.key,
            *(number(value, ".3f") for value in (each.usage.cpu_s, each.usage.search_s, each.usage.audio_s)),
            number(real_time_factor(each), ".4f"),
        ]
        for each in results
    )
    write_tsv(folder / "cost.tsv", (*KEY, "cpu_s", "search_s", "audio_s", "real_time_factor"), costs)
    # Decodes are shared, and a later run may replace them. So the recipe dir keeps what its rows rest on.
    scored = ((index, *utterance) for index, each in enumerate(results, 1) for utterance in each.utterances)
    write_tsv(folder / "utterances.tsv", ("row", *COLUMNS), scored)
    shared = dict(set.intersection(*(set(each.settings.items()) for each in results))) if results else {}
    described = [
        {"key": each.key, "decodes": each.decodes, "settings": dict(each.settings.items() - shared.items())}
        for each in results
    ]
    atomic.write_json(folder / "rows.json", {"format": FORMAT_VERSION, "settings": shared, "rows": described})


def real_time_factor(result: Result) -> float:
    return result.usage.cpu_s / result.usage.audio_s if result.usage.audio_s else math.nan


def read_results(folder: Path, root: Path) -> list[Result]:
    """The rows of results.tsv, with their utterances."""
    if not (folder / "rows.json").exists() or not (folder / "utterances.tsv").exists():
        raise InputError(f"{folder}: results.tsv needs utterances.tsv and rows.json beside it. Copy the whole dir.")
    content = read_json(folder / "rows.json")
    if content.get("format", 0) > FORMAT_VERSION:
        raise InputError(f"{folder / 'rows.json'}: this has format {content['format']}. Upgrade farfield to read it.")
    scored: dict[str, list[Scored]] = {}
    for line, row in read_tsv(folder / "utterances.tsv", ("row", *COLUMNS)):
        scored.setdefault(row["row"], []).append(Scored.of_row(row, folder / "utterances.tsv", line))
    known = {tuple(row["key"]): (str(index), row) for index, row in enumerate(content["rows"], 1)}
    results = []
    for line, row in read_tsv(folder / "results.tsv", RESULT_COLUMNS):
        key = table, condition, system, model, setting = tuple(row[name] for name in KEY)
        if key not in known:
            raise InputError(f"{folder / 'results.tsv'}:{line}: rows.json has no such row. Was the file edited?")
        index, described = known[key]
        paper = float(row["paper"]) if row["paper"].replace(".", "", 1).isdecimal() else None
        settings, own = content["settings"] | described["settings"], scored.get(index, [])
        results.append(
            Result(
                table,
                condition,
                system,
                model,
                setting,
                own,
                paper=paper,
                settings=settings,
                root=root,
                decodes=described["decodes"],
            )
        )
    return results
