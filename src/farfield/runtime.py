"""Settings of the process that must be made before numpy and numba are imported."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder() -> Path:
    """Where downloads and compiled kernels are kept."""
    return Path(os.environ.get("FARFIELD_CACHE") or user_cache_path("farfield"))


def use_one_thread() -> None:
    """Jobs run side by side, and the thread count of BLAS would change the rounding of results."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[name] = "1"
