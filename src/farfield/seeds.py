"""Randomness that depends on names alone, never on order, shards or cores."""

import hashlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np


def seed(*names: object) -> int:
    digest = hashlib.sha256("\0".join(map(str, names)).encode()).digest()
    return int.from_bytes(digest[:8], "little")


def generator(*names: object) -> "np.random.Generator":
    import numpy as np

    return np.random.default_rng(seed(*names))
