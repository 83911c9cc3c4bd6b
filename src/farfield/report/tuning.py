"""Choosing options on the development set, and showing only the winners on the test set."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

from farfield.report.results import Result

Rivals = tuple[str, str, str, str]
"""The condition, system, model and remaining setting of rows that differ only in the tuned options."""


def _split(result: Result, tuned: Collection[str]) -> tuple[Rivals, str]:
    """A row's rivals, and its own values of the tuned options."""
    parts = result.setting.split(",")
    own = [part for part in parts if part.partition("=")[0] in tuned]
    rest = ",".join(part for part in parts if part not in own)
    return (result.condition, result.system, result.model, rest), ",".join(own)


def winners(
    development: Sequence[Result], tuned: Collection[str], loss: Callable[[Result], float]
) -> dict[Rivals, str]:
    """The values that have the least loss among each set of rivals. Of equal ones, the first that was listed wins."""
    chosen: dict[Rivals, str] = {}
    for result in sorted(development, key=loss):
        chosen.setdefault(*_split(result, tuned))
    return chosen


def only_winners(results: Sequence[Result], tuned: Collection[str], chosen: Mapping[Rivals, str]) -> list[Result]:
    """The rows with the chosen values, which move from their `setting` to their `chosen`.

    A row of a signal metric has no model, and is kept if any model has chosen it.
    """
    by_any_model = {(condition, system, rest, values) for (condition, system, _, rest), values in chosen.items()}
    kept = []
    for result in results:
        rivals, values = _split(result, tuned)
        condition, system, model, rest = rivals
        is_chosen = chosen.get(rivals) == values if model else (condition, system, rest, values) in by_any_model
        if is_chosen or not values:
            kept.append(replace(result, setting=rest, chosen=values))
    return kept
