"""The stages `prepare` and `measure`: what a step learns before it sees any test audio."""

import pkgutil
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from farfield.arrays import Audio
from farfield.chain.entry import Preparation, System
from farfield.chain.recogniser import HmmRecogniser
from farfield.chain.utterance import PARAMETERS_FILE, Utterance
from farfield.io.archive import write_ark
from farfield.io.audio import resample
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
    """Run a step's preparation on the set `source`, and write the result to `folder/parameters.ark`.

    `preparation` has the fields of a `Preparation`. `system` has the audio steps that speech goes through first.
    `model` is the folder of a GMM-HMM of this `kind`.
    """
    audio_source, steps = parse_job(source, system)
    spec = parse(Preparation, preparation)
    recogniser = load_gmm(model, kind)
    groups = (
        [replace(utterance, audio=resample(utterance.audio, recogniser.rate)) for utterance in group]
        for group in _utterance_groups(audio_source, steps, spec)
    )
    run_preparation(folder, spec, groups, recogniser)


def run_preparation(
    folder: Path, spec: Preparation, groups: Iterable[Sequence[Utterance]], recogniser: HmmRecogniser
) -> None:
    """Call the function that `spec.target` names, and write its named arrays to `folder/parameters.ark`."""
    estimate = pkgutil.resolve_name(spec.target)
    parameters = estimate(groups, recogniser)
    write_ark(folder / PARAMETERS_FILE, parameters.items())


def _utterance_groups(audio_source: AudioSource, steps: System, spec: Preparation) -> Iterator[list[Utterance]]:
    """What the preparation learns from. Responses and positions need a simulated condition, or there is nothing."""
    simulator = audio_source.simulator()
    if spec.source == "training":
        yield from _training_speech(audio_source, steps)
    elif simulator is None:
        return
    elif spec.source == "responses":
        # One group, in which the audio of each utterance is an impulse response.
        rirs = simulator.responses()
        yield [Utterance(str(number), Audio(rir, audio_source.rate)) for number, rir in enumerate(rirs)]
    else:
        yield from _speech_at_positions(audio_source, steps, len(simulator.condition.talker_places))


def _training_speech(audio_source: AudioSource, steps: System) -> Iterator[list[Utterance]]:
    """The whole set with its transcripts, in batches of one speaker."""
    batches = AudioReader.of(audio_source).transcribed(audio_source.items())
    for _, utterances in processed(batches, steps):
        yield utterances


def _speech_at_positions(audio_source: AudioSource, steps: System, position_count: int) -> Iterator[list[Utterance]]:
    """A fixed random sample of the set, simulated at each of the talker's positions and labelled with it.

    The same speech is played at every position, so that only the room differs between their means.
    """
    shuffled = sorted(audio_source.items(), key=lambda item: seed(item.key))
    items = shuffled[:_CALIBRATION_UTTERANCES]
    for area in range(position_count):
        batches = AudioReader.of(audio_source, needs={"position"}, area=area).batches(items)
        for _, utterances in processed(batches, steps, needs={"array"}):
            yield utterances
