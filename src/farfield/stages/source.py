"""Where a job's audio comes from: a data dir, or a simulation of one that is made on the fly."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from farfield.arrays import Audio, Floats
from farfield.chain.entry import System
from farfield.errors import InputError
from farfield.io import pipes, recordings
from farfield.io.datadir import Item, by_speaker, read_data_dir
from farfield.io.text import read_json, read_table
from farfield.room.conditions import KINDS
from farfield.room.context import Context
from farfield.room.geometry import Point
from farfield.room.simulator import Mixture, Simulator, simulator_for
from farfield.settings.parsing import parse
from farfield.tasks.trial import trial_items
from farfield.workflow.layout import RESPONSE_CACHE


@dataclass(frozen=True)
class Simulation:
    """A condition to simulate. Its `name` and the set's `group` (train, dev or test) seed every random draw."""

    name: str
    group: str
    kind: str
    condition: Any
    fingerprint: str = ""  # of the files of measured responses and recorded noise


@dataclass(frozen=True)
class AudioSource:
    """The setting `source` of a job that reads audio.

    `data` is the data dir to read, and with a `simulation` its speech is first played in that condition.
    If `data` is the output of steps, `earlier` lists the data dirs that went into each step, the latest first.
    `labels` is the folder in which the simulator has stored positions and true parameters.
    """

    data: str
    corpus: str
    simulation: Simulation | None = None
    earlier: tuple[str, ...] = ()
    labels: str | None = None
    channels: tuple[int, ...] = ()  # counted from 1
    shard: tuple[int, int] = (1, 1)  # this shard's number, and how many there are
    geometry: tuple[Point, ...] = ()
    # If `data` is stored, the simulation and the close-talk data dir that made it, which can tell its scene again.
    scene: Simulation | None = None
    clean: str = ""
    # A trial takes only so many utterances, or only those that the folder of a task's split names.
    limit: int | None = None
    split: str | None = None

    def items(self) -> list[Item]:
        """The utterances of this shard's speakers."""
        items = read_items(Path(self.data))
        if self.split:
            keys = {key for name in ("scored", "enrolment") for key in read_table(Path(self.split, name))}
            items = [item for item in items if item.key in keys]
        speakers = by_speaker(trial_items(items, self.limit) if self.limit else items)
        number, count = self.shard
        return [item for name in sorted(speakers)[number - 1 :: count] for item in speakers[name]]

    @property
    def is_recorded(self) -> bool:
        """For a source with no simulation and no steps: whether it is a condition's recordings, and not the corpus."""
        return Path(self.data, "simulate.json").exists()

    @cached_property
    def rate(self) -> int:
        return int(read_json(Path(self.corpus, "corpus.json"))["rate"])

    def simulator(self, area: int | None = None, *, tells_scene: bool = False) -> Simulator[Any] | None:
        """The simulator, if there is one. `area` puts every utterance in that area of a room that has several."""
        if self.simulation is None:
            return None
        simulation = self.simulation
        context = Context(
            simulation.name, simulation.group, self.rate, RESPONSE_CACHE, self._other_speech, area, tells_scene
        )
        return simulator_for(parse(KINDS[simulation.kind], simulation.condition), context)

    @cached_property
    def _interferers(self) -> list[Item]:
        """The training set or, in a corpus that has none, the development set."""
        items = read_items(Path(self.corpus, "train")) or read_items(Path(self.corpus, "dev"))
        if not items:
            raise InputError(f"{self.corpus}: other talkers and babble need a training or development set.")
        return items

    def _other_speech(self, rng: np.random.Generator) -> Floats:
        item = self._interferers[rng.integers(len(self._interferers))]
        return np.append(recordings.load(item, rate=self.rate).samples[0], np.float32(0))


def parse_job(source: dict[str, Any], system: list[Any]) -> tuple[AudioSource, System]:
    """A job's settings `source` and `system`."""
    links: System = parse(System, system)
    return parse(AudioSource, source), links


def read_items(folder: Path) -> list[Item]:
    return read_data_dir(folder, allow_pipes=pipes.ALLOWED.get())


def simulated(simulator: Simulator[Any], item: Item, *, draw: int = 0) -> Mixture:
    """An utterance in the simulator's condition, rounded to 16 bits, so that storing it changes nothing.

    Any other `draw` than 0 is seeded by other names.
    """
    clean = recordings.load(item, rate=simulator.context.rate)
    prefix = f"draw {draw} of " if draw else ""
    mixture = simulator.record(clean, prefix + item.key, prefix + item.speaker)
    samples = np.clip(np.rint(mixture.audio.samples * 32768), -32768, 32767).astype(np.float32) / 32768
    return replace(mixture, audio=Audio(samples, mixture.audio.rate))
