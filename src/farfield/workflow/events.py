"""How jobs, here or on a cluster, tell `farfield run` what they do: one line of JSON each in a shared file."""

import contextlib
import json
import sys
import threading
from collections.abc import Iterator
from typing import TextIO

from farfield.workflow.layout import STATE

EVENTS = STATE / "events.jsonl"


def tell(kind: str, job: str, text: str = "") -> None:
    with contextlib.suppress(OSError), EVENTS.open("a", encoding="utf-8") as file:
        file.write(json.dumps([kind, job, text]) + "\n")


class Progress:
    def __init__(self, total: int) -> None:
        self.total, self.screen, self.done = total, sys.stderr, 0
        self.failures: list[tuple[str, str]] = []
        self._warned: set[str] = set()

    @contextlib.contextmanager
    def following(self, screen: TextIO) -> Iterator[None]:
        self.screen = screen
        EVENTS.write_bytes(b"")
        finished = threading.Event()
        thread = threading.Thread(target=self._follow, args=(finished,), daemon=True)
        thread.start()
        try:
            yield
        finally:
            finished.set()
            thread.join()

    def _follow(self, finished: threading.Event) -> None:
        offset, last = 0, False
        while not last:
            last = finished.wait(0.2)
            with contextlib.suppress(OSError), EVENTS.open("rb") as file:
                file.seek(offset)
                lines = file.read().split(b"\n")[:-1]
                offset += sum(len(line) + 1 for line in lines)
                for line in lines:
                    with contextlib.suppress(ValueError):
                        self._show(*json.loads(line))

    def _show(self, kind: str, job: str, text: str) -> None:
        if kind in ("error", "crash"):
            self.failures.append((kind, text))
        elif kind == "done":
            self.done += 1
            print(f"[{self.done}/{self.total}] {job} ({text})", file=self.screen, flush=True)
        elif kind == "progress":
            print(f"    {job}: {text}", file=self.screen, flush=True)
        elif text not in self._warned:
            self._warned.add(text)
            print(text, file=self.screen, flush=True)
