"""The stage `simulate` for a condition of several talkers."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, count, cycle, groupby, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from farfield.arrays import Floats
from farfield.errors import InputError, warn
from farfield.hmm.acoustic import AcousticModel
from farfield.hmm.acoustic_dir import read_acoustic
from farfield.io import atomic, recordings
from farfield.io.audio import write_audio
from farfield.io.datadir import Item, Recording, by_speaker
from farfield.io.segments import Segment, items_of, write_meetings
from farfield.pipeline.batching import batches_with_references
from farfield.room.meeting import Meeting
from farfield.room.meeting_audio import RecordedMeeting, record_conversation, record_meeting
from farfield.room.simulator import Simulator
from farfield.seeds import seed
from farfield.settings.parsing import parse
from farfield.stages.aligned_words import aligned_words
from farfield.stages.set_reader import reader_for
from farfield.stages.simulate import describe_room
from farfield.stages.source import AudioSource

_OVERLAP_TOLERANCE = 0.05
_BREATH_S = 0.2  # that is kept on each side of an utterance of a conversation

_Said = Sequence[Sequence[tuple[str, ...] | None]]
"""The words of each of a talker's turns, by talker."""


def simulate(folder: Path, source: dict[str, Any], limit: int | None = None, aligner: str | None = None) -> None:
    """Write a data dir with a recording for each meeting, whose segments are the true turns.

    `stm` and `rttm` have the same turns, and `utt2truth` has each meeting's seats, overlap and SNR. A trial
    stops after the meeting that brings the turns to `limit`. `aligner` is the model dir that a conversation needs.
    """
    audio_source = parse(AudioSource, source)
    simulator = audio_source.simulator()
    assert simulator is not None
    meeting: Meeting = simulator.condition.meeting
    items, truths = [], {}
    acoustic = read_acoustic(Path(aligner)) if aligner else None
    for number, party in enumerate(_parties(audio_source.items(), meeting, simulator.context.name), 1):
        key = f"meeting{number:02d}"
        if acoustic:
            recorded, said = _conversation(party, audio_source, acoustic, simulator, key)
        else:
            recorded, said = _in_whole_utterances(party, simulator, key)
        recording = Recording(key, "", (folder / "wav" / f"{key}.wav",))
        write_audio(recording.files[0], recorded.audio)
        for turn in recorded.turns:
            speaker, words = party[turn.talker][0].speaker, said[turn.talker][turn.utterance]
            (item,) = items_of([Segment(key, turn.start, turn.end, speaker, words)], {key: recording})
            items.append(replace(item, channel=turn.talker) if meeting.headsets else item)
        truths[key] = recorded.truth
        if limit and len(items) >= limit:
            break
    write_meetings(folder, items)
    atomic.write_lines(folder / "utt2truth", (f"{key} {json.dumps(truth)}" for key, truth in truths.items()))
    describe_room(folder, simulator, list(truths.values()))
    overlap = np.mean([truth["overlap"] for truth in truths.values()])
    if meeting.talkers > 1 and abs(overlap - meeting.overlap) > _OVERLAP_TOLERANCE:
        warn(f"{folder}: the turns overlap by {overlap:.2f}, not {meeting.overlap:g}. These utterances come no closer.")


def _in_whole_utterances(
    party: Sequence[Sequence[Item]], simulator: Simulator[Any], key: str
) -> tuple[RecordedMeeting, _Said]:
    meeting, rate = simulator.condition.meeting, simulator.context.rate
    chosen = [_to_say(utterances, meeting.seconds / len(party), meeting.reply_s) for utterances in party]
    speech = [[recordings.load(item, rate=rate).samples[0] for item in own] for own in chosen]
    return record_meeting(simulator, speech, key), [[item.words for item in own] for own in chosen]


def _conversation(
    party: Sequence[Sequence[Item]], source: AudioSource, acoustic: AcousticModel, simulator: Simulator[Any], key: str
) -> tuple[RecordedMeeting, _Said]:
    seconds = simulator.condition.meeting.seconds
    speech, times, texts = zip(*(_running_speech(own, seconds, source, acoustic) for own in party), strict=True)
    recorded, ranges = record_conversation(simulator, speech, times, key)
    return recorded, [
        [text[words.start : words.stop] for words in own] for text, own in zip(texts, ranges, strict=True)
    ]


def _running_speech(
    utterances: Sequence[Item], seconds: float, source: AudioSource, acoustic: AcousticModel
) -> tuple[Floats, Floats, tuple[str, ...]]:
    """About `seconds` of a speaker's utterances in a row: the samples, each word's times (words, 2), and the words."""
    count = 1 + sum(end_s < seconds for end_s in accumulate(map(recordings.seconds, utterances)))
    batches = batches_with_references(utterances[:count], reader_for(replace(source, simulation=None)))
    aligned = (word for batch in batches for word in aligned_words(batch.pieces, acoustic))
    parts, spans = [], []
    texts: list[str] = []
    length, margin = 0, round(_BREATH_S * source.rate)
    for piece, group in groupby(aligned, key=lambda word: word.piece):
        words = list(group)
        first = max(0, words[0].start - margin)
        parts.append(piece.utterance.audio.samples[0, first : words[-1].end + margin])
        spans += [(length + word.start - first, length + word.end - first) for word in words]
        texts += piece.item.words or ()
        length += len(parts[-1])
    if not parts:
        raise InputError(f"{source.data}: no utterance of {utterances[0].speaker} fits its transcript.")
    return np.concatenate(parts), np.array(spans) / source.rate, tuple(texts)


def _parties(items: Sequence[Item], meeting: Meeting, name: str) -> Iterator[list[list[Item]]]:
    """Each meeting's utterances by talker. No speaker is in two, so that meetings are independent of each other."""
    speakers = by_speaker(item for item in items if recordings.seconds(item) > 0)
    waiting = sorted(speakers, key=lambda speaker: seed(name, "party", speaker))
    if len(waiting) < meeting.talkers:
        raise InputError(
            f"A meeting of {meeting.talkers} talkers needs as many speakers, but the set has {len(waiting)}."
        )
    sizes = cycle(range(meeting.fewest or meeting.talkers, meeting.talkers + 1))
    for held, size in zip(count(), sizes):
        if held == meeting.count:
            return
        if size > len(waiting):
            if meeting.count:
                warn(f"the set's {len(speakers)} speakers fill only {held} of the {meeting.count} meetings.")
            return
        party, waiting = waiting[:size], waiting[size:]
        yield [speakers[speaker] for speaker in party]


def _to_say(utterances: Sequence[Item], seconds: float, reply_s: float) -> list[Item]:
    """Those of a speaker's utterances that fit into so many seconds: a reply after every two others, if there is one.

    The shortest is said in any case.
    """
    lengths_s = {item: recordings.seconds(item) for item in utterances}
    replies = [item for item in utterances if lengths_s[item] <= reply_s]
    others = [item for item in utterances if lengths_s[item] > reply_s]
    chosen = []
    for three in zip_longest(others[::2], replies, others[1::2]):
        for item in filter(None, three):
            if lengths_s[item] <= seconds:
                chosen.append(item)
                seconds -= lengths_s[item]
    return chosen or [min(utterances, key=lambda item: lengths_s[item])]
