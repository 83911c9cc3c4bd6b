"""Compiled loops.

numba's cache does not see edits in other files, so a kernel calls only kernels of its own file. Each
kernel has one signature: its Python wrapper fixes the types and the layout of the arguments.
"""

import os
import pickle
from collections.abc import Callable
from typing import Any

from farfield.runtime import cache_folder

os.environ.setdefault("NUMBA_CACHE_DIR", str(cache_folder() / "numba"))

import numba


def _compiled(function: Callable[..., Any], *, fastmath: bool) -> Any:
    compiled = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=fastmath)(function)
    cache = getattr(compiled, "_cache", None)
    if cache is not None:
        load = cache.load_overload

        def load_or_clear(*signature: Any) -> Any:
            try:
                return load(*signature)
            except (EOFError, pickle.UnpicklingError):  # a full disk can leave an empty file
                cache.flush()
                return None

        cache.load_overload = load_or_clear
    return compiled


def kernel(function: Callable[..., Any]) -> Any:
    """Compile with exact floating-point rules."""
    return _compiled(function, fastmath=False)


def vector_kernel(function: Callable[..., Any]) -> Any:
    """Compile so that sums may be reordered and vectorised. Values must be finite."""
    return _compiled(function, fastmath=True)
