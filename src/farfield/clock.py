"""The CPU time that a method is charged."""

import resource
import time
from dataclasses import dataclass


@dataclass
class Clock:
    """It counts the commands that a step runs, and stands still while kernels are compiled or loaded."""

    _left_out_s: float = 0.0
    _pauses: int = 0

    def __call__(self) -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime - self._left_out_s

    def pause(self) -> None:
        self._left_out_s -= 0 if self._pauses else time.process_time()
        self._pauses += 1

    def resume(self) -> None:
        self._pauses -= 1
        self._left_out_s += 0 if self._pauses else time.process_time()


cpu_s = Clock()
