"""Who said what, where there are no places to go by."""

import json
import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from farfield import Recordings, Transcriber
from farfield.arrays import Audio
from farfield.chain.recogniser import Transcript
from farfield.io.audio import read_audio
from farfield.io.datadir import Item, Recording
from farfield.io.segments import Segment, by_recording
from farfield.io.transcripts import Spoken, as_json
from farfield.io.turn_files import read_turns
from farfield.io.words import Word
from farfield.meetings import diarize
from farfield.pipeline.attribution import in_turns
from farfield.pipeline.cutting import Cut
from farfield.pipeline.ordering import joined
from farfield.pipeline.results import Recognised
from farfield.recognisers.windowed import WindowedRecogniser
from farfield.scoring.diarization import DiarizationErrors, diarization_errors
from farfield.scoring.regions import meetings_of
from tests.meetings.conftest import count, der, found

WHOLE = Item("m", "m", Recording("m", ""), end=100)


@pytest.fixture(scope="module")
def talk(conversation):
    return conversation(talkers=3, channels=1)


def test_real_conversation_has_a_der_of_at_most_15(ami, encoder):
    total = DiarizationErrors()
    for key, true in by_recording(read_turns(ami / "rttm")).items():
        true = [Segment("m", turn.start, turn.end, turn.speaker) for turn in true]
        total += diarization_errors(*meetings_of(true, found(read_audio(ami / f"wav/{key}.flac"))))
    assert total.total_s / total.speech_s <= 0.15  # one label for all speech gives twice that


def test_talkers_are_counted_with_their_overlap_and_the_user_is_told_what_is_lost(talk, encoder, caplog):
    audio, true = talk
    turns = found(audio)
    assert count(turns) == 3 and der(true, turns) < der(true, found(audio, voices=False)) / 2
    assert any(one.start < other.start < one.end - 0.3 for one in turns for other in turns)
    assert "by voice alone" in caplog.text


def test_a_number_of_speakers_is_obeyed_where_that_many_voices_are_there(talk, conversation, encoder, caplog):
    assert [count(found(talk[0], speakers=number)) for number in (1, 2, 3)] == [1, 2, 3]
    assert count(found(conversation(talkers=1, channels=1)[0], speakers=3)) == 1 and "only 1" in caplog.text


def test_labels_hold_over_stretches_and_digital_silence(conversation, encoder, monkeypatch):
    audio, true = conversation(talkers=2, channels=1)
    monkeypatch.setattr(diarize, "_STRETCH_S", audio.seconds / 2)
    muted = np.zeros((1, 3 * 16000))
    turns = found(Audio(np.hstack([audio.samples, muted, audio.samples]), 16000))
    later_s = audio.seconds + 3
    twice = [*true, *(Segment("m", turn.start + later_s, turn.end + later_s, turn.speaker) for turn in true)]
    assert count(turns) == 2 and der(twice, turns) < 20


@pytest.mark.parametrize("copies", [1, 2])
def test_labels_cost_no_words(talk, whisper, encoder, copies):
    audio = Audio(np.tile(talk[0].samples[:, : 40 * 16000], (copies, 1)), 16000)
    transcriber = Transcriber(whisper)
    plain, labelled = transcriber.words(audio), transcriber.words(audio, speakers="auto")
    assert [word.text for word in labelled] == [word.text for word in plain] and len(plain) > 40
    assert [word.start for word in labelled] == pytest.approx([word.start for word in plain])
    assert len({word.speaker for word in labelled}) > 1


def test_a_meetings_words_come_before_the_next_is_read(talk, whisper, monkeypatch):
    applied, apply = [], diarize.Diarizer.apply
    monkeypatch.setattr(diarize.Diarizer, "apply", lambda *each: applied.append(1) or apply(*each))
    audio = Audio(talk[0].samples[:, : 8 * 16000], 16000)
    next(Transcriber(whisper, "diarize@voices=false").utterances(Recordings(audio, audio, audio)))
    assert len(applied) == 1


def turn(speaker, start, end):
    return Item(f"{speaker}{start}", speaker, WHOLE.recording, start=start, end=end)


def part(words, rest_s=math.inf):
    return Recognised(WHOLE, [(Cut(), Transcript(tuple(words)))], is_last=rest_s == math.inf, rest_s=rest_s)


def test_words_go_to_their_turns_a_reply_keeps_its_own_and_a_stray_is_not_lost():
    turns = [turn("a", 0, 6), turn("b", 2.0, 2.5), turn("b", 4.0, 4.4), turn("b", 5.9, 8)]
    times = {"One.": (1, 1.8), "Yes.": (2.1, 2.4), "two": (3.5, 4), "three": (4, 4.4), "Four": (6, 7), "five": (9, 10)}
    heard = list(in_turns([part(Word(text, *span) for text, span in times.items())], turns))
    assert [each.text for each in heard] == ["One. two three", "Yes.", "", "Four five"] and heard[-1].end == 10
    assert [each.text for each in in_turns([part([Word("Hello", 3, 4)])], [])] == ["Hello"]


def test_words_that_were_found_are_given_out_when_the_user_interrupts():
    def parts():
        yield part([Word("Long.", 1, 2), Word("Yes.", 3.1, 3.4)], rest_s=5)
        raise KeyboardInterrupt

    heard = []
    with pytest.raises(KeyboardInterrupt):
        heard.extend(joined(in_turns(parts(), [turn("a", 0, 9), turn("b", 3, 3.5), turn("b", 20, 21)])))
    assert [each.text for each in heard] == ["Long.", "Yes."]


def test_a_turn_that_grows_between_parts_is_one_entry_of_the_json():
    parts = in_turns([part([Word("one", 1, 2)], rest_s=5), part([Word("two", 8.8, 9.3)])], [turn("a", 0, 9)])
    spoken = (Spoken(each.item, each.words, each.is_last, each.rest_s) for each in parts)
    (entry,) = json.loads("".join(as_json(spoken, [WHOLE])))
    assert entry["text"] == "one two"


def test_a_model_that_proves_to_give_no_times_gets_the_turns_cut_out(talk, whisper, monkeypatch):
    asked, transcribe = [], WindowedRecogniser.transcribe
    monkeypatch.setattr(WindowedRecogniser, "times_words", property(lambda _: False, lambda *_: None), raising=False)
    monkeypatch.setattr(WindowedRecogniser, "transcribe", lambda *each, timed: asked.append(timed) or transcribe(*each))
    audio = Audio(talk[0].samples[:, : 8 * 16000], 16000)
    turns = list(Transcriber(whisper, "diarize@voices=false").utterances(audio, times=False))
    assert turns[0].text and asked and not any(asked)


@given(
    st.lists(
        st.tuples(st.sampled_from("abc"), st.integers(0, 50), st.integers(1, 20)),
        min_size=1,
        max_size=8,
        unique_by=lambda each: each[1],
    ),
    st.sets(st.integers(0, 140)),
    st.sets(st.integers(1, 70), max_size=5),
)
def test_every_word_comes_once_at_its_time_however_the_channel_is_cut(spans, starts, cuts):
    turns = [turn(speaker, start, start + length) for speaker, start, length in sorted(spans, key=lambda each: each[1])]
    words = [Word(str(start), start / 2, start / 2 + 0.4) for start in sorted(starts)]
    edges = [0, *sorted(cuts), math.inf]
    parts = [part((word for word in words if first <= word.start < end), end) for first, end in pairwise(edges)]
    heard = list(joined(in_turns(parts, turns)))
    assert [each.id for each in heard] == [each.key for each in turns]
    assert sorted((word.start, word.text) for each in heard for word in each.words) == [
        (word.start, word.text) for word in words
    ]
