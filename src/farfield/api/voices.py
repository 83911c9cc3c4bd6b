"""The argument `voice`: samples of people's voices, which pick a talker out or give talkers their names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import takewhile
from pathlib import Path

from farfield.api.inputs import OneRecording, Recordings
from farfield.chain.entry import Link, System, finds_turns, meeting_links, needs_of
from farfield.chain.utterance import Utterance
from farfield.errors import InputError
from farfield.io.recordings import load
from farfield.pipeline.known_voices import NOBODY, KnownVoices
from farfield.registry import STEPS

Voice = OneRecording | Mapping[str, OneRecording] | None
"""A sample of one voice, or samples by the names of their people. A file's name is its person's."""

_STEP = "focus-voice"


@dataclass(frozen=True)
class Voices:
    """The `samples` under their people's names, and the `files` that they were read from."""

    samples: Sequence[Utterance] = ()
    files: Sequence[Path] = ()

    @classmethod
    def read(cls, voice: Voice) -> "Voices":
        """A sample that has too little speech is refused now, before any long work."""
        if voice is None:
            return cls()
        from farfield.meetings.samples import speech_of_sample

        samples, files = [], []
        for name, given in voice.items() if isinstance(voice, Mapping) else [(None, voice)]:
            recordings = Recordings.of_one(given)
            item = recordings.items[0]
            if name is not None and not (isinstance(name, str) and name.split() == [name]):
                raise InputError(f"voice: a name is one word, and not {name!r}.")
            samples.append(Utterance(name or item.key, load(item)))
            speech_of_sample(samples[-1].audio, str(recordings.paths[0] if recordings.paths else name or "voice"))
            files += recordings.files
        return cls(samples, files)

    @property
    def known(self) -> KnownVoices:
        if not self.samples:
            return NOBODY
        from farfield.meetings.samples import wanted_strands, with_names

        return KnownVoices(
            self.samples, partial(with_names, given=self.samples), partial(wanted_strands, self.samples[0])
        )

    def heeded_by(self, system: System) -> System:
        """The system with the step that keeps the sample's voice. That is `focus`'s place, or next after any WPE."""
        if not self.samples or finds_turns(system):
            return system
        if meeting_links(system):
            raise InputError("--voice names talkers who are found, but these turns have their names already.")
        if len(self.samples) > 1:
            raise InputError("One --voice is the talker to keep. To name several people, add --speakers auto.")
        if "geometry" in needs_of(system):
            raise InputError("--voice makes one channel of the array, so no step that needs the geometry can follow.")
        links = [link for link in system if not link.entry.suppresses_voices]
        if len(links) < len(system):
            place = next(number for number, link in enumerate(system) if link.entry.suppresses_voices)
        else:
            place = len(list(takewhile(lambda link: link.name in ("wpe", "wpe-pooled"), system)))
        later = (
            replace(link, entry=replace(link.entry, muted=(*link.entry.muted, "one channel"))) for link in links[place:]
        )
        return (*links[:place], Link(_STEP, STEPS[_STEP]), *later)
