"""The stage `decode`: a system's hypotheses, what it learnt, and what it cost."""

import gzip
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from itertools import chain, product
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from farfield import clock
from farfield.analysis.channels import first_channel
from farfield.chain.entry import System, is_live
from farfield.chain.recogniser import Transcript
from farfield.chain.run import Memo
from farfield.chain.system import sweep_points
from farfield.chain.utterance import PARAMETERS_FILE, Utterance, prefixed
from farfield.errors import InputError, listing, warn
from farfield.io import atomic
from farfield.io.archive import write_ark
from farfield.io.audio import write_audio
from farfield.io.datadir import Item, by_speaker, stored_item
from farfield.io.scratch_arrays import ScratchArrays
from farfield.io.stamp import USED
from farfield.io.text import read_table, read_transcripts
from farfield.io.transcripts import as_ctm, whole_text
from farfield.live.options import Live, split_live
from farfield.pipeline.attribution import Unsplit, in_turns
from farfield.pipeline.batching import Batch
from farfield.pipeline.cutting import Cut
from farfield.pipeline.pipeline import Models, Pipeline
from farfield.pipeline.reading import AudioReader
from farfield.pipeline.results import Outcome, Recognised
from farfield.settings.parsing import parse
from farfield.stages.models import load_models, load_recogniser
from farfield.stages.set_reader import reader_for
from farfield.stages.source import AudioSource, parse_job, read_items
from farfield.stages.unsplit import read_unsplit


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
    pipeline: Pipeline
    live: Live | None = None
    delays_s: dict[str, list[float]] = field(default_factory=dict)  # of each speaker's phrases, if it is live
    heard: dict[Item, list[tuple[Cut, Transcript]]] = field(default_factory=dict)  # as `Recognised.pieces`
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
    kind: str,
    lattices: bool,
    ctm: bool,
    guides: dict[str, Any] | None = None,
    split: str | None = None,
    enrolment: dict[str, Any] | None = None,
    takes_unsplit: bool = False,
) -> None:
    """Run a system over a set, and write `text`, `failed`, `spk2seconds` and what its steps learnt.

    A sweep writes them into a subfolder for each point, and `points` lists those. `model`, `kind` and
    `prepared` say what is scored, and `guides` what steers. `split` is the folder of a task, which says which
    utterances are scored and which are enrolment speech; `enrolment` is the source of that speech. With
    `keep_audio`, audio that steps have fitted here is written to `wav/`. With `lattices`, those go to `lat.1.gz`,
    and with `ctm` the words' times to a file of that name. A decode that `takes_unsplit` recognises a meeting
    of one channel as a whole, and gives the words to its turns.
    """
    audio_source, links = parse_job(source, system)
    recogniser = load_recogniser(model, kind, prepared)
    models = load_models(guides, recogniser)
    items = audio_source.items()
    if not items and audio_source.shard[1] == 1:
        raise InputError(f"{audio_source.data} has no utterances. Does the corpus lack this set?")
    if split:
        scored = read_table(Path(split, "scored"))
        items = [item for item in items if item.key in scored]
    items, unsplit = _without_unsplit(
        items, read_unsplit(Path(audio_source.data)) if takes_unsplit and recogniser.times_words else []
    )
    enrolment_source = parse(AudioSource, enrolment) if enrolment else audio_source
    enrolment_items = _enrolment_items(Path(split), enrolment_source) if split and enrolment else {}
    points = [
        _point(folder / setting, point_system, models, lattices=lattices)
        for setting, point_system in sweep_points(links).items()
        if not setting or _has_enough_enrolment(point_system, enrolment_items)
    ]
    for point in points:
        USED.update(point.pipeline.chain.options("" if point.folder == folder else f"{point.folder.name}/"))
    fits_audio = any(link.entry.slot == "audio" and link.entry.scope != "none" for link in links)
    scratch = ScratchArrays(folder)
    if is_live(links):
        enrolment_reader = reader_for(enrolment_source)
        for point, (speaker, own) in product(points, by_speaker(items).items()):
            reader = point.pipeline.reader(enrolment_reader)
            speech = [reader.whole(item, words=True) for item in enrolment_items.get(speaker, ())]
            _add_live(point, own, reader_for(audio_source), speech)
    elif points:
        # All points need the same of the audio, so it is read once.
        enrolment_reader = points[0].pipeline.reader(reader_for(enrolment_source))
        wholes, whole_source = [each.whole for each in unsplit], replace(audio_source, channels=())
        batches = chain(
            points[0].pipeline.batches(items, reader_for(audio_source)),
            points[0].pipeline.batches(wholes, reader_for(whole_source)),
        )
        for number, batch in enumerate(batches):
            speech = [enrolment_reader.whole(item, words=True) for item in enrolment_items.get(batch.speaker, ())]
            batch, memo = replace(batch, enrolment=speech), Memo()
            if number == 0:
                recogniser.warm_up(batch.utterances)
            for point in points:
                outcome = point.pipeline.recognise(batch, memo, timed=lattices or ctm or bool(unsplit))
                _add_outcome(point, batch, outcome, scratch)
                if keep_audio and fits_audio and len(points) == 1:
                    _write_outputs(folder, outcome)
    recorded = read_items(Path(audio_source.earlier[-1])) if ctm and audio_source.earlier else []
    for point in points:
        _write_point(point, scratch, {item.key: item for item in recorded}, unsplit, ctm=ctm)
    atomic.write_lines(folder / "points", (str(point.folder.relative_to(folder)) for point in points))


def _point(folder: Path, system: System, models: Models, *, lattices: bool) -> _Point:
    options, steps = split_live(system)
    pipeline = Pipeline(steps, lambda: models)
    if is_live(system):
        return _Point(folder, pipeline, live=options)
    return _Point(folder, pipeline, lattices={} if lattices else None)


def _add_live(point: _Point, items: Sequence[Item], reader: AudioReader, enrolment: Sequence[Utterance]) -> None:
    """Add one speaker's words, delays and costs to a point."""
    from farfield.stages.decode_live import decode_live

    assert point.live is not None
    started, speaker = clock.cpu_s(), items[0].speaker
    heard = decode_live(items, reader, point.pipeline, point.live, enrolment)
    point.heard |= {item: [(Cut(), transcript)] for item, transcript in heard.transcripts.items()}
    point.delays_s[speaker] = heard.delays_s
    enrolment_s = sum(utterance.audio.seconds for utterance in enrolment)
    point.costs[speaker] = _Cost(clock.cpu_s() - started, 0.0, heard.audio_s, enrolment_s)


def _without_unsplit(turns: list[Item], channels: Sequence[Unsplit]) -> tuple[list[Item], list[Unsplit]]:
    """Of a shard's turns, those that are in none of the channels, and the channels whose first turn it has."""
    own = {turn.key for turn in turns}
    in_channels = {turn.key for channel in channels for turn in channel.turns}
    taken = [channel for channel in channels if channel.turns and channel.turns[0].key in own]
    return [turn for turn in turns if turn.key not in in_channels], taken


def _enrolment_items(split: Path, source: AudioSource) -> dict[str, list[Item]]:
    """Each speaker's enrolment utterances, with their transcripts."""
    known = {item.key: item for item in source.items()}
    return by_speaker(replace(known[key], words=words) for key, words in read_transcripts(split / "enrolment").items())


def _has_enough_enrolment(system: System, enrolment_items: dict[str, list[Item]]) -> bool:
    """Whether most speakers have as many enrolment utterances as a point of a sweep asks for."""
    wanted = [float(link.options.get("utterances", 0)) for link in system if link.entry.scope == "enrolment"]
    return not wanted or max(wanted) <= median(map(len, enrolment_items.values() or [[]]))


def _add_outcome(point: _Point, batch: Batch, outcome: Outcome, scratch: ScratchArrays) -> None:
    """Add a batch's words and costs to a point. Parameters and lattices wait in `scratch`."""
    cost = point.costs.setdefault(batch.speaker, _Cost())
    cost.cpu_s += outcome.cpu_s
    cost.search_s += outcome.search_s
    cost.audio_s += batch.seconds
    cost.enrolment_s = outcome.enrolment_s
    for name, values in prefixed(batch.speaker, outcome.learnt).items():
        scratch[point.folder, name] = [values]
        point.parameter_names[name] = None
    for piece, transcript in zip(batch.pieces, outcome.transcripts, strict=True):
        point.heard.setdefault(piece.item, []).append((piece.cut, replace(transcript, alternatives=None)))
        if point.lattices is not None and transcript.alternatives:
            entry = transcript.alternatives.lattice.entry(piece.utterance.key)
            scratch[point.folder, "lattice", piece.utterance.key] = [np.frombuffer(entry.encode(), np.uint8)]
            point.lattices[piece.utterance.key] = None


def _write_outputs(folder: Path, outcome: Outcome) -> None:
    for piece in outcome.pieces:
        if piece.cut.speech:
            path = stored_item(replace(piece.item, key=piece.utterance.key), folder).recording.files[0]
            write_audio(path, first_channel(piece.utterance.audio), floats=True)


def _write_point(
    point: _Point, scratch: ScratchArrays, recorded: Mapping[str, Item], unsplit: Sequence[Unsplit], *, ctm: bool
) -> None:
    """`recorded` has the items as they were before their audio was enhanced and stored, if it was."""
    folder = point.folder
    by_id = {item.key: Recognised(item, pieces) for item, pieces in point.heard.items()}
    unfinished = sorted(key for key, result in by_id.items() if not all(heard.complete for _, heard in result.pieces))
    for channel in unsplit:
        by_id |= {turn.id: turn for turn in in_turns([by_id.pop(channel.whole.key)], channel.turns)}
    results = [by_id[key] for key in sorted(by_id)]
    atomic.write_lines(folder / "text", (f"{result.id} {result.text}".rstrip() for result in results))
    atomic.write_lines(folder / "failed", unfinished)
    if ctm:
        in_recordings = (replace(result, item=recorded.get(result.id, result.item)) for result in results)
        lines = whole_text(as_ctm, ((each.item, each.words) for each in in_recordings)).splitlines()
        atomic.write_lines(folder / "ctm", lines)
    cost_lines = (
        " ".join([speaker, *(f"{seconds:.4f}" for seconds in astuple(cost))])
        for speaker, cost in sorted(point.costs.items())
    )
    atomic.write_lines(folder / "spk2seconds", cost_lines)
    if point.live:
        delays = (
            " ".join([speaker, *(f"{each:.2f}" for each in own)]) for speaker, own in sorted(point.delays_s.items())
        )
        atomic.write_lines(folder / "spk2delays", delays)
    if point.parameter_names:
        write_ark(folder / PARAMETERS_FILE, ((name, scratch[folder, name][0]) for name in point.parameter_names))
    if point.lattices is not None:
        with atomic.writing(folder / "lat.1.gz") as file, gzip.GzipFile("", "wb", 3, file, mtime=0) as archive:
            archive.writelines(scratch[folder, "lattice", key][0].tobytes() for key in sorted(point.lattices))
        if not point.lattices and results:
            warn(f"{folder}: this system's search makes no lattices, so lat.1.gz is empty.")
    if unfinished:
        warn(
            f"{folder}: {len(unfinished)} of {len(results)} utterances reached no end of the graph, and are "
            f"scored as far as they got: {listing(unfinished, 3)}."
        )
