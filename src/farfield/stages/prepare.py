"""The job that runs a step's preparation on training speech, on speech at each position, or on responses."""

import pkgutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from farfield.arrays import Audio
from farfield.chain.entry import Preparation, System
from farfield.chain.recogniser import HmmRecogniser
from farfield.chain.utterance import PARAMETERS_FILE, Utterance
from farfield.io.archive import write_ark
from farfield.io.settings import parse
from farfield.recognisers.registry import TRAINED
from farfield.seeds import seed
from farfield.stages.front_end import parse_job, processed
from farfield.stages.models import load_gmm
from farfield.stages.reading import AudioReader
from farfield.stages.source import AudioSource

_CALIBRATION_UTTERANCES = 100


def learn(
    folder: Path,
    source: dict[str, Any],
    system: list[Any],
    model: str,
    preparation: dict[str, Any],
    kind: str = TRAINED,
) -> None:
    origin, links = parse_job(source, system)
    spec = parse(Preparation, preparation)
    run_preparation(folder, spec, _groups(origin, links, spec), load_gmm(model, kind))


def run_preparation(
    folder: Path, spec: Preparation, groups: Iterable[Sequence[Utterance]], recogniser: HmmRecogniser
) -> None:
    write_ark(folder / PARAMETERS_FILE, pkgutil.resolve_name(spec.target)(groups, recogniser).items())


def _groups(origin: AudioSource, links: System, spec: Preparation) -> Iterator[list[Utterance]]:
    simulator = origin.simulator()
    if spec.source == "training":
        yield from (
            utterances for _, utterances in processed(AudioReader.of(origin).transcribed(origin.items()), links)
        )
    elif spec.source == "responses" and simulator is not None:
        yield [Utterance(str(number), Audio(each, origin.rate)) for number, each in enumerate(simulator.responses())]
    elif simulator is not None:
        # The same speech is played at every position, so that only the room differs between their means.
        items = sorted(origin.items(), key=lambda item: seed(item.key))[:_CALIBRATION_UTTERANCES]
        for area in range(len(simulator.condition.talker_places)):
            batches = AudioReader.of(origin, {"position"}, area).batches(items)
            yield from (utterances for _, utterances in processed(batches, links, {"array"}))
