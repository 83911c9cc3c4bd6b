"""A call of the API as a run: it gets all of its own warnings, and computes as a command does."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import copy_context
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from farfield.errors import one_run, start_run

T = TypeVar("T")


@contextmanager
def api_run() -> Iterator[None]:
    with one_run(), _one_blas_thread():
        yield


def _one_blas_thread() -> AbstractContextManager[object]:
    """The run has threads of its own, and the number of BLAS's would change the rounding."""
    limit: AbstractContextManager[object] = ThreadpoolController().limit(limits=1, user_api="blas")
    return limit


def as_api_run(results: Iterable[T]) -> Iterator[T]:
    """The same for results that are made as they are asked for. What the caller does between them is no part of it."""

    def within() -> Generator[T, None, None]:
        with one_run():
            yield from results

    context, running = copy_context(), within()
    try:
        while True:
            try:
                with _one_blas_thread():
                    result = context.run(next, running)
            except StopIteration:
                return
            yield result
    finally:
        context.run(running.close)


class LastingRun:
    """The same for many calls that belong together, such as those on one stream."""

    def __init__(self) -> None:
        self._context = copy_context()
        self._context.run(start_run)
        self._controller = ThreadpoolController()

    def __call__(self, work: Callable[[], T]) -> T:
        with self._controller.limit(limits=1, user_api="blas"):
            return self._context.run(work)
