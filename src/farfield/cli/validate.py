"""`farfield validate`."""

import sys
from argparse import Namespace

from farfield.errors import warn
from farfield.io.validation import fix, validate


def run(options: Namespace) -> int:
    folder, channels = options.folder, [each - 1 for each in options.channels] or None
    found = validate(folder, allow_pipes=options.allow_pipes, channels=channels)
    if options.fix:
        for problem in found.fixable:
            warn(problem)
        for problem in found.errors if found.unreadable else ():
            print(f"error: {problem}", file=sys.stderr)
        print(f"Kept {len(found.common)} utterances. The earlier tables are in {fix(folder, found)}.")
        found = validate(folder, allow_pipes=options.allow_pipes, channels=channels)
    for note in found.notes:
        warn(note)
    for problem in (*found.errors, *found.fixable):
        print(f"error: {problem}", file=sys.stderr)
    if count := len(found.errors) + len(found.fixable):
        hint = (
            f" --fix repairs {len(found.fixable)}, by keeping the utterances that all tables agree on."
            if found.fixable
            else ""
        )
        print(f"{folder} has {count} problem(s).{hint}", file=sys.stderr)
        return 2
    print(f"{folder}: {len(found.common)} utterances, no problems.")
    return 0
