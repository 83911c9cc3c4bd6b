"""Compiled loops.

numba's cache does not see edits in other files, so a kernel calls only kernels of its own file. Each
kernel has one signature: its Python wrapper fixes the types and the layout of the arguments.
"""

import os
from collections.abc import Callable
from typing import Any

from farfield.runtime import cache_folder

os.environ.setdefault("NUMBA_CACHE_DIR", str(cache_folder() / "numba"))

import numba


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile with exact floating-point rules."""
    return numba.njit(cache=True, nogil=True, error_model="numpy")(function)


def vector_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile so that sums may be reordered and vectorised. Values must be finite."""
    return numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=True)(function)
