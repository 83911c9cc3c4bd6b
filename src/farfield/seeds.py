"""Randomness that depends on names alone, never on order, shards or cores."""

import hashlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np


def seed(*names: object) -> int:
    """A 64-bit hash of `str` of each name, which is the same in every process and on every machine.

    As a sort key it gives a fixed shuffle: `sorted(keys, key=seed)`.
    """
    text = "\0".join(map(str, names))
    digest = hashlib.sha256(text.encode()).digest()
    return int.from_bytes(digest[:8], "little")


def generator(*names: object) -> "np.random.Generator":
    """A random number generator that gives the same numbers whenever it is made from the same names."""
    import numpy as np

    return np.random.default_rng(seed(*names))
