"""Working on several batches at once, with the results and the order of one at a time."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from threading import Semaphore
from typing import TypeVar

from farfield.cores import on_a_core
from farfield.stages.reading import Batches, Piece

T = TypeVar("T")
R = TypeVar("R")


def map_batches(
    work: Callable[[str, list[Piece]], T], batches: Batches, cores: int, samples_in_flight: int
) -> Iterator[T]:
    """`work` of each speaker and their pieces, in up to `cores` threads.

    No further batch is read while more than `samples_in_flight` are being worked on, which bounds the memory.
    """

    def samples_of(batch: tuple[str, list[Piece]]) -> float:
        return sum(piece.utterance.audio.samples.size for piece in batch[1]) / samples_in_flight

    return map_in_order(lambda batch: work(*batch), batches, cores=cores, load=samples_of)


def map_in_order(
    work: Callable[[T], R], inputs: Iterable[T], *, cores: int, load: Callable[[T], float] = lambda given: 0.0
) -> Iterator[R]:
    """`map` in up to `cores` threads. No further input is taken while the `load` of those in work is above 1."""
    if cores == 1:
        yield from map(work, inputs)
        return
    running: deque[tuple[Future[R], float]] = deque()
    pool, free_cores = ThreadPoolExecutor(cores), Semaphore(cores)
    try:
        for given in inputs:
            running.append((pool.submit(on_a_core, free_cores, work, given), load(given)))
            while len(running) > cores or sum(share for _, share in running) > 1:
                yield running.popleft()[0].result()
        while running:
            yield running.popleft()[0].result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
