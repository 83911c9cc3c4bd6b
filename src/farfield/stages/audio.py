"""The stages `simulate` and `enhance`: from a data dir to another."""

import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from farfield import clock
from farfield.arrays import Audio, Floats
from farfield.chain.run import Chain
from farfield.chain.utterance import SpeakerBatch
from farfield.enhance.das import channel_mean
from farfield.errors import warn
from farfield.io import atomic
from farfield.io.archive import write_ark
from farfield.io.audio import write_audio
from farfield.io.datadir import Item, stored_item, write_data_dir
from farfield.io.settings import parse
from farfield.room.conditions import Room
from farfield.room.decay import T60_MEASURE, decay_db
from farfield.stages.source import AudioSource, Piece, parse_job

_T60_TOLERANCE = 0.1
_DECAY_STEP_S = 0.005


def simulate(folder: Path, source: dict[str, Any], keep_audio: bool) -> None:
    origin = parse(AudioSource, source)
    reader, items, truths, positions = origin.reader(), origin.items(), {}, {}

    def frames() -> Iterator[tuple[str, Floats]]:
        for item in items:
            mixture = reader.mixture(item)
            if keep_audio:
                write_audio(stored_item(item, folder).recording.files[0], mixture.audio)
            truths[item.key], positions[item.key] = mixture.truth, mixture.position
            if mixture.frames is not None:
                yield item.key, mixture.frames

    assert reader.simulator is not None
    condition = reader.simulator.condition
    if "truth" in condition.offers:
        write_ark(folder / "truth.ark", frames(), scp=folder / "truth.scp")
    else:
        list(frames())
    write_data_dir(folder, [stored_item(item, folder) for item in items] if keep_audio else [])
    atomic.write_lines(folder / "utt2truth", (f"{key} {json.dumps(truth)}" for key, truth in sorted(truths.items())))
    if "position" in condition.offers:
        atomic.write_lines(folder / "utt2pos", (f"{key} {place}" for key, place in sorted(positions.items())))
    if items and "responses" in condition.offers:
        t60 = float(np.median([truth["t60"] for truth in truths.values()]))
        if isinstance(condition, Room) and abs(t60 - condition.t60) > _T60_TOLERANCE * condition.t60:
            warn(f"{folder}: the T60 measures {t60:.2f} s, not {condition.t60:g} s. No absorption comes closer.")
        curve = decay_db(next(reader.simulator.responses())[:1], origin.rate)[0, :: round(_DECAY_STEP_S * origin.rate)]
        facts = {
            "t60": t60,
            "measure": T60_MEASURE,
            "step_s": _DECAY_STEP_S,
            "decay_db": curve[curve > -60].round(1).tolist(),
        }
        atomic.write_json(folder / "room.json", facts)


def enhance(folder: Path, source: dict[str, Any], system: list[Any]) -> None:
    origin, links = parse_job(source, system)
    usage: dict[str, list[float]] = {}
    write_recordings(folder, enhanced(origin.reader().batches(origin.items()), Chain(links), usage), floats=True)
    atomic.write_lines(
        folder / "spk2seconds",
        (f"{name} {cpu_s:.4f} {audio_s:.4f}" for name, (cpu_s, audio_s) in sorted(usage.items())),
    )


def enhanced(
    batches: Iterable[tuple[str, list[Piece]]], chain: Chain, usage: dict[str, list[float]] | None = None
) -> Iterator[tuple[Item, Audio]]:
    """Each item's audio after a chain, with the pieces of a long one joined again.

    `usage` gets each speaker's seconds of CPU time and of audio.
    """

    def pieces() -> Iterator[tuple[Item, Audio]]:
        for speaker, own in batches:
            parts = chain.parts(SpeakerBatch(speaker, [piece.utterance for piece in own]))
            started, sums = clock.cpu_s(), ({} if usage is None else usage).setdefault(speaker, [0.0, 0.0])
            results = [utterance for part in parts for utterance in chain.fit(part).utterances]
            sums[0] += clock.cpu_s() - started
            sums[1] += sum(result.audio.seconds for result in results)
            yield from ((piece.item, result.audio) for piece, result in zip(own, results, strict=True))

    for item, pairs in groupby(pieces(), key=lambda pair: pair[0]):
        yield item, joined([audio for _, audio in pairs])


def joined(parts: Sequence[Audio]) -> Audio:
    """Where a step has left out channels in some pieces, those pieces are filled up with their mean."""
    channels = max(part.channels for part in parts)
    full = [np.vstack([part.samples, *[channel_mean(part).samples] * (channels - part.channels)]) for part in parts]
    return Audio(np.concatenate(full, axis=1), parts[0].rate)


def write_recordings(folder: Path, results: Iterable[tuple[Item, Audio]], *, floats: bool) -> None:
    stored = []
    for item, audio in results:
        stored.append(stored_item(item, folder))
        write_audio(stored[-1].recording.files[0], audio, floats=floats)
    write_data_dir(folder, stored)
