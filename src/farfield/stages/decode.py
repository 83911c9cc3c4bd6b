"""The stage `decode`: a system's hypotheses, what it learnt, and what it cost. A sweep gets a folder a point."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import median
from typing import Any

from farfield import clock
from farfield.chain.entry import System
from farfield.chain.recogniser import HmmRecogniser
from farfield.chain.run import Chain, Memo
from farfield.chain.system import sweep_points
from farfield.chain.utterance import Parameters, SpeakerBatch, Utterance, prefixed
from farfield.enhance.channels import first_channel
from farfield.errors import listing, warn
from farfield.hmm.model_dir import load_model
from farfield.io import atomic
from farfield.io.archive import read_ark, write_ark
from farfield.io.audio import write_audio
from farfield.io.datadir import Item, by_speaker, stored_item
from farfield.io.scratch_arrays import ScratchArrays
from farfield.io.settings import parse
from farfield.io.text import read_table, read_transcripts
from farfield.stages.features import scratch_folder
from farfield.stages.prepare import PARAMETERS
from farfield.stages.source import AudioSource, Piece, parse_job


@dataclass(eq=False)
class _Point:
    folder: Path
    chain: Chain
    words: dict[str, list[str]] = field(default_factory=dict)
    failed: set[str] = field(default_factory=set)
    learnt: dict[str, None] = field(default_factory=dict)
    usage: dict[str, list[float]] = field(default_factory=dict)  # by speaker: CPU, search CPU, audio, enrolment


def decode(
    folder: Path,
    source: dict[str, Any],
    system: list[Any],
    model: str,
    prepared: dict[str, str],
    keep_audio: bool,
    split: str | None = None,
    enrolment: dict[str, Any] | None = None,
) -> None:
    origin, links = parse_job(source, system)
    loaded, scratch = load_model(Path(model)), ScratchArrays(scratch_folder(folder))
    learnt = {name: dict(read_ark(Path(each, PARAMETERS))) for name, each in prepared.items()}
    items = [replace(item, words=None) for item in origin.items()]
    enrolling: dict[str, list[Item]] = {}
    if split:
        scored = read_table(Path(split, "scored"))
        items = [item for item in items if item.key in scored]
    if split and enrolment:
        enrolling = _enrolment_items(Path(split), parse(AudioSource, enrolment))
    points = [
        _Point(folder / setting, Chain(each, loaded, learnt))
        for setting, each in sweep_points(links).items()
        if not setting or _reachable(each, enrolling)
    ]
    needs = {need for link in links for need in link.entry.needs}
    enrolment_reader = parse(AudioSource, enrolment).reader(needs) if enrolment else None
    keep_audio = (
        keep_audio
        and len(points) == 1
        and any(link.entry.scope != "none" for link in links if link.entry.slot == "audio")
    )
    for number, (speaker, pieces) in enumerate(origin.reader(needs).batches(items)):
        spoken = [piece for piece in pieces if piece.speech]
        given = (
            [enrolment_reader.whole(item, words=True) for item in enrolling.get(speaker, ())]
            if enrolment_reader
            else []
        )
        batch, memo = SpeakerBatch(speaker, [piece.utterance for piece in spoken], given), Memo()
        for point in points:
            point.words |= {piece.item.key: [] for piece in pieces if piece.item.key not in point.words}
            if number == 0 and point is points[0]:
                _warm_up(point.chain, batch)
            heard, parameters = _decode_session(point, batch, spoken, memo)
            for name, values in prefixed(speaker, parameters).items():
                scratch[point.folder, name], point.learnt[name] = [values], None
            for piece, utterance in zip(spoken, heard if keep_audio else (), strict=False):
                write_audio(
                    stored_item(replace(piece.item, key=utterance.key), folder).recording.files[0],
                    first_channel(utterance.audio),
                    floats=True,
                )
    for point in points:
        _write(point, items, scratch)
    atomic.write_lines(folder / "points", (str(point.folder.relative_to(folder)) for point in points))


def _enrolment_items(split: Path, source: AudioSource) -> dict[str, list[Item]]:
    known = {item.key: item for item in source.items()}
    return by_speaker(replace(known[key], words=words) for key, words in read_transcripts(split / "enrolment").items())


def _reachable(system: System, enrolling: dict[str, list[Item]]) -> bool:
    """Whether most speakers have as many enrolment utterances as a point of a sweep asks for."""
    wanted = [float(link.options.get("utterances", 0)) for link in system if link.entry.scope == "enrolment"]
    return not wanted or max(wanted) <= median(map(len, enrolling.values() or [[]]))


def _warm_up(chain: Chain, batch: SpeakerBatch) -> None:
    """What a model computes once, at its first use, is no cost of the system."""
    if chain.model is not None:
        HmmRecogniser.of(chain.model).decode(batch.utterances[:1])


def _decode_session(
    point: _Point, batch: SpeakerBatch, pieces: Sequence[Piece], memo: Memo
) -> tuple[list[Utterance], Parameters]:
    chain, usage = point.chain, point.usage.setdefault(batch.speaker, [0.0] * 4)
    parts, hypotheses, learnt = chain.parts(batch), [], Parameters()
    for part in parts:
        started = clock.cpu_s()
        state = chain.fit(part, memo if len(parts) == 1 else None)
        if state.recogniser and not chain.is_causal:
            state.recogniser.pipeline.observe(state.utterances)
        searching = clock.cpu_s()
        found, learnt = chain.decode(state)
        hypotheses += found
        usage[0] += clock.cpu_s() - started
        usage[1] += clock.cpu_s() - searching
        usage[3] = state.enrolment_s
    usage[2] += sum(utterance.audio.seconds for utterance in batch.utterances)
    for piece, hypothesis in zip(pieces, hypotheses, strict=True):
        point.words[piece.item.key] += hypothesis.words
        if not hypothesis.result.complete:
            point.failed.add(piece.item.key)
    return [hypothesis.observation.utterance for hypothesis in hypotheses], learnt


def _write(point: _Point, items: Sequence[Item], scratch: ScratchArrays) -> None:
    folder = point.folder
    atomic.write_lines(folder / "text", (" ".join([key, *words]) for key, words in sorted(point.words.items())))
    atomic.write_lines(folder / "failed", sorted(point.failed))
    lines = (
        " ".join([speaker, *(f"{value:.4f}" for value in usage)]) for speaker, usage in sorted(point.usage.items())
    )
    atomic.write_lines(folder / "spk2seconds", lines)
    if point.learnt:
        write_ark(folder / PARAMETERS, ((name, scratch[folder, name][0]) for name in point.learnt))
    if point.failed:
        warn(
            f"{folder}: {len(point.failed)} of {len(items)} utterances reached no end of the graph, and are "
            f"scored as far as they got: {listing(sorted(point.failed), 3)}."
        )
