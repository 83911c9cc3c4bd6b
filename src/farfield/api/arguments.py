"""The arguments that transcribing and enhancing share: who speaks, where the microphones are, and the cores."""

import contextlib
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from farfield.api.inputs import Recordings
from farfield.arrays import Floats
from farfield.chain.entry import MEETING_SLOTS, Link, System, finds_turns, meeting_links, needs_of, separates
from farfield.errors import InputError
from farfield.pipeline.reading import AudioReader
from farfield.registry import STEPS
from farfield.runtime import usable_cores
from farfield.settings.geometry_file import geometry_fault

Speakers = int | Literal["auto"] | None
"""How many talkers a meeting has, or "auto" to count them. None is no meeting."""


def require_speakers(speakers: Speakers) -> None:
    if speakers not in (None, "auto") and not (isinstance(speakers, int) and speakers >= 1):
        raise InputError(f'speakers: give "auto" or the number of talkers, and not {speakers!r}.')


def with_meeting_steps(system: System, speakers: Speakers, recordings: Recordings) -> System:
    """The system, after those steps for meetings that `speakers` or an RTTM ask for and that it does not name."""
    require_speakers(speakers)
    if recordings.rttm and (speakers or finds_turns(system)):
        raise InputError("--rttm says who spoke when, so the step diarize has nothing to do. Leave one of them out.")
    by_slot = {link.entry.slot: link for link in meeting_links(system)}
    if speakers:
        link = by_slot.get("turns") or Link("diarize", STEPS["diarize"])
        count = {} if speakers == "auto" else {"speakers": str(speakers)}
        by_slot["turns"] = replace(link, options=link.options | count)
    if speakers or recordings.rttm:
        by_slot.setdefault("separation", Link("gss", STEPS["gss"]))
    links = tuple(by_slot[slot] for slot in MEETING_SLOTS if slot in by_slot)
    if separates(links) and not finds_turns(links) and not recordings.rttm:
        _require_turns(links[0].name, recordings)
    return links + system[len(meeting_links(system)) :]


def _require_turns(step: str, recordings: Recordings) -> None:
    items = recordings.items
    if not any(item.is_segment for item in items):
        raise InputError(
            f"{step} needs to know who speaks when. Give --speakers auto, --rttm, or a data dir's segments."
        )
    if len(items) > 1 and all(item.speaker == item.key for item in items):
        raise InputError(f"{items[0].segment_at}: {step} needs the speakers of these segments. Give them in utt2spk.")


def reader_of(recordings: Recordings, system: System, geometry: ArrayLike | None) -> AudioReader:
    """The reader that a pipeline of this system takes the recordings from."""
    points = geometry_for(system, geometry)
    return AudioReader(None, recordings.channels, (), recordings.folders, points, recordings.fail)


def geometry_for(system: System, geometry: ArrayLike | None) -> Floats | None:
    """The checked positions (channels, 3), if the system needs them."""
    points = None
    if "geometry" in needs_of(system):
        with contextlib.suppress(TypeError, ValueError):
            points = np.array(geometry, float)
        if points is None or points.ndim != 2 or points.shape[1] != 3 or not np.isfinite(points).all():
            raise InputError(
                "This system needs `geometry`: x, y and z in metres for each microphone. "
                "A command takes it as --geometry FILE."
            )
        if fault := geometry_fault(points.tolist()):
            raise InputError(f"geometry: {fault}")
    return points


def core_count(cores: int | None) -> int:
    if cores is not None and not (isinstance(cores, int) and cores >= 1):
        raise InputError(f"cores: give a whole number from 1 up, and not {cores!r}.")
    return cores or usable_cores()
