"""Compiled loops.

numba's cache does not see edits in other files, so a kernel calls only kernels of its own file. Each
kernel has one signature: its Python wrapper fixes the types and the layout of the arguments.
"""

import os
import pickle
from collections.abc import Callable
from functools import partial
from typing import Any

from farfield.clock import cpu_s
from farfield.runtime import cache_folder

os.environ.setdefault("NUMBA_CACHE_DIR", str(cache_folder() / "numba"))

import numba
from numba.core import event

_unloaded: list[Any] = []


class _Compiling(event.Listener):
    def on_start(self, _: event.Event) -> None:
        cpu_s.pause()

    def on_end(self, _: event.Event) -> None:
        cpu_s.resume()


event.register("numba:compiler_lock", _Compiling())


def _load(cache: Any, signature: Any, context: Any) -> Any:
    """numba's own loader first imports its whole compiler and SciPy, which takes longer than many a job.

    Code that is compiled already needs only the runtime. Kernels therefore call no BLAS through numba.
    """
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    try:
        return cache._load_overload(signature, context)
    except (EOFError, pickle.UnpicklingError):  # a full disk can leave an empty file
        cache.flush()
        return None


def _compiled(function: Callable[..., Any], *, fastmath: bool) -> Any:
    compiled = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=fastmath)(function)
    if hasattr(cache := getattr(compiled, "_cache", None), "_load_overload"):
        cache.load_overload = partial(_load, cache)  # type: ignore[union-attr]
        _unloaded.append(compiled)
    return compiled


def load_cached_kernels() -> None:
    """Load what the cache has of the kernels imported so far, so that forks of this process need not."""
    for compiled in _unloaded[:]:
        cache, codegen = compiled._cache, compiled.targetctx.codegen()
        for key in cache._cache_file._load_index():
            if key == cache._index_key(key[0], codegen):
                compiled.compile(key[0])
        if compiled.overloads:
            _unloaded.remove(compiled)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile with exact floating-point rules."""
    return _compiled(function, fastmath=False)


def vector_kernel(function: Callable[..., Any]) -> Any:
    """Compile so that sums may be reordered and vectorised. Values must be finite."""
    return _compiled(function, fastmath=True)
