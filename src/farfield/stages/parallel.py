"""Working on several batches at once, with the results and the order of one at a time."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from farfield.stages.reading import Batches, Piece

T = TypeVar("T")


def map_batches(
    work: Callable[[str, list[Piece]], T], batches: Batches, cores: int, samples_in_flight: int
) -> Iterator[T]:
    """`work` of each speaker and their pieces, in up to `cores` threads.

    No further batch is read while more than `samples_in_flight` are being worked on, which bounds the memory.
    """
    if cores == 1:
        yield from (work(speaker, pieces) for speaker, pieces in batches)
        return
    running: deque[tuple[Future[T], int]] = deque()
    pool = ThreadPoolExecutor(cores)
    try:
        for speaker, pieces in batches:
            samples = sum(piece.utterance.audio.samples.size for piece in pieces)
            running.append((pool.submit(work, speaker, pieces), samples))
            while len(running) > cores or sum(samples for _, samples in running) > samples_in_flight:
                yield running.popleft()[0].result()
        while running:
            yield running.popleft()[0].result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
