"""What is known of a step without importing its code."""

from dataclasses import dataclass, field, replace
from typing import Literal, get_args

Slot = Literal["stream", "turns", "separation", "audio", "features", "normalise", "model", "search", "session"]
"""Where a step acts, in the order from the microphones to the words.

`stream` ends phrases as the audio arrives. `turns` finds who speaks when in a meeting, and `separation`
takes the other talkers out of each turn. They make utterances before any chain runs. `session` regroups utterances.
"""
SLOTS: tuple[Slot, ...] = get_args(Slot)
MEETING_SLOTS: tuple[Slot, ...] = ("turns", "separation")

Scope = Literal["none", "speaker", "enrolment", "causal"]
"""What a step learns from: nothing, a speaker's test audio, their enrolment speech, or the utterances so far."""

SceneNeed = Literal["id", "speaker", "geometry", "talker_position", "responses", "speech_image", "noise_image"]
"""What a function or a command can be given beside the audio, under these names."""
SCENE_NEEDS: tuple[SceneNeed, ...] = get_args(SceneNeed)
SIMULATED_NEEDS = {"talker_position", "responses", "speech_image", "noise_image"}

AudioNeed = Literal["checked_array", "each_place"]
"""How an audio step wants its input.

`checked_array` is channels that hear one scene, in step and with one polarity. With `each_place`, the step runs
once for each place that a recording's talkers speak from, so that it learns filters for each.
"""
CHECKED_ARRAY: AudioNeed = "checked_array"
ARRAY_METHOD: tuple[AudioNeed, ...] = get_args(AudioNeed)
"""The needs of a step that combines channels blindly."""

Need = Literal["gmm", "times", "array", "position", "truth", "transcript", "trained", SceneNeed, AudioNeed]
"""What a step needs beyond its input audio.

`gmm` is a model with Gaussians and alignments, and `times` any that gives its words times and confidences.
`array` is the microphones as they were before an earlier step made one channel of them. `position` is a label of
the talker's place, and `truth` the simulator's parameters.
`transcript` is the scored words, which only a step that is named as an oracle may ask for. `trained` is the folder
that its own training has written, which it gets as an option of that name.
"""
TRAINED: Need = "trained"
ORACLE_NEEDS = {"truth", "transcript", *SIMULATED_NEEDS}
"""What no real system knows. A row whose system needs any of these is marked."""
MODEL_NEEDS = {"gmm": "the Gaussians and alignments of a GMM-HMM", "times": "words with times and confidences"}
"""The needs that a model meets by its abilities, with their descriptions."""


@dataclass(frozen=True)
class Preparation:
    """What a step learns before any test audio: from training speech, from speech with position labels, or from
    impulse responses.

    `target` is "module:function". It takes groups of utterances and the recogniser, and returns named arrays.
    """

    name: str
    target: str
    source: Literal["training", "positions", "responses"]
    unless: str = ""  # an option of the step that takes the preparation's place


@dataclass(frozen=True)
class StepEntry:
    """A step's line in the registry.

    `target` is "module:name" or "file.py:name": a function from audio to audio, or a `Step` class. With
    `command` the step is a shell command, and with `chain` the entry is another name for that system, or for
    `fallback` where the model cannot run that one.
    """

    target: str = ""
    summary: str = ""
    slot: Slot = "audio"
    scope: Scope = "none"
    needs: tuple[Need, ...] = ()
    options: dict[str, str] = field(default_factory=dict)  # in the place of the target's own defaults
    preparation: Preparation | None = None
    streams: bool = False  # it gives several streams
    suppresses_voices: bool = False  # so no later step may go back to the microphones
    command: str = ""
    chain: str = ""
    fallback: str = ""
    muted: tuple[str, ...] = ()  # the keys of warnings that are no news here. A chain hands them on to its steps

    def variant(self, summary: str, **options: object) -> "StepEntry":
        """The same step under another name, with other default options."""
        return replace(
            self, summary=summary, options=self.options | {key: str(value) for key, value in options.items()}
        )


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
        """The entry's preparation, unless an option has taken its place."""
        preparation = self.entry.preparation
        return None if preparation is None or preparation.unless in self.options else preparation

    @property
    def model_needs(self) -> list[str]:
        return [need for need in self.entry.needs if need in MODEL_NEEDS]

    @property
    def guide(self) -> str | None:
        """The model that steers this step, where `@guide=` names another than the one that is scored."""
        return self.options.get("guide") if self.model_needs else None

    @property
    def uses_scored_model(self) -> bool:
        return bool(self.model_needs) and self.guide is None

    @property
    def takes_voice(self) -> bool:
        """Whether it learns who the talker is from a sample, which needs neither words nor a model."""
        return self.entry.suppresses_voices and self.entry.scope == "enrolment"

    @property
    def scene_needs(self) -> list[str]:
        return [need for need in self.entry.needs if need in SCENE_NEEDS]

    @property
    def is_shareable(self) -> bool:
        """Whether its output is one stream of audio that is the same for every scored model and every task."""
        entry = self.entry
        is_front_end = entry.slot == "audio" and entry.scope in ("none", "speaker") and not entry.streams
        needs_labels = bool({"position", "truth", "transcript"} & set(entry.needs))
        return is_front_end and not needs_labels and not self.uses_scored_model


System = tuple[Link, ...]


def system_name(system: System) -> str:
    return "+".join(map(str, system))


def needs_of(system: System) -> set[str]:
    """What its steps need of whoever reads the audio. The array is checked there only for the first audio step."""
    needs: set[str] = {need for link in system for need in link.entry.needs}
    first = next((link for link in system if link.entry.slot == "audio"), None)
    return needs if first and CHECKED_ARRAY in first.entry.needs else needs - {CHECKED_ARRAY}


def is_live(system: System) -> bool:
    return any(link.entry.slot == "stream" for link in system)


def meeting_links(system: System) -> System:
    """The steps that come before a chain."""
    return tuple(link for link in system if link.entry.slot in MEETING_SLOTS)


def finds_turns(system: System) -> bool:
    """Whether it finds who speaks when. In a meeting, any other system is given the true turns."""
    return any(link.entry.slot == "turns" for link in system)


def separates(system: System) -> bool:
    """Whether it makes a track of one channel for each talker."""
    return any(link.entry.slot == "separation" for link in system)


def scored_model_links(system: System) -> System:
    """The steps that use the scored model, and not a guide."""
    return tuple(link for link in system if link.uses_scored_model)
