"""How farfield tells users about their input."""

import difflib
import logging
import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, Token

_log = logging.getLogger("farfield")
_TOLD: ContextVar[set[str] | None] = ContextVar("told", default=None)  # the `once` keys of this run's warnings
_MUTED: ContextVar[frozenset[str]] = ContextVar("muted", default=frozenset())


class InputError(Exception):
    """Something that the user can mend. The message says where, what, and what to do."""


class UnmetNeedError(InputError):
    """The corpus or the installation lacks what a recipe needs. The target `all` leaves such a recipe out."""


class Terminated(KeyboardInterrupt):
    """SIGTERM, which ends a command as Ctrl-C does."""


def warn(message: str, *, once: str | None = None) -> None:
    """Report something that does not stop the run. Of a run's warnings with one `once` key, the first is shown."""
    told = _TOLD.get()
    if once in _MUTED.get():
        return
    if once is not None and told is not None:
        if once in told:
            return
        told.add(once)
    _log.warning("warning: %s", message)


def start_run() -> Token[set[str] | None]:
    """Make the rest of this context `one_run`."""
    told = _TOLD.get()
    return _TOLD.set(set() if told is None else told)


@contextmanager
def one_run() -> Iterator[None]:
    """A command, a job or a call of the API, which gets all of its own warnings. Within another, it is part of that."""
    token = start_run()
    try:
        yield
    finally:
        _TOLD.reset(token)


@contextmanager
def muted(keys: Collection[str]) -> Iterator[None]:
    """Meanwhile, leave out the warnings with these `once` keys."""
    token = _MUTED.set(_MUTED.get().union(keys))
    try:
        yield
    finally:
        _MUTED.reset(token)


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known name, or all of them."""
    names = sorted(known)
    nearest = difflib.get_close_matches(name, names, n=1, cutoff=0.55)
    return f'Did you mean "{nearest[0]}"?' if nearest else f"Known: {', '.join(names) or 'none'}."


def size_text(count: float) -> str:
    """So many bytes, for a message."""
    return f"{count / 1e6:.0f} MB" if count < 1e9 else f"{count / 1e9:.1f} GB"


def listing(names: Iterable[str], limit: int = 8) -> str:
    """The first few names, and how many more there are."""
    items = list(names)
    more = f" and {len(items) - limit} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + more


def describe(error: Exception) -> str:
    if isinstance(error, OSError):
        return (f"{error.filename}: " if error.filename else "") + (error.strerror or str(error))
    return "The memory ran out. Try fewer --cores, or fewer channels." if isinstance(error, MemoryError) else str(error)


def exit_status(program: Callable[[], int | None]) -> int:
    """Run a program, turning bad input and file faults into a message and status 2."""
    try:
        with one_run():
            return program() or 0
    except BrokenPipeError:
        sys.stdout = None
        return 141
    except (InputError, OSError, MemoryError) as error:
        print(f"error: {describe(error)}", file=sys.stderr)
    except KeyboardInterrupt as stop:
        return 143 if isinstance(stop, Terminated) else 130
    return 2
