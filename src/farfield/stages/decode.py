"""The stage `decode`: a system's hypotheses, what it learnt, and what it cost."""

import gzip
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field, replace
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from farfield import clock
from farfield.chain.entry import System, needs_of
from farfield.chain.run import Chain, Memo
from farfield.chain.system import sweep_points
from farfield.chain.utterance import PARAMETERS_FILE, Parameters, SpeakerBatch, Utterance, prefixed
from farfield.enhance.channels import first_channel
from farfield.errors import InputError, listing, warn
from farfield.io import atomic
from farfield.io.archive import write_ark
from farfield.io.audio import write_audio
from farfield.io.datadir import Item, by_speaker, stored_item
from farfield.io.scratch_arrays import ScratchArrays
from farfield.io.settings import parse
from farfield.io.stamp import USED
from farfield.io.text import read_table, read_transcripts
from farfield.recognisers.registry import TRAINED
from farfield.stages.front_end import parse_job
from farfield.stages.models import load_guides, load_recogniser
from farfield.stages.reading import AudioReader, Piece
from farfield.stages.source import AudioSource


@dataclass
class _Cost:
    """One speaker's line of `spk2seconds`. `search_s` is the part of `cpu_s` that the last search took."""

    cpu_s: float = 0.0
    search_s: float = 0.0
    audio_s: float = 0.0
    enrolment_s: float = 0.0


@dataclass(eq=False)
class _Point:
    """One point of a sweep, or the whole of a system that is none, with its results so far."""

    folder: Path
    chain: Chain
    words: dict[str, list[str]] = field(default_factory=dict)
    unfinished: set[str] = field(default_factory=set)
    parameter_names: dict[str, None] = field(default_factory=dict)  # their values wait on disk
    lattices: dict[str, None] | None = None  # the ids of those that wait on disk, if any are wanted
    costs: dict[str, _Cost] = field(default_factory=dict)


def decode(
    folder: Path,
    source: dict[str, Any],
    system: list[Any],
    model: str,
    prepared: dict[str, str],
    keep_audio: bool,
    kind: str = TRAINED,
    guides: dict[str, Any] | None = None,
    split: str | None = None,
    enrolment: dict[str, Any] | None = None,
    lattices: bool = False,
) -> None:
    """Run a system over a set, and write `text`, `failed`, `spk2seconds` and what its steps learnt.

    A sweep writes them into a subfolder for each point, and `points` lists those. `model`, `kind` and
    `prepared` say what is scored, and `guides` what steers. `split` is the folder of a task, which says which
    utterances are scored and which are enrolment speech; `enrolment` is the source of that speech. With
    `keep_audio`, audio that steps have fitted here is written to `wav/`. With `lattices`, those go to `lat.1.gz`.
    """
    audio_source, links = parse_job(source, system)
    recogniser, guide_models = load_recogniser(model, kind, prepared), load_guides(guides)
    items = audio_source.items()
    if "transcript" not in needs_of(links):  # only an oracle asks for it
        items = [replace(item, words=None) for item in items]
    if not items and audio_source.shard[1] == 1:
        raise InputError(f"{audio_source.data} has no utterances. Does the corpus lack this set?")
    if split:
        scored = read_table(Path(split, "scored"))
        items = [item for item in items if item.key in scored]
    enrolment_items: dict[str, list[Item]] = {}
    enrolment_reader = AudioReader(None)
    if split and enrolment:
        enrolment_source = parse(AudioSource, enrolment)
        enrolment_items = _enrolment_items(Path(split), enrolment_source)
        enrolment_reader = AudioReader.of(enrolment_source, needs_of(links))
    points = [
        _Point(folder / setting, Chain(point_system, recogniser, guide_models), lattices={} if lattices else None)
        for setting, point_system in sweep_points(links).items()
        if not setting or _has_enough_enrolment(point_system, enrolment_items)
    ]
    for point in points:
        USED.update(point.chain.options("" if point.folder == folder else f"{point.folder.name}/"))
    fits_audio = any(link.entry.slot == "audio" and link.entry.scope != "none" for link in links)
    scratch = ScratchArrays(folder)
    for number, (speaker, pieces) in enumerate(AudioReader.of(audio_source, needs_of(links)).batches(items)):
        spoken = [piece for piece in pieces if piece.speech]
        speech = [enrolment_reader.whole(item, words=True) for item in enrolment_items.get(speaker, ())]
        batch, memo = SpeakerBatch(speaker, [piece.utterance for piece in spoken], speech), Memo()
        if number == 0:
            recogniser.warm_up(batch.utterances)
        for point in points:
            for piece in pieces:
                point.words.setdefault(piece.item.key, [])
            outputs, parameters = _decode_batch(point, batch, spoken, memo, scratch)
            for name, values in prefixed(speaker, parameters).items():
                scratch[point.folder, name] = [values]
                point.parameter_names[name] = None
            if keep_audio and fits_audio and len(points) == 1:
                _write_outputs(folder, spoken, outputs)
    for point in points:
        _write_point(point, len(items), scratch)
    atomic.write_lines(folder / "points", (str(point.folder.relative_to(folder)) for point in points))


def _enrolment_items(split: Path, source: AudioSource) -> dict[str, list[Item]]:
    """Each speaker's enrolment utterances, with their transcripts."""
    known = {item.key: item for item in source.items()}
    return by_speaker(replace(known[key], words=words) for key, words in read_transcripts(split / "enrolment").items())


def _has_enough_enrolment(system: System, enrolment_items: dict[str, list[Item]]) -> bool:
    """Whether most speakers have as many enrolment utterances as a point of a sweep asks for."""
    wanted = [float(link.options.get("utterances", 0)) for link in system if link.entry.scope == "enrolment"]
    return not wanted or max(wanted) <= median(map(len, enrolment_items.values() or [[]]))


def _decode_batch(
    point: _Point, batch: SpeakerBatch, pieces: Sequence[Piece], memo: Memo, scratch: ScratchArrays
) -> tuple[list[Utterance], Parameters]:
    """Add a batch's words and costs to a point. The result is its audio after the steps, and what they learnt."""
    chain, cost = point.chain, point.costs.setdefault(batch.speaker, _Cost())
    parts = chain.parts(batch)
    transcripts, outputs, learnt = [], [], Parameters()
    for part in parts:
        started = clock.cpu_s()
        state = chain.fit(part, memo if len(parts) == 1 else None)
        if state.recogniser and not chain.is_causal:
            state.recogniser.prepare_search(state.utterances)
        search_started = clock.cpu_s()
        part_transcripts, learnt = chain.transcribe(state, timed=point.lattices is not None)
        cost.cpu_s += clock.cpu_s() - started
        cost.search_s += clock.cpu_s() - search_started
        cost.enrolment_s = state.enrolment_s
        transcripts += part_transcripts
        outputs += state.utterances
    cost.audio_s += sum(utterance.audio.seconds for utterance in batch.utterances)
    for piece, transcript in zip(pieces, transcripts, strict=True):
        point.words[piece.item.key] += transcript.texts
        if not transcript.complete:
            point.unfinished.add(piece.item.key)
        if point.lattices is not None and transcript.alternatives:
            entry = transcript.alternatives.lattice.entry(piece.utterance.key)
            scratch[point.folder, "lattice", piece.utterance.key] = [np.frombuffer(entry.encode(), np.uint8)]
            point.lattices[piece.utterance.key] = None
    return outputs, learnt


def _write_outputs(folder: Path, pieces: Sequence[Piece], outputs: Sequence[Utterance]) -> None:
    for piece, utterance in zip(pieces, outputs, strict=True):
        path = stored_item(replace(piece.item, key=utterance.key), folder).recording.files[0]
        write_audio(path, first_channel(utterance.audio), floats=True)


def _write_point(point: _Point, utterance_count: int, scratch: ScratchArrays) -> None:
    folder = point.folder
    atomic.write_lines(folder / "text", (" ".join([key, *words]) for key, words in sorted(point.words.items())))
    atomic.write_lines(folder / "failed", sorted(point.unfinished))
    cost_lines = (
        " ".join([speaker, *(f"{seconds:.4f}" for seconds in astuple(cost))])
        for speaker, cost in sorted(point.costs.items())
    )
    atomic.write_lines(folder / "spk2seconds", cost_lines)
    if point.parameter_names:
        write_ark(folder / PARAMETERS_FILE, ((name, scratch[folder, name][0]) for name in point.parameter_names))
    if point.lattices is not None:
        with atomic.writing(folder / "lat.1.gz") as file, gzip.GzipFile("", "wb", 3, file, mtime=0) as archive:
            archive.writelines(scratch[folder, "lattice", key][0].tobytes() for key in sorted(point.lattices))
        if not point.lattices and point.words:
            warn(f"{folder}: this system's search makes no lattices, so lat.1.gz is empty.")
    if point.unfinished:
        warn(
            f"{folder}: {len(point.unfinished)} of {utterance_count} utterances reached no end of the graph, and are "
            f"scored as far as they got: {listing(sorted(point.unfinished), 3)}."
        )
