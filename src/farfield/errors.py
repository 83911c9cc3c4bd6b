"""How farfield tells users about their input."""

import difflib
import logging
import sys
from collections.abc import Callable, Iterable

_log = logging.getLogger("farfield")
_told: set[str] = set()


class InputError(Exception):
    """Something that the user can mend. The message says where, what, and what to do."""


class UnmetNeedError(InputError):
    """The corpus or the installation lacks what a recipe needs. The target `all` leaves such a recipe out."""


def warn(message: str, *, once: str | None = None) -> None:
    """Report something that does not stop the run. Of warnings with one `once` key, the first is shown."""
    if once is not None:
        if once in _told:
            return
        _told.add(once)
    _log.warning("warning: %s", message)


def silence(once: str) -> None:
    """Leave out the warnings with this key."""
    _told.add(once)


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known name, or all of them."""
    names = sorted(known)
    nearest = difflib.get_close_matches(name, names, n=1, cutoff=0.55)
    return f'Did you mean "{nearest[0]}"?' if nearest else f"Known: {', '.join(names) or 'none'}."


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
        return program() or 0
    except BrokenPipeError:
        sys.stdout = None
        return 141
    except (InputError, OSError, MemoryError) as error:
        print(f"error: {describe(error)}", file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    return 2
