"""How much audio a job works on. It is known before any job has run, and so only roughly."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

from farfield.corpora.corpus import PARTS, Corpus, SetSize
from farfield.io.datadir import Item
from farfield.room.conditions import Condition, Measured, Noisy, RandomRooms, Recorded, Room
from farfield.tasks.speakers import DEV_SHARE
from farfield.tasks.task import Task
from farfield.workflow.inputs import location_of
from farfield.workflow.jobs.recorded import items_of
from farfield.workflow.jobs.sets import trial_limit
from farfield.workflow.plan import Plan

_PROBED = 20  # files of a set, whose lengths stand for those of all
_UTTERANCE_S = 7.0  # where a file does not tell its length, as behind a pipe
_WORD_LENGTHS_S = NormalDist(0.36, 0.12)  # AN4's, without their pauses
_WORD_S = 0.5
_DIGITS_SHARE = 0.2  # of AN4's words, and of its utterances
_TAIL_S = 0.3  # of reverberation after a simulated utterance


@dataclass(frozen=True)
class Extent:
    """`scored` is the share of the utterances that a decode recognises. A task sets the others aside."""

    utterances: float
    seconds: float
    speakers: float
    channels: float = 1
    scored: float = 1.0

    def share(self, share: float) -> "Extent":
        """So much of its speakers."""
        return replace(
            self, utterances=share * self.utterances, seconds=share * self.seconds, speakers=share * self.speakers
        )

    def at_most(self, utterances: float) -> "Extent":
        return self.share(min(utterances / max(self.utterances, 1), 1))


class Extents:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._known: dict[tuple[str, str], Extent] = {}

    def of(self, corpus: str, set_name: str, condition: str = "clean", *, whole: bool = False) -> Extent:
        """A set in a condition. Unless it is wanted `whole`, a trial shrinks it."""
        plan, spec = self._plan, self._plan.condition(condition)
        part, _, task = set_name.partition("-")
        extent = self._recorded(condition, part) if isinstance(spec, Recorded) else self._of_corpus(corpus, part)
        if task:
            extent = _with_task(extent, plan.task(task))
        extent = _in_condition(extent, spec)
        limit = None if whole else trial_limit(plan, corpus, set_name)
        if limit and spec.has_meetings:  # which stay whole
            limit = max(limit, round(4 * extent.utterances / max(extent.speakers, 4)))
        return extent.at_most(limit / extent.scored) if limit else extent

    def _of_corpus(self, corpus: str, part: str) -> Extent:
        if folds := corpus.partition("/folds")[2].partition("/")[0]:
            parts = [self._close_talk(name) for name in PARTS]
            whole = Extent(
                *(sum(getattr(each, key) for each in parts) for key in ("utterances", "seconds", "speakers"))
            )
            tested = 1 / int(folds)
            return whole.share(
                {"test": tested, "dev": (1 - tested) * DEV_SHARE}.get(part, (1 - tested) * (1 - DEV_SHARE))
            )
        return self._close_talk(part)

    def _close_talk(self, part: str) -> Extent:
        if ("", part) not in self._known:
            plan = self._plan
            if sizes := plan.corpus.known_sizes(location_of(plan.config)):
                size: SetSize = sizes[part]
                self._known["", part] = Extent(size.utterances, size.seconds, size.speakers)
            elif self._corpus.dev is None and part != "test":
                share = DEV_SHARE if part == "dev" else 1 - DEV_SHARE
                self._known["", part] = replace(_measured(self._corpus.train), channels=1).share(share)
            else:
                self._known["", part] = replace(_measured(getattr(self._corpus, part)), channels=1)
        return self._known["", part]

    @cached_property
    def _corpus(self) -> Corpus:
        return self._plan.corpus.prepare(replace(location_of(self._plan.config), download=False))

    def _recorded(self, condition: str, part: str) -> Extent:
        if (condition, part) not in self._known:
            self._known[condition, part] = _measured(items_of(self._plan, condition, part))
        return self._known[condition, part]


def _measured(items: Sequence[Item]) -> Extent:
    if not items:
        return Extent(0, 0, 0)
    shapes = [_shape(item) for item in items[:: max(len(items) // _PROBED, 1)]]
    channels, seconds = (sum(values) / len(shapes) for values in zip(*shapes, strict=True))
    if all(item.end is not None for item in items):
        seconds = sum((item.end or 0) - item.start for item in items) / len(items)
    return Extent(len(items), seconds * len(items), len({item.speaker for item in items}), channels)


def _shape(item: Item) -> tuple[int, float]:
    """Its channels and its seconds."""
    from farfield.io.audio import AudioFile, probe

    recording = item.recording
    if not recording.files or any(recording.offsets):
        return 1, _UTTERANCE_S
    channels, _, seconds = probe(AudioFile(recording.files[0]), recording.place)
    return 1 if item.channel is not None else channels * len(recording.files), (item.end or seconds) - item.start


def _with_task(extent: Extent, task: Task) -> Extent:
    if not extent.utterances:
        return extent
    if task.kind == "joined":
        return replace(extent, utterances=min(extent.utterances, max(extent.seconds / (task.seconds or 1), 1)))
    if task.kind == "words":
        share = {"vocabulary": _DIGITS_SHARE, "others": 1 - _DIGITS_SHARE, "all": 1}[task.pick]
        if task.min_seconds:
            share *= 1 - _WORD_LENGTHS_S.cdf(task.min_seconds)
        words = task.takes * min(share * extent.seconds / _WORD_S, task.limit or float("inf"))
        return replace(extent, utterances=words, seconds=words * _WORD_S)
    if task.kind != "enrolment":
        scored = _DIGITS_SHARE * extent.utterances
    else:
        enrolled = task.utterances or (task.seconds or 0) * extent.utterances / extent.seconds
        scored = max(extent.utterances - (not task.spare) * enrolled * extent.speakers, task.keep * extent.speakers)
    return replace(extent, scored=min(min(scored, task.limit or scored) / extent.utterances, 1))


def _in_condition(extent: Extent, spec: Condition) -> Extent:
    extent = replace(extent, seconds=extent.seconds / getattr(spec, "speed", 1))
    if isinstance(spec, Recorded):
        return replace(extent, channels=len(spec.channels) or extent.channels)
    if isinstance(spec, Room):
        extent = replace(extent, channels=spec.array.channels)
    elif isinstance(spec, Measured):
        extent = replace(extent, channels=spec.channels or len(spec.microphone_places) or 7)
    elif isinstance(spec, RandomRooms):
        extent = replace(extent, channels=sum(spec.channels) / 2)
    if isinstance(spec, Noisy) and (meeting := spec.meeting):
        talkers = (meeting.talkers + (meeting.fewest or meeting.talkers)) / 2
        count = min(meeting.count or extent.speakers, extent.speakers / talkers)
        extent = extent.share(min(count * talkers / max(extent.speakers, 1), 1))
        channels = talkers if meeting.headsets else extent.channels
        return replace(extent, seconds=min(extent.seconds, count * meeting.seconds), channels=channels)
    added_s = getattr(spec, "lead_in", 0) + _TAIL_S * isinstance(spec, Noisy | RandomRooms)
    return replace(extent, seconds=extent.seconds + added_s * extent.utterances)
