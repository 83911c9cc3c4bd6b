"""A clock of CPU time, for measuring what a method costs."""

import resource
import time
from dataclasses import dataclass


@dataclass
class Clock:
    """CPU time of this process and of the child processes that have ended, such as the commands that a step runs.

    It is paused while numba kernels are compiled or loaded, for that is no cost of the method.
    """

    _paused_s: float = 0.0  # this process's CPU time within pauses, less the start time of a pause that is open
    _pause_depth: int = 0

    def __call__(self) -> float:
        """The CPU seconds so far. The value has a meaning only outside pauses."""
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime - self._paused_s

    def pause(self) -> None:
        """Stop counting this process's time until the matching `resume`. Pauses may be nested."""
        if self._pause_depth == 0:
            self._paused_s -= time.process_time()
        self._pause_depth += 1

    def resume(self) -> None:
        self._pause_depth -= 1
        if self._pause_depth == 0:
            self._paused_s += time.process_time()


cpu_s = Clock()
