"""A training's epochs, which carry on from the last finished one after a kill, and its curve."""

import logging
import math
import pickle
import random
import shutil
import sys
from collections.abc import Iterator, MutableMapping
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from farfield.io import atomic
from farfield.io.tsv import write_tsv
from farfield.runtime import set_thread_count

CURVE_FILE = "curve.tsv"
_UNFINISHED = ".unfinished-"

_log = logging.getLogger("farfield")


def use_threads(count: int) -> None:
    """Lift a job's limit of one thread. PyTorch reads the variables when it is imported, so this comes first."""
    set_thread_count(count)
    threadpool_limits(count)


def seed_everything(number: int) -> None:
    """Seed the global generators of Python, NumPy and, if it has been imported, PyTorch."""
    random.seed(number)
    np.random.seed(number)
    if "torch" in sys.modules:
        sys.modules["torch"].manual_seed(number)


class Checkpoints:
    """What the training in a job's `folder` has reached.

    `identity` is a hash of all that the job depends on. What another identity has left there is thrown away.
    Whatever is written below `files` outlasts a kill too, and is moved into `folder` at the end.
    """

    def __init__(self, folder: Path, identity: str) -> None:
        self._folder = folder
        self._unfinished = folder / f"{_UNFINISHED}{identity[:16]}"
        self._checkpoint = self._unfinished / "checkpoint.pickle"
        for other in set(folder.glob(f"{_UNFINISHED}*")) - {self._unfinished}:
            shutil.rmtree(other)
        self.files = self._unfinished / "files"
        if not self._checkpoint.exists():
            shutil.rmtree(self._unfinished, ignore_errors=True)
        self.files.mkdir(parents=True, exist_ok=True)
        self._curve: list[dict[str, float]] = []
        self._epoch: int | None = None

    def epochs(self, count: int, *stateful: Any) -> Iterator[int]:
        """The epochs that are left of `count`, numbered from 1. Each starts with random generators seeded by that.

        After each, the `stateful` are saved: objects with `state_dict` and `load_state_dict`, and dicts of those or of
        plain values. With none, there is nothing to carry on from.
        """
        if self._epoch is not None:
            raise ValueError("A training has one loop over its epochs.")
        for each in stateful:
            if not (isinstance(each, MutableMapping) or hasattr(each, "load_state_dict")):
                raise TypeError(f"a {type(each).__name__} cannot be restored in place. Put it into a dict.")
        self._epoch = self._restore(stateful)
        for epoch in range(self._epoch + 1, count + 1):
            self._epoch = epoch
            seed_everything(epoch)
            yield epoch
            if stateful:
                atomic.write_bytes(self._checkpoint, pickle.dumps((epoch, self._curve, list(map(_state_of, stateful)))))

    def _restore(self, stateful: tuple[Any, ...]) -> int:
        """Returns the last finished epoch."""
        if not self._checkpoint.exists():
            return 0
        epoch, self._curve, states = pickle.loads(self._checkpoint.read_bytes())
        for each, state in zip(stateful, states, strict=True):
            _restored(each, state)
        _log.info("Resumed after epoch %d.", epoch)
        return int(epoch)

    def log(self, **values: float) -> None:
        """Add a point to the curve. A value that is not finite means that the training has diverged."""
        point = {name: float(value) for name, value in values.items()}
        _log.info("epoch %s: %s", self._epoch, ", ".join(f"{name} {value:.4g}" for name, value in point.items()))
        for name, value in point.items():
            if not math.isfinite(value):
                raise FloatingPointError(f"the {name} is {value}, so the training has diverged.")
        self._curve.append({"epoch": self._epoch or len(self._curve) + 1, **point})

    def finish(self) -> None:
        """Put the files and the curve in their place, and remove the checkpoint."""
        for path in sorted(path for path in self.files.rglob("*") if path.is_file()):
            with path.open("rb") as source, atomic.writing(self._folder / path.relative_to(self.files)) as target:
                shutil.copyfileobj(source, target)
        columns = list(dict.fromkeys(["epoch", *(name for point in self._curve for name in point)]))
        rows = ([f"{point[name]:.6g}" if name in point else "" for name in columns] for point in self._curve)
        write_tsv(self._folder / CURVE_FILE, columns, rows)
        shutil.rmtree(self._unfinished)


def _state_of(stateful: Any) -> Any:
    if isinstance(stateful, MutableMapping):
        return {key: _state_of(value) for key, value in stateful.items()}
    return stateful.state_dict() if hasattr(stateful, "state_dict") else stateful


def _restored(stateful: Any, state: Any) -> Any:
    """The inverse of `_state_of`. Objects and dicts are changed in place, for the caller has other names for them."""
    if hasattr(stateful, "load_state_dict"):
        stateful.load_state_dict(state)
    elif isinstance(stateful, MutableMapping) and isinstance(state, dict):
        values = {key: _restored(stateful.get(key), value) for key, value in state.items()}
        stateful.clear()
        stateful.update(values)
    else:
        return state
    return stateful
