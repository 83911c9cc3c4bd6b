"""From the flags that several commands share to arguments of the API."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from farfield.api.inputs import Recordings
from farfield.errors import InputError, listing
from farfield.io.datadir import items_of_files
from farfield.settings.geometry_file import read_geometry
from farfield.settings.overrides import read_overrides
from farfield.settings.parsing import Section


def recordings_of(paths: Sequence[Path], options: Namespace) -> Recordings:
    """A command carries on past audio that it cannot read. With --mics, the paths are one recording."""
    inputs = [list(paths)] if getattr(options, "mics", False) else paths
    rttm = getattr(options, "rttm", None)
    picks: dict[str, Any] = {"channels": options.channels, "audio_track": getattr(options, "audio_track", None)}
    return Recordings(*inputs, **picks, rttm=rttm, allow_pipes=options.allow_pipes, keep_going=True)


def overrides_of(options: Namespace) -> Section:
    for assignment in options.set:
        if not assignment.startswith(("steps.", "models.")):
            raise InputError(
                f"--set {assignment}: only steps.* and models.* count here. Give a step's options as "
                "NAME@option=value, and the search's in the model's graph/decode.conf."
            )
    return read_overrides(options.config, options.set)


def shared_arguments(options: Namespace) -> dict[str, Any]:
    """Those that both `Transcriber` and `Enhancer` take."""
    return {
        "geometry": read_geometry(options.geometry) if options.geometry else None,
        "cores": options.cores,
        "settings": overrides_of(options),
        "feature_config": options.feature_config,
        "graph": options.graph,
        "voice": _samples_by_name(options.voice) or None,
    }


def _samples_by_name(paths: Sequence[Path]) -> dict[str, Path]:
    samples: dict[str, Path] = {}
    for path in paths:
        name = items_of_files([path])[0].key
        if samples.setdefault(name, path) != path:
            raise InputError(f"{path}: a sample's name is its person's, and {samples[name]} has it too. Rename one.")
    return samples


def exit_status_after(recordings: Recordings, failure: str = "read") -> int:
    """0 if every utterance was done. Otherwise it is 2, and the others are named."""
    if not recordings.failed:
        return 0
    count, names = f"{len(recordings.failed)} of {len(recordings.items)}", listing(sorted(recordings.failed))
    print(f"error: {count} utterances could not be {failure}, and are left out: {names}.", file=sys.stderr)
    return 2
