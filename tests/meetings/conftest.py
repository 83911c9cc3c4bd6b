from dataclasses import replace

import numpy as np
import pytest

from farfield.arrays import reader_of
from farfield.chain.meeting import MeetingRecording
from farfield.errors import InputError
from farfield.io import recordings
from farfield.io.datadir import by_speaker
from farfield.io.segments import Segment
from farfield.meetings.diarize import Diarizer
from farfield.meetings.voices import voice_encoder
from farfield.room.conditions import Room
from farfield.room.context import Context
from farfield.room.conversation import draw_conversation
from farfield.room.geometry import Array, Talker
from farfield.room.meeting import Meeting
from farfield.room.meeting_audio import record_conversation, record_meeting
from farfield.room.simulator import simulator_for
from farfield.scoring.diarization import diarization_errors
from farfield.scoring.regions import meetings_of
from farfield.seeds import generator

ROOM = Room(
    size=(6.5, 5, 3),
    t60=0.4,
    scattering=0.3,
    array=Array((3, 2.5, 1), "circle", 4, radius=0.05),
    talker=Talker((4.4, 2.5, 1.2), directivity="head"),
    snr_db=20,
)


def found(audio, **options):
    meeting = MeetingRecording("m", audio.seconds, reader_of(audio), channels=audio.channels)
    return Diarizer(**options).apply(meeting).turns


def der(true, turns):
    errors = diarization_errors(*meetings_of(true, turns))
    return 100 * errors.total_s / errors.speech_s


def count(turns):
    return len({turn.speaker for turn in turns})


@pytest.fixture(scope="session")
def encoder():
    try:
        Diarizer().fetch()
    except InputError as error:
        pytest.skip(f"the segmenter or the voice encoder cannot be had: {error}")
    return voice_encoder()


def everybody_speaks(times, meeting, key):
    """Whether each talker of that draw says 20 words or more."""
    conversation = draw_conversation(times, meeting, generator("talk", "meeting", key))
    return all(sum(map(len, own)) >= 20 for own in conversation.words)


@pytest.fixture(scope="session")
def conversation(development_speech):
    """Gives a conversation of development speakers who lean and turn. Its "words" are stretches of 0.4 s."""
    speakers = by_speaker(development_speech)

    def meeting(talkers, channels=4):
        speech = [
            np.concatenate([recordings.load(item).samples[0, 8000:-8000] for item in speakers[name]])
            for name in ("1272", "84", "2902")[:talkers]
        ]
        times = [0.4 * np.arange(len(samples) // 6400)[:, None] + [0, 0.4] for samples in speech]
        room = replace(
            ROOM,
            array=replace(ROOM.array, count=channels),
            talker=replace(ROOM.talker, turn_deg=45, spread=0.1),
            meeting=Meeting(talkers, turns="conversation", poses=4, seconds=60, overlap=0.13),
        )
        key = next(key for key in map(str, range(99)) if everybody_speaks(times, room.meeting, key))
        recorded, _ = record_conversation(simulator_for(room, Context("talk", "dev", 16000)), speech, times, key)
        return recorded.audio, [Segment("m", turn.start, turn.end, f"t{turn.talker}") for turn in recorded.turns]

    return meeting


@pytest.fixture(scope="session")
def held(development_speech):
    """Gives a meeting of LibriSpeech's development speakers: its audio, and its true turns with their words."""
    speakers = by_speaker(development_speech)

    def meeting(talkers=3, utterances=3, **keys):
        said = [
            sorted(speakers[name], key=recordings.seconds)[:utterances] for name in ("1272", "84", "2902")[:talkers]
        ]
        simulator = simulator_for(replace(ROOM, meeting=Meeting(talkers, **keys)), Context("meeting", "dev", 16000))
        recorded = record_meeting(
            simulator, [[recordings.load(item).samples[0] for item in each] for each in said], "m"
        )
        turns = [
            Segment("m", turn.start, turn.end, f"t{turn.talker}", said[turn.talker][turn.utterance].words)
            for turn in recorded.turns
        ]
        return recorded.audio, turns

    return meeting
