"""Settings of the process that must be made before numpy and numba are imported."""

import contextlib
import ctypes
import fcntl
import os
import platform
import tempfile
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8
_AVX2_ONLY = {
    "OPENBLAS_CORETYPE": "Haswell",
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
}


def cache_folder() -> Path:
    """Where downloads and compiled kernels are kept.

    With a home folder that cannot be written, as in many containers, that is a temporary folder of this user's.
    """
    if os.environ.get("FARFIELD_CACHE"):
        return Path(os.environ["FARFIELD_CACHE"])
    usual = user_cache_path("farfield")
    if is_writable(usual):
        return usual
    temporary = Path(tempfile.gettempdir(), f"farfield-{os.getuid()}")
    temporary.mkdir(mode=0o700, exist_ok=True)
    if temporary.lstat().st_uid != os.getuid():  # compiled code is loaded from it
        raise PermissionError(
            0, "this is another user's. Name a folder for the cache in FARFIELD_CACHE.", str(temporary)
        )
    return temporary


def is_writable(folder: Path) -> bool:
    """Whether files can be put in a folder, once it has been made."""
    return os.access(next(path for path in (folder, *folder.parents) if os.access(path, os.F_OK)), os.W_OK)


def widen_input_pipe() -> None:
    """Let a recorder write seconds of audio, and not a third of one, while the program is still starting."""
    with contextlib.suppress(OSError):  # standard input is no pipe
        fcntl.fcntl(0, fcntl.F_SETPIPE_SZ, 1 << 20)


def set_thread_count(count: int) -> None:
    """For the numerical libraries that are loaded from now on."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[name] = str(count)


def configure_process() -> None:
    # Jobs run side by side, and the thread count of BLAS would change the rounding of results.
    set_thread_count(1)
    # So would the width of vectors, and training turns one such bit into a point of WER.
    if _has_avx2():
        for name, value in _AVX2_ONLY.items():
            os.environ.setdefault(name, value)
    # glibc hands each large array back to the system, and faulting it in again costs a third of some steps.
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_MMAP_THRESHOLD, 1 << 25)
        mallopt(_TRIM_THRESHOLD, 1 << 27)
        mallopt(_ARENA_MAX, 1)  # or else each thread keeps its own freed arrays, which adds 700 MB to a long transcript


def usable_cores() -> int:
    """The cores that this process may run on, which a cluster's scheduler may have limited."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _has_avx2() -> bool:
    cpuinfo = Path("/proc/cpuinfo")
    if not cpuinfo.exists():
        return False
    with cpuinfo.open() as lines:
        return {"avx2", "fma", "bmi2"} <= {*next((line for line in lines if line.startswith("flags")), "").split()}


def processor_kind() -> str:
    """The instructions in use. Processors of one kind round all of farfield's own sums alike."""
    usual = _AVX2_ONLY if _has_avx2() else {}
    chosen = [f"{name}={os.environ.get(name, '')}" for name in _AVX2_ONLY if os.environ.get(name) != usual.get(name)]
    return " ".join([platform.system(), platform.machine(), *["AVX2"] * bool(usual), *chosen])
