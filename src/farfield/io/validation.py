"""All problems of a data dir at once, and the repair of those that are safe to repair."""

import itertools
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import mode

from farfield.errors import InputError, listing
from farfield.io import atomic, recordings
from farfield.io.datadir import Item, Recording, invert_spk2utt, parse_recording, parse_segment
from farfield.io.text import TableLine, read_lines

_BY_UTTERANCE = ("segments", "utt2spk", "text")
_OPTIONAL = ("utt2pos", "feats.scp", "utt2dur", "utt2num_frames")  # filtered along, but never required
_BY_SPEAKER = ("spk2gender", "cmvn.scp")  # likewise
_BLOCK_S = 60.0


@dataclass
class Findings:
    """What `validate` learnt about a data dir.

    `errors` need the user, `fixable` problems go away with `fix`, and `notes` are on things that work as they are.
    `tables` has the files by name, `common` the utterances that they agree on, and `unreadable` says that one of
    them could not be read.
    """

    errors: list[str] = field(default_factory=list)
    fixable: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    tables: dict[str, dict[str, TableLine]] = field(default_factory=dict)
    common: set[str] = field(default_factory=set)
    unreadable: bool = False

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Record an `InputError` of the block among `errors`, and go on after the block."""
        try:
            yield
        except InputError as error:
            self.errors.append(str(error))


def validate(folder: Path, *, allow_pipes: bool, channels: Sequence[int] | None = None) -> Findings:
    """Check a data dir's tables and all its audio, or only `channels`, which count from 0."""
    if not (folder / "wav.scp").is_file():
        raise InputError(f"{folder}: this is not a Kaldi data dir, for it has no wav.scp.")
    findings = Findings()
    for name in ("wav.scp", *_BY_UTTERANCE, "spk2utt", *_OPTIONAL, *_BY_SPEAKER):
        if (folder / name).exists():
            errors_before = len(findings.errors)
            with findings.collecting():
                findings.tables[name] = _read_table(folder / name, findings)
            findings.unreadable |= len(findings.errors) > errors_before
    if findings.tables.get("wav.scp") == {}:
        findings.errors.append(f"{folder / 'wav.scp'}: no recording is listed.")
    elif "wav.scp" in findings.tables:
        _check_spk2utt(folder, findings)
        _check_ids(folder, findings)
        readable = _check_recordings(folder, findings, allow_pipes, channels)
        _check_segments(readable, findings, channels)
    return findings


def _read_table(path: Path, findings: Findings) -> dict[str, TableLine]:
    """A Kaldi table in which ids may repeat. An id with conflicting lines gets an empty `where`."""
    table: dict[str, TableLine] = {}
    for number, line in read_lines(path):
        key, *rest = line.split(maxsplit=1)
        entry = TableLine("".join(rest), f"{path}:{number}")
        if key not in table:
            table[key] = entry
        elif table[key].value.split() == entry.value.split():
            findings.fixable.append(f'{entry.where}: the id "{key}" repeats {table[key].where}.')
        else:
            findings.fixable.append(
                f'{entry.where}: the id "{key}" is already at {table[key].where}, with another value.'
            )
            table[key] = replace(table[key], where="")  # which line is right cannot be known, so both go
    return table


def _check_spk2utt(folder: Path, findings: Findings) -> None:
    """Let `spk2utt` stand in for a missing `utt2spk`, or note that the two disagree."""

    def speakers(utt2spk: dict[str, TableLine]) -> dict[str, str]:
        return {key: entry.value for key, entry in utt2spk.items()}

    tables = findings.tables
    inverted = invert_spk2utt(tables.get("spk2utt", {}))
    if not inverted:
        return
    if "utt2spk" not in tables and not (folder / "utt2spk").exists():
        tables["utt2spk"] = inverted
    elif speakers(inverted) != speakers(tables.get("utt2spk", {})):
        findings.notes.append(f"{folder / 'spk2utt'} does not agree with utt2spk, and is ignored.")


def _unambiguous_ids(table: dict[str, TableLine]) -> set[str]:
    return {key for key, entry in table.items() if entry.where}


def _check_ids(folder: Path, findings: Findings) -> None:
    """Report the ids that one table has and another lacks, and set `findings.common`."""
    tables = findings.tables
    index = "segments" if "segments" in tables else "wav.scp"
    names = [index, *(name for name in ("utt2spk", "text") if name in tables)]
    for first, second in itertools.permutations(names, 2):
        if index not in (first, second):
            continue
        missing = [key for key in tables[first] if key not in tables[second]]
        if missing:
            where = tables[first][missing[0]].where
            findings.fixable.append(f"{where}: {folder / second} has no line for {listing(missing)}.")
    findings.common = set.intersection(*(_unambiguous_ids(tables[name]) for name in names))
    for entry in tables.get("utt2spk", {}).values():
        if len(entry.value.split()) != 1:
            findings.errors.append(f"{entry.where}: a line needs an utterance id and one speaker id.")
    for key, entry in tables.get("segments", {}).items():
        recording = tables["wav.scp"].get(_recording_id(entry))
        if recording is None or not recording.where:
            findings.common.discard(key)
        if recording is None:
            findings.fixable.append(f"{entry.where}: wav.scp has no line for this segment's recording.")
    if "utt2spk" not in tables:
        findings.notes.append(f"{folder} has no utt2spk, so each utterance is its own speaker.")


def _recording_id(segment: TableLine) -> str:
    """The recording that a line of `segments` names, or "" if it names none."""
    return next(iter(segment.value.split()), "")


def _check_recordings(
    folder: Path, findings: Findings, allow_pipes: bool, channels: Sequence[int] | None
) -> dict[str, Recording]:
    """The recordings that can be read. Every sample is read, since a cut-off FLAC file shows in no header."""
    readable: dict[str, Recording] = {}
    channel_counts: dict[str, int] = {}
    rates: dict[str, int] = {}
    for key, entry in findings.tables["wav.scp"].items():
        with findings.collecting():
            item = Item(key, key, parse_recording(key, entry, folder, allow_pipes=allow_pipes))
            seconds = recordings.seconds(item)
            for block in range(int(seconds // _BLOCK_S) + 1):
                stretch = replace(item, start=block * _BLOCK_S, end=min((block + 1) * _BLOCK_S, seconds))
                audio = recordings.load(stretch, channels=channels)
            readable[key] = item.recording
            channel_counts[entry.where] = audio.channels
            rates[entry.where] = audio.rate
            if not seconds:
                findings.notes.append(f"{entry.where}: the recording has no samples.")
    findings.notes += _outlier_notes(channel_counts, "channel(s)")
    findings.notes += _outlier_notes(rates, "Hz")
    return readable


def _outlier_notes(value_by_line: dict[str, int], unit: str) -> list[str]:
    """Notes on the first few recordings whose value is not the commonest."""
    if not value_by_line:
        return []
    usual = mode(value_by_line.values())
    outliers = [(where, value) for where, value in value_by_line.items() if value != usual]
    return [f"{where}: {value} {unit}, but most recordings have {usual}." for where, value in outliers[:5]]


def _check_segments(readable: dict[str, Recording], findings: Findings, channels: Sequence[int] | None) -> None:
    """Load each segment, except those whose recording has been reported already."""
    for key, entry in findings.tables.get("segments", {}).items():
        if not entry.value or _recording_id(entry) in readable:
            with findings.collecting():
                recording, start, end, channel = parse_segment(entry, readable)
                item = Item(key, key, recording, start=start, end=end, channel=channel, segment_at=entry.where)
                recordings.load(item, channels=channels)


def fix(folder: Path, findings: Findings) -> Path:
    """Keep the utterances that all tables have, sorted and in plain UTF-8. Returns the backup's folder."""
    if findings.unreadable:
        raise InputError(f"{folder}: nothing was changed, for a table cannot be read.")
    if not findings.common:
        raise InputError(f"{folder}: nothing was changed, for no utterance would be left.")
    tables, utterances = findings.tables, findings.common
    backup = _back_up(folder, list(tables))

    spk2utt: dict[str, list[str]] = {}
    if "utt2spk" in tables:
        for key in sorted(utterances):
            spk2utt.setdefault(tables["utt2spk"][key].value, []).append(key)
    for name, table in tables.items():
        if name == "spk2utt":
            continue
        if name == "wav.scp" and "segments" in tables:
            kept = {_recording_id(tables["segments"][key]) for key in utterances}
        elif name in _BY_SPEAKER and spk2utt:
            kept = set(spk2utt)
        else:
            kept = utterances
        _write_table(folder / name, table, kept)
    if spk2utt:
        lines = [" ".join([speaker, *keys]) for speaker, keys in sorted(spk2utt.items())]
        atomic.write_lines(folder / "spk2utt", lines)
    return backup


def _back_up(folder: Path, table_names: Sequence[str]) -> Path:
    """Copy the tables to the first free one of `.backup`, `.backup2`, ..., and return it."""
    names = (".backup", *(f".backup{number}" for number in range(2, 1000)))
    backup = next(folder / name for name in names if not (folder / name).exists())
    backup.mkdir()
    for name in table_names:
        if (folder / name).exists():
            shutil.copy2(folder / name, backup / name)
    return backup


def _write_table(path: Path, table: dict[str, TableLine], kept: set[str]) -> None:
    """Write the lines whose ids are `kept`. Only an scp file keeps its spacing, which may be part of a file name."""
    lines = []
    for key in sorted(table.keys() & kept):
        value = table[key].value
        if path.suffix != ".scp":
            value = " ".join(value.split())
        lines.append(f"{key} {value}".rstrip())
    atomic.write_lines(path, lines)
