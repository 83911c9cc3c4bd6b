"""Lhotse's manifests: recordings with supervisions, or cuts that hold both. Lhotse itself is not needed."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from farfield.errors import InputError, warn
from farfield.io.datadir import Recording
from farfield.io.pipes import command_in
from farfield.io.scp import find_file
from farfield.io.segments import Segment
from farfield.io.text import TableLine, read_json, read_lines

SUFFIXES = (".jsonl", ".jsonl.gz", ".json", ".json.gz")
_Entry = Mapping[str, Any]


def read_manifests(paths: Sequence[Path], *, allow_pipes: bool) -> tuple[dict[str, Recording], list[Segment]]:
    """The recordings by their ids, and the supervisions as segments. Each manifest's content says what it is."""
    recordings: dict[str, Recording] = {}
    segments: dict[tuple[str, str], Segment] = {}  # cuts that overlap may hold the same supervision
    for path in paths:
        for where, entry in _entries(path):
            try:
                described, supervisions, offset_s = _parts(entry, where)
                if described is not None:
                    recording = _recording(described, where, path.parent, allow_pipes)
                    if recordings.setdefault(recording.key, recording).files != recording.files:
                        raise InputError(
                            f'{where}: "{recording.key}" has other files at {recordings[recording.key].where}.'
                        )
                for supervision in supervisions:
                    segment = _segment(supervision, offset_s, where)
                    segments[segment.recording, str(supervision["id"])] = segment
            except (KeyError, TypeError, ValueError, AttributeError) as error:
                cause = f"it lacks the key {error}" if isinstance(error, KeyError) else str(error)
                raise InputError(f"{where}: this is no recording, supervision or cut of Lhotse's: {cause}.") from None
    return recordings, list(segments.values())


def _entries(path: Path) -> Iterator[tuple[str, _Entry]]:
    if ".jsonl" not in path.suffixes:
        content = read_json(path)
        entries = content if isinstance(content, list) else [content]
        yield from ((f"{path}: entry {number}", entry) for number, entry in enumerate(entries, 1))
        return
    for number, line in read_lines(path):
        try:
            yield f"{path}:{number}", json.loads(line)
        except json.JSONDecodeError as error:
            raise InputError(f"{path}:{number}: this is not valid JSON: {error.msg}.") from None


def _parts(entry: _Entry, where: str) -> tuple[_Entry | None, Sequence[_Entry], float]:
    """An entry's recording, its supervisions, and the time from which theirs count."""
    if "sources" in entry:
        return entry, (), 0.0
    if "tracks" in entry or entry.get("type") == "PaddingCut":
        raise InputError(f"{where}: a mixed or padded cut has no audio of its own. Store it with cuts.save_audios().")
    if "supervisions" in entry or "recording" in entry:
        return entry["recording"], entry.get("supervisions", ()), float(entry["start"])
    return None, [entry], 0.0


def _recording(entry: _Entry, where: str, folder: Path, allow_pipes: bool) -> Recording:
    key = _as_id(entry["id"])
    if entry.get("transforms"):
        raise InputError(
            f"{where}: {key} is changed as it is read, such as in speed. Store it with cuts.save_audios()."
        )
    sources = sorted(entry["sources"], key=lambda source: min(source["channels"]))
    if [source["type"] for source in sources] == ["command"]:
        command = command_in(TableLine(f"{sources[0]['source']} |", where), allow_pipes=allow_pipes)
        return Recording(key, where, command=command)
    files = []
    for source in sources:
        if source["type"] != "file":
            raise InputError(f'{where}: {key} has a source of the type "{source["type"]}", but only files can be read.')
        path = find_file(source["source"], folder, where)
        if path is None:
            raise InputError(f'{where}: "{source["source"]}" is in neither the current folder nor {folder}.')
        files.append(path.absolute())
    return Recording(key, where, tuple(files))


def _segment(supervision: _Entry, offset_s: float, where: str) -> Segment:
    start = round(offset_s + float(supervision["start"]), 4)
    end = round(start + float(supervision["duration"]), 4)
    if not 0 <= start <= end < float("inf"):
        raise InputError(f"{where}: a supervision cannot run from {start:g} s to {end:g} s.")
    recording, text = _as_id(supervision["recording_id"]), supervision.get("text")
    segment = Segment(recording, start, end, recording, None if text is None else tuple(text.split()), where)
    if supervision.get("speaker") is None:
        warn(f"{where}: a supervision with no speaker gets its recording's id as one.", once="no speaker")
        return segment
    return replace(segment, speaker=_as_id(supervision["speaker"]))


def _as_id(name: object) -> str:
    """Kaldi's ids have no spaces."""
    return "_".join(str(name).split()) or "_"
