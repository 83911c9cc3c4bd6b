"""Which baseline each row of `farfield compare` is tested against."""

from collections.abc import Sequence

from farfield.errors import InputError, suggestion
from farfield.report.results import Change, Result, by_table, change, changes


def pair_with_baselines(
    results: Sequence[Result], baseline: str, first_dir: str, *, one_row_per_dir: bool
) -> dict[Result, Change]:
    """Each result's change against its baseline. The baselines themselves get no entry.

    `baseline` names rows as `Result.is_named` does. If it is "", a row's baseline is the same row of `first_dir`,
    or, if that is "" too, the one in its recipe or else the first row of its condition.
    With `one_row_per_dir`, all rows share one baseline.
    """
    baseline = baseline.rstrip("/")
    if baseline:
        _require_row(results, baseline)
    if one_row_per_dir:
        shared = next(result for result in results if not baseline or result.is_named(baseline))
        return {result: change(result, shared) for result in results if result is not shared}
    name = baseline or first_dir
    paired: dict[Result, Change] = {}
    for rows in by_table(results).values():
        paired |= changes(rows, name) if name else _as_in_recipe(rows) or _against_first_of_condition(rows)
    if name:
        _pair_outside_decodes(results, name, paired)
    return paired


def _require_row(results: Sequence[Result], name: str) -> None:
    if any(result.is_named(name) for result in results):
        return
    known = set()
    for result in results:
        known |= {result.origin, result.condition, result.system, result.model}
    raise InputError(f'No row is named "{name}". {suggestion(name, known - {""})}')


def _as_in_recipe(rows: Sequence[Result]) -> dict[Result, Change]:
    by_key = {result.key[1:]: result for result in rows}
    return {result: change(result, by_key[result.against]) for result in rows if result.against in by_key}


def _against_first_of_condition(rows: Sequence[Result]) -> dict[Result, Change]:
    first_rows: dict[str, Result] = {}
    paired = {}
    for result in rows:
        first = first_rows.setdefault(result.condition, result)
        if result is not first:
            paired[result] = change(result, first)
    return paired


def _pair_outside_decodes(results: Sequence[Result], baseline: str, paired: dict[Result, Change]) -> None:
    """Add to `paired` the decodes that name no condition, such as Kaldi's. They meet the rows with their references."""
    for outsider in results:
        if outsider.condition or outsider in paired:
            continue
        alike = [result for result in results if result is not outsider and result.references == outsider.references]
        if outsider.is_named(baseline):
            for result in alike or results:
                if result is not outsider and result not in paired:
                    paired[result] = change(result, outsider)
        else:
            candidates = [result for result in (*alike, *results) if result.is_named(baseline)]
            if candidates:
                paired[outsider] = change(outsider, candidates[0])
