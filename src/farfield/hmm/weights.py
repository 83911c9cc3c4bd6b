"""Choosing the language model's weight and the word penalty on development lattices."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from farfield.hmm.lattice import Lattice, best_path
from farfield.hmm.search_options import SearchOptions
from farfield.scoring.wer import count_errors

WEIGHTS = (7.0, 9.0, 11.0, 13.0, 15.0, 17.0, 19.0, 22.0, 25.0, 29.0)
PENALTIES = (-3.0, -2.0, -1.0, 0.0, 1.0, 2.0)


def choose_weights(examples: Iterable[tuple[Lattice, Sequence[int]]], options: SearchOptions) -> SearchOptions:
    """The options with the best `lm_weight` and `word_penalty` for pairs of a lattice and its reference's word ids.

    Each grid point's errors are averaged with its neighbours', because a small set's minimum is mostly luck.
    """
    grid = [replace(options, lm_weight=weight, word_penalty=penalty) for weight in WEIGHTS for penalty in PENALTIES]
    errors = np.zeros(len(grid))
    for lattice, words in examples:
        reference = list(map(str, words))
        paths = [best_path(lattice, point).words for point in grid]
        counts = {path: count_errors(reference, list(map(str, path))).total for path in set(paths)}
        errors += [counts[path] for path in paths]
    smooth = _blur(len(WEIGHTS)) @ errors.reshape(len(WEIGHTS), -1) @ _blur(len(PENALTIES)).T
    # Leaving the given options has to pay by more than chance would, on a set with this many errors.
    distance = [4 * abs(np.log(point.lm_weight / options.lm_weight)) + abs(point.word_penalty) for point in grid]
    errors_per_distance = 0.1 + 0.25 * np.sqrt(smooth.min())
    return grid[int(np.argmin(smooth.ravel() + errors_per_distance * np.array(distance)))]


def _blur(size: int) -> np.ndarray:
    """(size, size): Gaussian smoothing along one axis of the grid, one step wide. Each row sums to 1."""
    shares = np.exp(-0.5 * np.subtract.outer(np.arange(size), np.arange(size)) ** 2)
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))
