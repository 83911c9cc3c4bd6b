"""The stage `enhance`: a data dir after audio steps, which every system that starts with them shares."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from farfield import clock
from farfield.arrays import Audio
from farfield.chain.run import Chain
from farfield.chain.utterance import SpeakerBatch
from farfield.enhance.channels import concatenated
from farfield.io import atomic
from farfield.io.audio import write_audio
from farfield.io.datadir import Item, stored_item, write_data_dir
from farfield.io.stamp import USED
from farfield.stages.front_end import parse_job
from farfield.stages.models import load_guides
from farfield.stages.parallel import map_batches
from farfield.stages.reading import AudioReader, Batches, Piece

_SAMPLES_IN_FLIGHT = 30_000_000  # two full batches


@dataclass
class SpeakerCost:
    """The CPU time that one speaker's audio took, and its length."""

    cpu_s: float = 0.0
    audio_s: float = 0.0


def enhance(folder: Path, source: dict[str, Any], system: list[Any], guides: dict[str, Any] | None = None) -> None:
    """Write a data dir of float WAV files, and each speaker's cost as `spk2seconds`."""
    audio_source, links = parse_job(source, system)
    chain = Chain(links, guides=load_guides(guides))
    USED.update(chain.options())
    costs: dict[str, SpeakerCost] = {}
    batches = AudioReader.of(audio_source, chain.needs).batches(audio_source.items())
    write_recordings(folder, enhanced(batches, chain, costs=costs), floats=True)
    lines = (f"{speaker} {cost.cpu_s:.4f} {cost.audio_s:.4f}" for speaker, cost in sorted(costs.items()))
    atomic.write_lines(folder / "spk2seconds", lines)


def enhanced(
    batches: Batches, chain: Chain, *, cores: int = 1, costs: dict[str, SpeakerCost] | None = None
) -> Iterator[tuple[Item, Audio]]:
    """Each item's audio after a chain, with the pieces of a long one joined again. `costs` is filled by speaker."""

    def enhance_batch(speaker: str, pieces: list[Piece]) -> list[tuple[Item, Audio]]:
        started = clock.cpu_s()
        parts = chain.parts(SpeakerBatch(speaker, [piece.utterance for piece in pieces]))
        outputs = [utterance.audio for part in parts for utterance in chain.fit(part).utterances]
        if costs is not None:
            cost = costs.setdefault(speaker, SpeakerCost())
            cost.cpu_s += clock.cpu_s() - started
            cost.audio_s += sum(audio.seconds for audio in outputs)
        return [(piece.item, audio) for piece, audio in zip(pieces, outputs, strict=True)]

    results = (pair for pairs in map_batches(enhance_batch, batches, cores, _SAMPLES_IN_FLIGHT) for pair in pairs)
    for item, pairs in groupby(results, key=lambda pair: pair[0]):
        yield item, concatenated([audio for _, audio in pairs])


def write_recordings(folder: Path, results: Iterable[tuple[Item, Audio]], *, floats: bool) -> None:
    """Write a data dir with a file in `wav/` for each utterance."""
    stored = []
    for item, audio in results:
        stored.append(stored_item(item, folder))
        write_audio(stored[-1].recording.files[0], audio, floats=floats)
    write_data_dir(folder, stored)
