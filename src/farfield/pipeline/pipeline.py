"""A system and a model at work: recordings in, words or enhanced audio out.

check      channels are sorted into strands, on one clock        layouts.py, analysis/layout.py
separate   a meeting becomes turns of one talker each            separation.py
cut        a long recording becomes pieces                       cutting.py
batch      a speaker's pieces are grouped                        batching.py
run        the steps learn and act, and the model recognises     chain/run.py
order      the words are given out in the order of the input     ordering.py
attribute  on one channel, the words go to their talkers         attribution.py
"""

import contextlib
import heapq
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, count, groupby, pairwise
from pathlib import Path
from typing import TypeVar

from farfield import clock
from farfield.chain.entry import System, finds_turns, meeting_links, needs_of, separates
from farfield.chain.recogniser import NO_SPEECH, OTHER_LANGUAGE, Recogniser, Transcript
from farfield.chain.run import Chain, Memo, State
from farfield.chain.utterance import SpeakerBatch, Utterance
from farfield.cores import map_in_order
from farfield.errors import InputError, warn
from farfield.io import recordings
from farfield.io.datadir import Item, Recording, by_speaker
from farfield.pipeline.attribution import Unsplit, in_turns
from farfield.pipeline.batching import Batch, batches_of, batches_with_references
from farfield.pipeline.cutting import Piece
from farfield.pipeline.known_voices import NOBODY, KnownVoices
from farfield.pipeline.ordering import Row, in_order_of, joined, parts_of, with_rest_times
from farfield.pipeline.progress import Progress, Report
from farfield.pipeline.reading import AudioReader
from farfield.pipeline.results import Enhanced, Outcome, Recognised
from farfield.pipeline.separation import Separated, Separation, by_meeting

T = TypeVar("T")

_SPEECH_RATE = 16000  # no recogniser hears more
# No further batch is read while so many samples are in work.
_SAMPLES_TO_ENHANCE = 30_000_000  # two full batches
_SAMPLES_TO_RECOGNISE = 10_000_000  # less than a full batch, which then runs alone, for a model needs memory too


@dataclass(frozen=True)
class Models:
    """The model that recognises, if there is one, and those that steps name with `@guide=`."""

    recogniser: Recogniser | None = None
    guides: Mapping[str, Recogniser] = field(default_factory=dict)


class Pipeline:
    """`models` is called when they are first needed, which in a meeting is after the separation.

    Results do not depend on `cores`. `needs` are those of whatever takes the output. Without `vad`, the model gets
    long pauses too. For `download` and `scratch`, see `Separation`. A meeting on one channel is recognised by the
    pipeline `for_whole`, whose model has to time its words. Without that, it is cut into its turns.

    Talkers that are found get the names of the `voices`. With no meeting, those are of the one talker to keep.
    """

    def __init__(
        self,
        system: System,
        models: Callable[[], Models] = Models,
        *,
        cores: int = 1,
        needs: Collection[str] = (),
        vad: bool = True,
        download: bool = True,
        scratch: Path | None = None,
        for_whole: "Pipeline | None" = None,
        voices: KnownVoices = NOBODY,
    ) -> None:
        self.system = system
        self._models = models
        self._cores = cores
        self._needs = needs
        self.vad = vad
        self._for_whole = for_whole
        self._voices = voices
        links = meeting_links(system)
        self.separation = Separation(
            links, cores=cores, download=download, scratch=scratch, name_talkers=voices.name_talkers
        )
        if separates(system) and "geometry" in needs_of(system):
            raise InputError("Separated speakers have one channel, so no step that needs the geometry can follow.")

    @cached_property
    def chain(self) -> Chain:
        """The steps that work on utterances, with their models."""
        models, steps = self._models(), self.system[len(meeting_links(self.system)) :]
        return Chain(steps, models.recogniser, models.guides, needs=self._needs, voice=self._voices.samples)

    # From recordings

    def transcribe(
        self, items: Sequence[Item], reader: AudioReader, *, timed: bool, progress: Report | None = None
    ) -> Iterator[Recognised]:
        """The words of each item in the order of the items, and in parts as they are found.

        Meetings give those of each turn, in the order of time.
        """
        if not meeting_links(self.system):
            yield from self._transcribe(
                items, reader, timed, Progress(_seconds_of(items) if progress else 0.0, progress)
            )
            return
        bar = Progress(0.0, progress)
        for meeting in self.meetings(items, _for_speech(reader), takes_unsplit=self._takes_unsplit):
            if meeting.unsplit and self._for_whole and self._takes_unsplit():
                parts = self._for_whole._attributed(meeting, reader, bar)
            else:
                parts = self._turn_by_turn(meeting, reader, timed, bar)
            yield from (replace(part, item=as_shown(part.item)) for part in parts)

    def _takes_unsplit(self) -> bool:
        recogniser = self._for_whole.chain.recogniser if self._for_whole else None
        return recogniser is not None and recogniser.times_words

    def _turn_by_turn(
        self, meeting: Separated, reader: AudioReader, timed: bool, bar: Progress
    ) -> Iterator[Recognised]:
        if not meeting.turns:
            return
        turns = {turn.key: turn for turn in meeting.turns}
        next_s = {one.key: other.start for one, other in pairwise(meeting.turns)}
        bar.expect(_seconds_of(meeting.outputs))
        reader = _reader_of_tracks(reader, meeting.has_tracks)
        for part in self._transcribe(meeting.outputs, reader, timed, bar, are_found=finds_turns(self.system)):
            rest_s = min(part.rest_s, next_s.get(part.id, math.inf))
            yield replace(part, item=turns[part.id], is_turn=True, rest_s=rest_s)

    def _attributed(self, meeting: Separated, reader: AudioReader, bar: Progress) -> Iterator[Recognised]:
        """The words that each channel gives without its turns, in those turns."""
        bar.expect(meeting.seconds * len(meeting.unsplit))
        first, *others = meeting.unsplit
        if not others:
            return in_turns(self._transcribe([first.whole], reader, True, bar, are_found=True), first.turns)
        # All channels of a call are in work at once, so they share the cores.
        for_channel = copy(self)
        for_channel._cores = max(1, self._cores // len(meeting.unsplit))
        new_talkers = count(1 + len({turn.speaker for turn in meeting.turns}))

        def turns_of(channel: Unsplit) -> Iterator[Recognised]:
            assert channel.track is not None
            whole = recordings.whole_of(Recording(meeting.recording.key, "", sound=channel.track()))
            parts = for_channel._transcribe([whole], _reader_of_tracks(reader, True), True, bar, are_found=True)
            return joined(in_turns(parts, channel.turns, 0 if channel.turns else next(new_talkers)))

        return with_rest_times(heapq.merge(*map(turns_of, meeting.unsplit), key=lambda turn: turn.start))

    def enhance(
        self, items: Sequence[Item], reader: AudioReader, on_batch: Callable[[Batch, Outcome], object] | None = None
    ) -> Iterator[Enhanced]:
        """Each utterance after the audio steps, speaker by speaker. `on_batch` is told of each batch on the way."""
        failed, reader = _noting_failures(reader)

        def process(batch: Batch) -> list[Piece]:
            outcome = self.process(batch)
            if on_batch:
                on_batch(batch, outcome)
            return outcome.pieces

        all_pieces = chain.from_iterable(self._map(process, self.batches(items, reader), reader, _SAMPLES_TO_ENHANCE))
        for item, group in groupby(all_pieces, key=lambda piece: piece.item):
            pieces = list(group)
            if item.key not in failed:
                yield Enhanced(item, pieces)

    def turns(self, items: Sequence[Item], reader: AudioReader) -> Iterator[Item]:
        """The turns that `transcribe` would give, with no separation and no model."""
        links = tuple(link for link in self.system if link.entry.slot == "turns")
        finder = Pipeline(links, cores=self._cores, voices=self._voices)
        return (as_shown(turn) for meeting in finder.meetings(items, _for_speech(reader)) for turn in meeting.turns)

    def meetings(
        self, items: Sequence[Item], reader: AudioReader, *, takes_unsplit: Callable[[], bool] = bool
    ) -> Iterator[Separated]:
        """Each recording after the steps for meetings. See `Separation.separate`."""
        for meeting_items in by_meeting(items):
            try:
                separated = self.separation.separate(meeting_items, reader, takes_unsplit=takes_unsplit)
            except InputError as error:
                for item in meeting_items:
                    reader.on_bad_input(item, error)
            else:
                yield separated

    def tracks(self, items: Sequence[Item], reader: AudioReader) -> Iterator[Separated]:
        """Each meeting with a track for each talker, after all of the system's steps."""
        for meeting in self.meetings(items, replace(reader, rate=reader.rate or self.chain.rate)):
            if meeting.turns and (self.chain.system or not separates(self.system)):
                results = self.enhance(meeting.outputs, _reader_of_tracks(reader, meeting.has_tracks))
                meeting = self.separation.with_audio(meeting, ((result.item, result.audio) for result in results))
            yield meeting

    def training_speech(self, items: Sequence[Item], reader: AudioReader) -> Iterator[Batch]:
        """Whole utterances with their words, after the audio steps."""
        for batch in self.batches(items, reader, references=True):
            yield replace(batch, pieces=self.process(batch).pieces)

    def batches(self, items: Sequence[Item], reader: AudioReader, *, references: bool = False) -> Iterator[Batch]:
        """The items as the chain takes them. With `references` they stay whole, and have their words."""
        reader = self.reader(reader)
        if references:
            return batches_with_references(items, reader)
        if "transcript" not in reader.needs:  # only an oracle asks for it
            items = [replace(item, words=None) for item in items]
        if self._voices.pick_strands and any(link.takes_voice for link in self.system):
            reader = replace(reader, pick_strands=self._voices.pick_strands)
        return batches_of(items, reader)

    def reader(self, reader: AudioReader) -> AudioReader:
        """The reader with the chain's needs too, and with the models' rate unless it has one of its own."""
        if reader.rate and self.chain.needs.issubset(reader.needs):
            return reader  # which keeps the layouts that it knows
        return replace(reader, rate=reader.rate or self.chain.rate, needs=self.chain.needs.union(reader.needs))

    # One batch

    def process(self, batch: Batch, memo: Memo | None = None) -> Outcome:
        """Run the audio steps. Long pauses are a batch of their own, so the speech is treated as for recognition."""
        started = clock.cpu_s()
        outputs: dict[Piece, Utterance] = {}
        for is_speech in (True, False):
            pieces = [piece for piece in batch.pieces if piece.cut.speech == is_speech]
            states = self._fitted(replace(batch, pieces=pieces), memo if is_speech else None)
            outputs |= dict(zip(pieces, (output for state in states for output in state.utterances), strict=True))
        pieces = [replace(piece, utterance=outputs[piece]) for piece in batch.pieces]
        return Outcome(pieces, cpu_s=clock.cpu_s() - started)

    def recognise(
        self, batch: Batch, memo: Memo | None = None, *, timed: bool = False, checks_words: bool = False
    ) -> Outcome:
        """Run the steps and the model. With `checks_words`, a model that does not know the words says so."""
        skips_pauses = self.vad and self.chain.recogniser is not None and self.chain.recogniser.vad
        spoken = [piece for piece in batch.pieces if piece.cut.speech or not skips_pauses]
        timed = timed or any(piece.cut.talker for piece in spoken)  # for the order of the talkers' words
        outcome, outputs, transcripts = Outcome(), [], []
        started = clock.cpu_s()
        for state in self._fitted(replace(batch, pieces=spoken), memo):
            assert state.recogniser is not None
            if not self.chain.is_causal:
                state.recogniser.prepare_search(state.utterances)
            search_started = clock.cpu_s()
            heard, outcome.learnt = self.chain.transcribe(state, timed=timed)
            outcome.search_s += clock.cpu_s() - search_started
            outcome.enrolment_s = state.enrolment_s
            outputs += state.utterances
            transcripts += heard
            if checks_words:
                state.recogniser.warn_of_unknown_words(state.utterances)
        outcome.cpu_s = clock.cpu_s() - started
        results = dict(zip(spoken, zip(outputs, transcripts, strict=True), strict=True))
        for piece in batch.pieces:
            output, transcript = results.get(piece, (piece.utterance, NO_SPEECH))
            outcome.pieces.append(replace(piece, utterance=output))
            outcome.transcripts.append(transcript)
        return outcome

    def _fitted(self, batch: Batch, memo: Memo | None) -> Iterator[State]:
        """The batch after the steps: as a whole, or in the parts that the system wants."""
        parts = self.chain.parts(SpeakerBatch(batch.speaker, batch.utterances, batch.enrolment)) if batch.pieces else []
        return (self.chain.fit(part, memo if len(parts) == 1 else None) for part in parts)

    def _transcribe(
        self, items: Sequence[Item], reader: AudioReader, timed: bool, progress: Progress, *, are_found: bool = False
    ) -> Iterator[Recognised]:
        """Items that `are_found` by a diarizer may be a cough, so it is no news if they hold no speech."""
        failed, reader = _noting_failures(reader)

        def recognise(batch: Batch) -> list[Row]:
            with progress.of(sum(piece.utterance.audio.seconds / piece.cut.strands for piece in batch.pieces)):
                transcripts = self.recognise(batch, timed=timed, checks_words=True).transcripts
            return [(piece.item, piece.cut, heard) for piece, heard in zip(batch.pieces, transcripts, strict=True)]

        by_batch = self._map(recognise, self._batches_to_transcribe(items, reader), reader, _SAMPLES_TO_RECOGNISE)
        transcripts: list[Transcript] = []
        for part in in_order_of(items, parts_of(by_batch), failed):
            transcripts += (transcript for _, transcript in part.pieces)
            if part.is_last:
                if not (are_found and all(each == NO_SPEECH for each in transcripts)):
                    _warn_of_remarks(part.id, transcripts)
                transcripts = []
            yield part

    def _batches_to_transcribe(self, items: Sequence[Item], reader: AudioReader) -> Iterator[Batch]:
        """The talkers of one long meeting take turns, so that its start can be printed before its end is done."""
        if not meeting_links(self.system) or any(one.start > other.start for one, other in pairwise(items)):
            return self.batches(items, reader)
        reader = self.reader(reader)
        by_talker = [
            filter(lambda batch: batch.pieces, self.batches(own, reader)) for own in by_speaker(items).values()
        ]
        return heapq.merge(*by_talker, key=lambda batch: batch.pieces[0].item.start)

    def _map(
        self, work: Callable[[Batch], list[T]], batches: Iterable[Batch], reader: AudioReader, most_samples: int
    ) -> Iterator[list[T]]:
        """`work` of each batch. An item at which a step or the model fails is handed to the reader's `on_bad_input`."""

        def attempt(batch: Batch) -> tuple[list[T], dict[Item, InputError]]:
            try:
                return work(batch), {}
            except InputError as error:
                by_item = [list(pieces) for _, pieces in groupby(batch.pieces, key=lambda piece: piece.item)]
                if len(by_item) == 1:
                    return [], {batch.pieces[0].item: error}
                attempts = [attempt(replace(batch, pieces=pieces)) for pieces in by_item]
                errors = {item: error for _, own in attempts for item, error in own.items()}
                return [result for results, _ in attempts for result in results], errors

        filled = (batch for batch in batches if batch.pieces)
        for results, errors in map_in_order(
            attempt, filled, cores=self._cores, load=lambda each: each.samples / most_samples
        ):
            for item, error in errors.items():
                reader.on_bad_input(item, error)
            yield results


def _reader_of_tracks(reader: AudioReader, has_tracks: bool) -> AudioReader:
    """A track has one channel, so there is nothing left to pick from."""
    return replace(reader, channels=(), geometry=None) if has_tracks else reader


def _for_speech(reader: AudioReader) -> AudioReader:
    return replace(reader, rate=reader.rate or _SPEECH_RATE)


def as_shown(turn: Item) -> Item:
    """Within its recording, the talker `meeting-speaker1` is `speaker1`."""
    is_found = turn.speaker.startswith(f"{turn.recording.key}-speaker")
    return replace(turn, speaker=turn.speaker.removeprefix(f"{turn.recording.key}-")) if is_found else turn


def _noting_failures(reader: AudioReader) -> tuple[set[str], AudioReader]:
    """A set, and the reader changed so that it puts the ids of the items that it skips into that."""
    failed: set[str] = set()

    def note(item: Item, error: InputError) -> None:
        failed.add(item.key)
        reader.on_bad_input(item, error)

    return failed, replace(reader, on_bad_input=note)


def _seconds_of(items: Sequence[Item]) -> float:
    """A command's length is not known before it has run."""
    total = 0.0
    for item in items:
        with contextlib.suppress(InputError):  # it is named when its turn comes
            total += 0.0 if item.recording.command else recordings.seconds(item)
    return total


def _warn_of_remarks(key: str, transcripts: Sequence[Transcript]) -> None:
    """In a long recording that has words, a stretch without any is no news."""
    has_words = any(transcript.words for transcript in transcripts)
    remarks = [transcript.remark for transcript in transcripts if transcript.words or not has_words]
    for remark in dict.fromkeys(filter(None, remarks)):
        warn(f"{key} {remark}", once="language" if remark == OTHER_LANGUAGE else None)
