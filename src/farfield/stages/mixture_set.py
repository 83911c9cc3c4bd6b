"""Speech to train on: mixtures with the signals that they were made of, drawn afresh or stored."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from farfield.arrays import Audio, Floats
from farfield.io import recordings
from farfield.io.audio import write_audio
from farfield.io.datadir import Item, by_speaker, stored_item, write_data_dir
from farfield.room.conditions import Condition
from farfield.room.simulator import Mixture, Simulator
from farfield.settings.parsing import parse
from farfield.stages.source import AudioSource, read_items, simulated

_OF_ONE_CHANNEL = ("early", "dry")


class Draws:
    """A set in one condition. Each `draw` has other noise, and moves the speakers to other seats or random rooms.

    Those all belong to the set's own group, so no draw of the training set has any of the test set's. Draw 0 is
    the one that the stage `simulate` makes. A condition with no simulator is the same in every draw.
    """

    def __init__(self, source: AudioSource, *, tells_scene: bool = False) -> None:
        self._source = source
        self._tells_scene = tells_scene
        self.items = source.items()
        self.speakers = by_speaker(self.items)
        self.rate = source.rate

    def __getstate__(self) -> dict[str, Any]:
        """A data loader's worker makes a simulator of its own."""
        return {name: value for name, value in vars(self).items() if name != "_simulator"}

    @cached_property
    def _simulator(self) -> Simulator[Any] | None:
        return self._source.simulator(tells_scene=self._tells_scene)

    @property
    def condition(self) -> Condition | None:
        return self._simulator.condition if self._simulator else None

    def mixture(self, item: Item, draw: int) -> Mixture:
        if self._simulator is None:
            return Mixture(recordings.load(item, rate=self.rate, channels=self._source.channels or None))
        return simulated(self._simulator, item, draw=draw)

    def signals(self, item: Item, draw: int) -> dict[str, Floats]:
        """`mixture`, `speech` and `noise` are (channels, samples), and `early` and `dry` are (samples,).

        Real recordings have only their mixture.
        """
        mixture = self.mixture(item, draw)
        samples, scene = mixture.audio.samples, mixture.scene
        if "references" in scene:
            parts = {"speech": scene["speech_image"], "noise": scene["noise_image"]}
            parts |= {name: scene["references"][name] for name in _OF_ONE_CHANNEL}
        elif self._simulator is None and self._source.is_recorded:
            parts = {}
        else:
            parts = {"speech": samples, "noise": np.zeros_like(samples), **dict.fromkeys(_OF_ONE_CHANNEL, samples[0])}
        return {name: np.array(values, np.float32) for name, values in {"mixture": samples, **parts}.items()}


class StoredDraw:
    """What the stage `store` has written into a folder."""

    def __init__(self, folder: Path) -> None:
        data_dirs = sorted(path.parent for path in folder.glob("*/wav.scp"))
        self._items = {path.name: {item.key: item for item in read_items(path)} for path in data_dirs}
        self.items = list(self._items["mixture"].values())
        self.rate = recordings.commonest_rate(self.items[:1])

    def signals(self, item: Item, draw: int) -> dict[str, Floats]:
        loaded = {name: recordings.load(items[item.key]).samples for name, items in self._items.items()}
        return {name: samples[0] if name in _OF_ONE_CHANNEL else samples for name, samples in loaded.items()}


class MixtureSet:
    """A set's utterances in some conditions, as a dataset that PyTorch's `DataLoader` takes.

    An example is a dict of `Draws.signals`, with `id`, `speaker`, `text`, `condition` and `rate`.
    """

    def __init__(self, conditions: dict[str, Draws | StoredDraw]) -> None:
        self._conditions = conditions
        self._examples = [(name, item) for name, draws in conditions.items() for item in draws.items]
        self._epoch = 0

    def set_epoch(self, epoch: int) -> None:
        """Each number gives another draw of the mixtures that are not stored, and always the same one."""
        self._epoch = epoch

    def __len__(self) -> int:
        return len(self._examples)

    def __getitem__(self, index: int) -> dict[str, Any]:
        name, item = self._examples[index]
        draws = self._conditions[name]
        labels = {"id": item.key, "speaker": item.speaker, "text": " ".join(item.words or ()), "condition": name}
        return labels | {"rate": draws.rate} | draws.signals(item, self._epoch)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (self[index] for index in range(len(self)))


def mixture_set(conditions: dict[str, Any]) -> MixtureSet:
    """From a job's setting, which has for each condition the fields of its source, or the folder of a stored draw."""
    return MixtureSet(
        {
            name: StoredDraw(Path(given))
            if isinstance(given, str)
            else Draws(parse(AudioSource, given), tells_scene=True)
            for name, given in conditions.items()
        }
    )


def store(folder: Path, source: dict[str, Any]) -> None:
    """The stage `mixtures`: write a data dir for each of the `Draws.signals`."""
    draws = Draws(parse(AudioSource, source), tells_scene=True)
    names: Sequence[str] = ["mixture"]
    for item in draws.items:
        signals = draws.signals(item, 0)
        names = list(signals)
        for name, samples in signals.items():
            path = stored_item(item, folder / name).recording.files[0]
            write_audio(path, Audio(np.atleast_2d(samples), draws.rate), floats=name != "mixture")
    for name in names:
        write_data_dir(folder / name, [stored_item(item, folder / name) for item in draws.items])
