"""Bringing the rows of a table to one spelling, so that they are scored on the same words."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from farfield.errors import InputError
from farfield.report.results import Result
from farfield.scoring.normalise import NORMALISERS, Normaliser, normalised
from farfield.scoring.per_utterance import Scored

SETTING = "score.normalise"


def normaliser_of(result: Result) -> Normaliser:
    """The text normaliser that a result was scored after."""
    return cast(Normaliser, result.settings.get(SETTING, "none"))


def in_common_spelling(results: Sequence[Result], wanted: Normaliser | None = None) -> list[Result]:
    """The results under the `wanted` normaliser, or else under the strongest that a row of their table has.

    So a GMM beside a Whisper is scored on the same normalised words. A result from outside a recipe belongs to no
    table, and follows all of them.
    """
    by_table: dict[str, set[Normaliser]] = {}
    for result in results:
        by_table.setdefault(result.table, set()).add(normaliser_of(result))
    everywhere = {normaliser_of(result) for result in results}
    respelled = []
    for result in results:
        used = by_table[result.table] if result.condition else everywhere
        respelled.append(_respelled(result, wanted or max(used, key=NORMALISERS.index)))
    return respelled


def _respelled(result: Result, normaliser: Normaliser) -> Result:
    """The result scored again after `normaliser`, which must be at least as strong as its own."""
    present = normaliser_of(result)
    if present == normaliser:
        return result
    if NORMALISERS.index(present) > NORMALISERS.index(normaliser):
        raise InputError(
            f"{result.origin or result.model} was scored after the {present} normaliser, which cannot be undone. "
            "Give its `text` file and a --reference."
        )
    utterances = [
        Scored.of(
            utterance.key,
            utterance.speaker,
            normalised(utterance.reference.split(), normaliser),
            normalised(utterance.hypothesis.split(), normaliser),
        )
        for utterance in result.utterances
    ]
    return replace(result, utterances=utterances, settings=result.settings | {SETTING: normaliser})
