"""Sharing the cores of a command among threads, so that one batch of speech can use a core that is idle.

A thread holds one of the command's cores while it works. Results never depend on how the work was shared out.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from functools import partial
from threading import Semaphore
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

_THREADS_A_LIST = 2  # each one needs memory for its input
_CORES: ContextVar[Semaphore | None] = ContextVar("cores", default=None)


def on_a_core(cores: Semaphore, work: Callable[[T], R], given: T) -> R:
    """`work(given)` in a pool's thread, once one of `cores` is free."""
    _CORES.set(cores)
    with cores:
        return work(given)


def shared_out(work: Callable[[T], R], inputs: Sequence[T]) -> list[R]:
    """`work` of each input, in order. Within `on_a_core`, one idle core may take some of the inputs."""
    cores = _CORES.get()
    if cores is None or len(inputs) < 2:
        return [work(given) for given in inputs]
    cores.release()  # this thread only waits
    try:
        with ThreadPoolExecutor(_THREADS_A_LIST) as pool:
            return list(pool.map(partial(on_a_core, cores, work), inputs))
    finally:
        cores.acquire()
