"""Running the audio steps of a system over batches."""

from collections.abc import Collection, Iterator
from typing import Any

from farfield.chain.entry import System
from farfield.chain.run import Chain
from farfield.chain.utterance import SpeakerBatch, Utterance
from farfield.io.settings import parse
from farfield.stages.reading import Batches
from farfield.stages.source import AudioSource


def parse_job(source: dict[str, Any], system: list[Any]) -> tuple[AudioSource, System]:
    """A job's settings `source` and `system`."""
    links: System = parse(System, system)
    return parse(AudioSource, source), links


def processed(batches: Batches, system: System, needs: Collection[str] = ()) -> Iterator[tuple[str, list[Utterance]]]:
    """Each batch's speaker and utterances after steps that need no model. `needs` are those of what follows."""
    chain = Chain(system)
    chain.needs |= set(needs)
    for speaker, pieces in batches:
        yield speaker, chain.fit(SpeakerBatch(speaker, [piece.utterance for piece in pieces])).utterances
