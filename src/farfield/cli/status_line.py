"""The last line of a terminal during live recognition: the level, and provisional words."""

import logging
import shutil
import sys
import time
from collections.abc import Callable

import numpy as np

from farfield.arrays import Audio

_METER_CELLS, _METER_RANGE_DB = 12, 60.0
_LEAST_WAIT_S = 0.7  # from one guess at the words to the next
_WAITS_A_GUESS = 3  # times as long as the last guess took, which leaves most of a core to the phrases


class StatusLine:
    """It shows nothing unless standard error is a terminal."""

    def __init__(self) -> None:
        self._is_on = sys.stderr.isatty()
        self._words = ""
        self._next_guess = 0.0
        if self._is_on:
            logging.getLogger("farfield").addFilter(self._make_room)

    def show(self, block: Audio, guess: Callable[[], str] | None) -> None:
        """Show a block's level. `guess` gives the provisional words, if there is time for them."""
        if not self._is_on:
            return
        if guess and (started := time.monotonic()) >= self._next_guess:
            self._words = guess()
            self._next_guess = time.monotonic() + max(_LEAST_WAIT_S, _WAITS_A_GUESS * (time.monotonic() - started))
        level_db = 20 * np.log10(max(block.samples.std(axis=1).max(), 1e-5))
        cells = round(_METER_CELLS * np.clip(1 + level_db / _METER_RANGE_DB, 0, 1))
        meter = f"[{'#' * cells:{_METER_CELLS}}]{level_db:5.0f} dB  "
        room = max(1, shutil.get_terminal_size().columns - len(meter) - 1)
        self._write(meter + self._words[-room:])

    def clear(self) -> None:
        self._words = ""
        if self._is_on:
            self._write("")

    def _make_room(self, record: logging.LogRecord) -> bool:
        self._write("")
        return True

    def _write(self, text: str) -> None:
        print(f"\r{text}\x1b[K", end="", file=sys.stderr, flush=True)
