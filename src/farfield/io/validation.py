"""All problems of a data dir at once, and the repair of those that are safe to repair."""

import itertools
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from farfield.errors import InputError, listing
from farfield.io import atomic, recordings
from farfield.io.datadir import Item, Recording, parse_recording, parse_segment
from farfield.io.text import TableLine, read_lines

_BY_UTTERANCE = ("segments", "utt2spk", "text")
_OPTIONAL = ("utt2pos", "feats.scp", "utt2dur", "utt2num_frames")  # filtered along, but never required
_BY_SPEAKER = ("spk2gender", "cmvn.scp")  # likewise
_BLOCK_S = 60.0


@dataclass
class Findings:
    """`fixable` problems go with `fix`. `notes` are of things that work as they are."""

    errors: list[str] = field(default_factory=list)
    fixable: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    tables: dict[str, dict[str, TableLine]] = field(default_factory=dict)
    common: set[str] = field(default_factory=set)
    unreadable: bool = False

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.errors.append(str(error))


def validate(folder: Path, *, allow_pipes: bool, channels: Sequence[int] | None = None) -> Findings:
    if not (folder / "wav.scp").is_file():
        raise InputError(f"{folder}: this is not a Kaldi data dir, for it has no wav.scp.")
    found = Findings()
    for name in ("wav.scp", *_BY_UTTERANCE, "spk2utt", *_OPTIONAL, *_BY_SPEAKER):
        if (folder / name).exists():
            before = len(found.errors)
            with found.collecting():
                found.tables[name] = _table(folder / name, found)
            found.unreadable |= len(found.errors) > before
    if found.tables.get("wav.scp") == {}:
        found.errors.append(f"{folder / 'wav.scp'}: no recording is listed.")
    elif "wav.scp" in found.tables:
        _check_ids(folder, found)
        _check_audio(folder, found, allow_pipes, channels)
    return found


def _table(path: Path, found: Findings) -> dict[str, TableLine]:
    table: dict[str, TableLine] = {}
    for number, line in read_lines(path):
        key, *rest = line.split(maxsplit=1)
        entry = TableLine("".join(rest), f"{path}:{number}")
        if key not in table:
            table[key] = entry
        elif table[key].value.split() == entry.value.split():
            found.fixable.append(f'{entry.where}: the id "{key}" repeats {table[key].where}.')
        else:
            found.fixable.append(f'{entry.where}: the id "{key}" is already at {table[key].where}, with another value.')
            table[key] = replace(table[key], where="")  # which line is right cannot be known, so both go
    return table


def _check_ids(folder: Path, found: Findings) -> None:
    tables = found.tables
    index = "segments" if "segments" in tables else "wav.scp"
    listed = {
        key: TableLine(speaker, entry.where)
        for speaker, entry in tables.get("spk2utt", {}).items()
        for key in entry.value.split()
    }
    if listed and "utt2spk" not in tables and not (folder / "utt2spk").exists():
        tables["utt2spk"] = listed
    elif listed and {key: each.value for key, each in listed.items()} != {
        key: each.value for key, each in tables.get("utt2spk", {}).items()
    }:
        found.notes.append(f"{folder / 'spk2utt'} does not agree with utt2spk, and is ignored.")
    names = [index, *(name for name in ("utt2spk", "text") if name in tables)]
    for first, second in itertools.permutations(names, 2):
        if index in (first, second) and (missing := [key for key in tables[first] if key not in tables[second]]):
            found.fixable.append(
                f"{tables[first][missing[0]].where}: {folder / second} has no line for {listing(missing)}."
            )
    found.common = set.intersection(*({key for key, entry in tables[name].items() if entry.where} for name in names))
    for entry in tables.get("utt2spk", {}).values():
        if len(entry.value.split()) != 1:
            found.errors.append(f"{entry.where}: a line needs an utterance id and one speaker id.")
    for key, entry in tables.get("segments", {}).items():
        recording = tables["wav.scp"].get((entry.value.split() or [""])[0])
        if recording is None or not recording.where:
            found.common.discard(key)
        if recording is None:
            found.fixable.append(f"{entry.where}: wav.scp has no line for this segment's recording.")
    if "utt2spk" not in tables:
        found.notes.append(f"{folder} has no utt2spk, so each utterance is its own speaker.")


def _check_audio(folder: Path, found: Findings, allow_pipes: bool, channels: Sequence[int] | None) -> None:
    """Every sample is read, since a cut-off FLAC file shows in no header."""
    good: dict[str, Recording] = {}
    forms: dict[str, tuple[int, int]] = {}
    for key, entry in found.tables["wav.scp"].items():
        with found.collecting():
            item = Item(key, key, parse_recording(key, entry, folder, allow_pipes=allow_pipes))
            seconds = recordings.seconds(item)
            for block in range(int(seconds // _BLOCK_S) + 1):
                stretch = replace(item, start=block * _BLOCK_S, end=min((block + 1) * _BLOCK_S, seconds))
                audio = recordings.load(stretch, channels=channels)
            good[key], forms[entry.where] = item.recording, (audio.channels, audio.rate)
            if not seconds:
                found.notes.append(f"{entry.where}: the recording has no samples.")
    for place, what in enumerate(("channel(s)", "Hz")):
        for usual, _ in Counter(form[place] for form in forms.values()).most_common(1):
            odd = [(where, form[place]) for where, form in forms.items() if form[place] != usual]
            found.notes += [f"{where}: {value} {what}, but most recordings have {usual}." for where, value in odd[:5]]
    for key, entry in found.tables.get("segments", {}).items():
        if not entry.value or entry.value.split()[0] in good:
            with found.collecting():
                recording, start, end, channel = parse_segment(entry, good)
                item = Item(key, key, replace(recording, where=entry.where), None, start, end, channel)
                recordings.load(item, channels=channels)


def fix(folder: Path, found: Findings) -> Path:
    """Keep the utterances that all tables have, sorted and in plain UTF-8. Returns the backup's folder."""
    if found.unreadable or not found.common:
        raise InputError(
            f"{folder}: nothing was changed, for "
            + ("a table cannot be read." if found.unreadable else "no utterance would be left.")
        )
    names = (".backup", *(f".backup{number}" for number in range(2, 1000)))
    backup = next(folder / name for name in names if not (folder / name).exists())
    backup.mkdir()
    for name in found.tables:
        if (folder / name).exists():
            shutil.copy2(folder / name, backup / name)
    used = (
        {found.tables["segments"][key].value.split()[0] for key in found.common}
        if "segments" in found.tables
        else found.common
    )
    speakers: dict[str, list[str]] = {}
    for key in sorted(found.common) if "utt2spk" in found.tables else ():
        speakers.setdefault(found.tables["utt2spk"][key].value, []).append(key)
    wanted = {"wav.scp": used} | dict.fromkeys(_BY_SPEAKER, set(speakers) or found.common)
    for name, table in found.tables.items():
        if name != "spk2utt":
            kept = sorted(set(table) & wanted.get(name, found.common))
            values = (table[key].value if name.endswith(".scp") else " ".join(table[key].value.split()) for key in kept)
            atomic.write_lines(
                folder / name, (f"{key} {value}".rstrip() for key, value in zip(kept, values, strict=True))
            )
    if speakers:
        atomic.write_lines(folder / "spk2utt", (" ".join([name, *keys]) for name, keys in sorted(speakers.items())))
    return backup
