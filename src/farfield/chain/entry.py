"""What is known of a step without importing its code."""

from dataclasses import dataclass, field
from typing import Literal, get_args

Slot = Literal["audio", "features", "normalise", "model", "search", "session"]
SLOTS: tuple[Slot, ...] = get_args(Slot)
Scope = Literal["none", "speaker", "enrolment", "causal"]
Need = Literal["position", "array", "truth"]


@dataclass(frozen=True)
class Preparation:
    """What steps learn beforehand, from the model's training speech, speech with position labels, or
    impulse responses. `target` takes (groups of utterances, recogniser) and returns named arrays."""

    name: str
    target: str
    source: Literal["training", "positions", "responses"]
    unless: str = ""  # an option that takes its place


@dataclass(frozen=True)
class StepEntry:
    """`target` is "module:name" or "file.py:name": a function from audio to audio, or a `Step` class.

    `scope` says what its `fit` sees. With `chain`, the entry is another name for that system.
    """

    target: str = ""
    summary: str = ""
    slot: Slot = "audio"
    scope: Scope = "none"
    needs: tuple[Need, ...] = ()
    options: dict[str, str] = field(default_factory=dict)
    preparation: Preparation | None = None
    streams: bool = False  # it gives several streams
    command: str = ""
    chain: str = ""

    @property
    def stands_alone(self) -> bool:
        """Whether it turns audio into audio with no model and no label, so that its output can be shared."""
        plain = self.slot == "audio" and self.scope == "none"
        return plain and not (self.needs or self.preparation or self.streams)


@dataclass(frozen=True)
class Link:
    """A step in a system, with the options that follow its name."""

    name: str
    entry: StepEntry
    options: dict[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        return self.name + "".join(f"@{key}={value}" for key, value in self.options.items())

    @property
    def preparation(self) -> Preparation | None:
        preparation = self.entry.preparation
        return None if preparation is None or preparation.unless in self.options else preparation


System = tuple[Link, ...]


def system_name(system: System) -> str:
    return "+".join(map(str, system))
