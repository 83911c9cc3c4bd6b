"""The audio that has arrived and is yet to be recognised. It waits on disk, so none is lost and the memory is flat."""

import os
import tempfile
import threading
import time
from collections.abc import Iterable
from contextvars import copy_context

import numpy as np

from farfield.arrays import Audio

_TAKEN_S = 0.25  # at most, at a time
_AHEAD_S = 5.0  # a source that gets so far ahead of the clock is no microphone
_HELD_S = 30.0  # of such a source, which can be kept waiting


class Backlog:
    """A thread takes in the `blocks` as they come, whatever the recogniser is doing."""

    def __init__(self, blocks: Iterable[Audio]) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as this object)
        self._changed = threading.Condition()
        self._channels = self._rate = 1
        self._written = self._read = 0  # samples in the file
        self.is_paced = True  # no audio has come sooner than it could be spoken
        self._is_closed = False
        self._error: Exception | None = None
        threading.Thread(target=copy_context().run, args=(self._take_in, blocks), daemon=True).start()

    @property
    def seconds(self) -> float:
        return (self._written - self._read) / self._rate

    def close(self) -> None:
        """Take no more in. What has arrived can still be taken."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()

    def take(self) -> Audio | None:
        """The oldest audio, as soon as there is any. At the end it gives None, or raises what has ended the source."""
        with self._changed:
            self._changed.wait_for(lambda: self.seconds or self._is_closed)
            if not self.seconds:
                if self._error:
                    raise self._error
                return None
            count, size = min(self._written - self._read, round(_TAKEN_S * self._rate)), 4 * self._channels
            samples = np.frombuffer(os.pread(self._file.fileno(), count * size, self._read * size), np.float32)
            self._read += count
            if not self.seconds:
                self._written = self._read = 0
                self._changed.notify_all()
            return Audio(samples.reshape(count, -1).T, self._rate)

    def _take_in(self, blocks: Iterable[Audio]) -> None:
        started, received_s = time.monotonic(), 0.0
        try:
            for block in blocks:
                received_s += block.seconds
                is_ahead = received_s > time.monotonic() - started + _AHEAD_S
                self.is_paced &= not is_ahead
                with self._changed:
                    if is_ahead and self.seconds > _HELD_S:
                        self._changed.wait_for(lambda: not self.seconds or self._is_closed)
                    if self._is_closed:
                        return
                    self._put(block)
                    self._changed.notify_all()
        except Exception as error:
            self._error = error
        finally:
            self.close()

    def _put(self, block: Audio) -> None:
        self._channels, self._rate = block.channels, block.rate
        self._file.seek(4 * block.channels * self._written)
        self._file.write(block.samples.T.astype(np.float32).tobytes())
        self._file.flush()
        self._written += block.length
