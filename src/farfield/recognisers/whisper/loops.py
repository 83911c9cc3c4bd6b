"""Cutting a loop out of a transcript, where no retry has avoided it."""

from collections.abc import Hashable, Sequence
from typing import TypeVar

T = TypeVar("T", bound=Hashable)
_LEAST_REPEATS = 4  # people do say a word or a phrase three times


def without_loops(words: Sequence[T]) -> list[T]:
    """The words, with every phrase that comes four times or more in a row kept once.

    A loop that runs into the limit on tokens stops in mid-phrase, and that start of a repeat goes too.
    """
    kept: list[T] = []
    start = 0
    while start < len(words):
        length, end = _loop_at(words, start)
        kept += words[start : start + length]
        start = end
    return kept


def _loop_at(words: Sequence[T], start: int) -> tuple[int, int]:
    """The length of the shortest phrase that loops from `start`, and where the loop ends. With none, one word."""
    for length in range(1, (len(words) - start) // _LEAST_REPEATS + 1):
        end = start + length
        while end < len(words) and words[end] == words[end - length]:
            end += 1
        repeats = (end - start) // length
        if repeats >= _LEAST_REPEATS:
            return length, end if end == len(words) else start + repeats * length
    return 1, start + 1
