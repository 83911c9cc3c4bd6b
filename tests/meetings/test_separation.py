"""Simulated meetings of real speech, whose turns and dry speech are known."""

import json
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy.signal import spectrogram

from farfield.analysis.signatures import Signatures
from farfield.arrays import Audio, reader_of
from farfield.chain.meeting import MeetingRecording
from farfield.io.audio import read_audio, resample, write_audio
from farfield.io.segments import by_recording, rttm_line
from farfield.io.turn_files import read_turns
from farfield.meetings import diarize
from farfield.meetings.appearances import Appearance
from farfield.meetings.gss import Separator
from farfield.meetings.linking import link
from farfield.meetings.spatial import Places, without_mixtures
from farfield.room.meeting import Meeting
from farfield.room.schedule import draw_turns
from farfield.scoring.meetings import cp_scored
from farfield.scoring.per_utterance import total_errors
from farfield.scoring.regions import meetings_of
from tests.meetings.conftest import count, der, found
from tests.support import command, farfield, rows

pytest.importorskip("meeteval", reason="the extra `meetings` is not installed")


@pytest.fixture(scope="module")
def meeting(held):
    return held()


@pytest.mark.parametrize("overlap", [0, 0.2, 0.4])
def test_turns_overlap_as_asked_and_nobody_interrupts_themself(overlap):
    lengths_s = np.random.default_rng(0).uniform(1, 9, (4, 8)).tolist()
    turns = draw_turns(lengths_s, Meeting(overlap=overlap), np.random.default_rng(0))
    speaking = sum((turn.start <= np.arange(0, 300, 0.01)) & (np.arange(0, 300, 0.01) < turn.end) for turn in turns)
    assert (speaking > 1).sum() / (speaking > 0).sum() == pytest.approx(overlap, abs=0.01)
    for talker in range(4):
        assert all(one.end < other.start for one, other in pairwise(turn for turn in turns if turn.talker == talker))
    has_reply_within = any(one.start < other.start and other.end < one.end for one, other in combinations(turns, 2))
    assert len(turns) == 32 and has_reply_within == (overlap > 0)


def test_talkers_are_counted_and_their_turns_found_with_the_overlap_by_places_alone(meeting):
    audio, true = meeting
    turns = found(audio, voices=False)
    assert count(turns) == 3 and der(true, turns) < 5


def test_a_talker_who_changes_seat_is_one_talker_only_by_their_voice(held, encoder):
    audio, true = held(utterances=4, seat_changes=1)
    assert count(found(audio, voices=False)) == 4
    assert der(true, found(audio)) < 5


def test_labels_hold_from_stretch_to_stretch(meeting, encoder, monkeypatch):
    audio, _ = meeting
    monkeypatch.setattr(diarize, "_STRETCH_S", audio.seconds)
    turns = found(Audio(np.tile(audio.samples, 2), 16000))
    first, second = ([turn.speaker for turn in turns if (turn.start > audio.seconds) == half] for half in (False, True))
    assert first == second and count(turns) == 3


@pytest.mark.parametrize("muted_s", [20, 7.31])
def test_a_muted_start_only_shifts_the_turns(meeting, muted_s):
    audio, true = meeting
    muted = Audio(np.pad(audio.samples, ((0, 0), (round(muted_s * 16000), 0))), 16000)
    shifted = [replace(turn, start=turn.start + muted_s, end=turn.end + muted_s) for turn in true]
    assert der(shifted, found(muted, voices=False)) < 5


def test_a_recording_at_8_khz_has_the_same_talkers(meeting):
    audio, true = meeting
    turns = found(resample(audio, 8000), voices=False)
    assert count(turns) == 3 and der(true, turns) < 5


def test_similar_voices_that_take_turns_stay_apart_over_many_stretches():
    rng = np.random.default_rng(0)
    voices = [np.tile([1.0, side * 0.2], (8, 1)) / np.hypot(1, 0.2) for side in (1, -1)]  # a cosine of 0.92
    places = [np.exp(2j * np.pi * rng.random((1, 200, 3))).astype(np.complex64) for _ in voices]
    weights = np.ones((1, 200), np.float32)
    appearances = [
        Appearance(np.array([[0.0, 5], [10, 15]]) + 5 * talker + 20 * stretch, voices[talker], signature)
        for stretch in range(40)
        for talker in range(2)
        for signature in [Signatures(places[talker], weights, 0.01 * weights)]
    ]
    labels = link(appearances, np.repeat(range(40), 2), None)
    assert len(set(labels[::2])) == len(set(labels[1::2])) == 1 and labels[0] != labels[1]


def test_talkers_who_lean_and_turn_have_many_places_and_one_label_each(conversation, encoder):
    audio, true = conversation(talkers=2)
    assert count(found(audio, voices=False)) > 2
    turns = found(audio)
    assert count(turns) == 2 and der(true, turns) < 8


def test_an_echo_from_another_side_is_no_talker_but_a_listener_who_replies_is():
    voice, weights = np.tile([1.0, 0], (8, 1)), np.ones((1, 200), np.float32)
    here, there = (
        Signatures(
            np.exp(2j * np.pi * np.random.default_rng(seed).random((1, 200, 3))).astype(np.complex64),
            weights,
            0.01 * weights,
        )
        for seed in (0, 1)
    )
    talker = Appearance(np.array([[0.0, 9], [11, 30]]), voice, here, here, crowding=0.05)
    within = Appearance(np.array([[2.0, 4], [13, 15], [20, 22]]), voice[:3], there, there, crowding=0.05)
    assert len(set(link([talker, within], [0, 0], None))) == 1
    assert len(set(link([talker, replace(within, crowding=0.7)], [0, 0], None))) == 2


def test_the_mixture_of_two_places_goes_to_both_and_a_talker_between_them_stays():
    first, second = np.exp(2j * np.pi * np.random.default_rng(0).random((2, 200, 3))).astype(np.complex64)
    weights = np.ones((3, 200), np.float32)
    bearings = Signatures(np.array([first, second, (first + second) / 2]), weights, 0.01 * weights)
    alone = np.repeat(np.eye(3, dtype=bool), [30, 20, 10], axis=1)
    places = Places(1.0 * alone, alone, bearings, bearings)
    assert np.array_equal(without_mixtures(places, np.array([False, False, True])).shares > 0, alone[:2] | alone[2])
    assert len(without_mixtures(places, np.zeros(3, bool)).shares) == 3


def test_one_talker_is_one_and_a_wrong_count_is_met_or_told(held, meeting, encoder, caplog):
    assert count(found(held(talkers=1, utterances=4)[0])) == 1
    assert count(found(meeting[0], speakers=2)) == 2
    assert count(found(meeting[0], speakers=5)) == 3 and "only 3 could be told apart" in caplog.text


def test_gss_takes_the_other_talker_out_of_the_overlap_in_any_number_of_blocks(held):
    audio, true = held(talkers=2, overlap=0.4)
    dry = held(talkers=2, overlap=0.4, headsets=True)[0].samples
    both = (np.abs(dry) > 0).all(axis=0)

    def heard_of(samples):
        """The samples' mean power in the bins that belong to the first talker, over that in the second's."""
        power, first, second = (spectrogram(each[both], nperseg=1024)[2][20:250] for each in (samples, *dry))
        return 10 * np.log10(power[first > 100 * second].mean() / power[second > 100 * first].mean())

    for block_s in (45, 15):
        track = np.zeros(audio.length)
        for part in (
            Separator(block_s=block_s).apply(MeetingRecording("m", audio.seconds, reader_of(audio), true)).parts
        ):
            if part.speaker == "t0":
                track[part.first : part.first + len(part.samples)] += part.samples
        assert heard_of(track) > heard_of(audio.samples[0]) + 6


def test_a_meeting_goes_in_and_a_transcript_with_speakers_comes_out(meeting, whisper, encoder, tmp_path):
    audio, true = meeting
    write_audio(tmp_path / "m.wav", audio)
    stm = command(
        "transcribe", "--model", whisper, "--speakers", "auto", "--format", "stm", "m.wav", cwd=tmp_path
    ).stdout
    (tmp_path / "hyp.stm").write_text(stm)
    assert stm.startswith("m 1 speaker1 ")
    assert total_errors(cp_scored(*meetings_of(true, read_turns(tmp_path / "hyp.stm")), "english")).wer < 20


def test_given_turns_name_their_speakers_in_every_format(meeting, whisper, tmp_path):
    audio, true = meeting
    write_audio(tmp_path / "m.wav", Audio(audio.samples[:, : round(16000 * true[0].end)], 16000))
    (tmp_path / "turns.rttm").write_text(rttm_line(true[0]).replace(true[0].speaker, "a<b"))
    marks = {"text": "a<b-m-", "ctm": " lex a<b\n", "rttm": "<NA> a<b <NA>", "srt": "\na<b: ", "vtt": "<v a&lt;b>"}
    for name, mark in (marks | {"json": '"speaker": "a<b"'}).items():
        arguments = ("--model", whisper, "--rttm", "turns.rttm", "--format", name, "m.wav")
        assert mark in command("transcribe", *arguments, cwd=tmp_path).stdout


def test_enhance_writes_a_track_for_each_talker_as_a_data_dir(meeting, tmp_path):
    audio, true = meeting
    write_audio(tmp_path / "m.wav", audio)
    command("enhance", "--speakers", "auto", "--method", "diarize@voices=false", "m.wav", "out", cwd=tmp_path)
    (tmp_path / "out").rename(tmp_path / "moved")
    assert "no problems" in command("validate", "moved", cwd=tmp_path).stdout
    assert der(true, read_turns(tmp_path / "moved/rttm")) < 5
    tracks = [read_audio(path).samples[0] for path in sorted((tmp_path / "moved/wav").iterdir())]
    first_turn = slice(round(16000 * true[0].start), round(16000 * (true[0].start + 0.3)))
    assert [(len(track), bool(track[first_turn].any())) for track in tracks] == [
        (audio.length, is_first) for is_first in (True, False, False)
    ]


@pytest.mark.parametrize("seconds", [0, 0.05, 3])
def test_silence_has_no_turns_and_gets_a_message(tmp_path, seconds):
    write_audio(tmp_path / "s.wav", Audio(np.zeros((2, round(16000 * seconds))), 16000))
    result = command("transcribe", "--system", "diarize@voices=false+gss", "--format", "rttm", "s.wav", cwd=tmp_path)
    assert not result.stdout and "hold no speech" in result.stderr


RECIPE = """
conditions:
  talk: {like: pda-a, meeting: {talkers: 2, count: 2, seconds: 20, overlap: 0.3, seats: [[2, 1, 1.2], [3.4, 2.7, 1.2]]}}
  chat: {like: talk, array: {count: 1}, meeting: {turns: conversation, overlap: 0.1}}
  real: {data: data/demo/test_talk, meetings: true}
recipes:
  talks:
    tables:
      main:
        conditions: talk
        systems: [das, gss, "diarize@voices=false+gss"]
        also: [{conditions: real, systems: gss}]
  chats:
    tables:
      main: {conditions: chat, systems: [mic1, "diarize@voices=false+gss"]}
"""


def test_a_recipe_scores_simulated_and_recorded_meetings_and_marks_the_oracles(demo, tmp_path):
    (tmp_path / "talks.yaml").write_text(RECIPE)
    farfield("run", "data/demo/test_talk", "--config", tmp_path / "talks.yaml", cwd=demo)
    farfield("run", "talks", "--config", tmp_path / "talks.yaml", cwd=demo)
    das, gss, blind, recorded = rows(demo / "exp/demo/talks/results.tsv")
    assert [row["setting"] for row in (das, gss, blind)] == ["turns=oracle", "turns=oracle", ""]
    assert float(das["wer"]) > 1.5 * max(float(gss["wer"]), float(blind["wer"])) and recorded["wer"] == gss["wer"]
    assert {row["speaker"] for row in rows(demo / "exp/demo/talks/utterances.tsv")} == {"meeting01", "meeting02"}
    page = (demo / "exp/demo/talks/report.html").read_text()
    assert page.count('class="lane true"') == 4 and "talkers counted right" in page and "audio/mpeg" in page
    truth = json.loads((demo / "data/demo/test_talk/utt2truth").read_text().splitlines()[0].split(maxsplit=1)[1])
    assert truth["overlap"] == pytest.approx(0.3, abs=0.03)


def test_a_recipe_cuts_conversations_at_words_and_recognises_one_channel_whole(demo, tmp_path):
    (tmp_path / "talks.yaml").write_text(RECIPE)
    farfield("run", "chats", "--config", tmp_path / "talks.yaml", cwd=demo)
    told, _ = rows(demo / "exp/demo/chats/results.tsv")
    true = read_turns(demo / "data/demo/test_chat/stm")
    assert min(len(turn.words) for turn in true) == 1 and float(told["wer"]) < 70  # so the words are those of the turns
    heard = by_recording(read_turns(demo / "exp/demo/tri1/decode/test/chat/diarize@voices=false+gss/stm"))["meeting01"]
    channel = "exp/demo/enhanced/test_chat/diarize@voices=false+gss/unsplit/wav/meeting01.wav"
    whole = command("transcribe", "--model", "exp/demo/tri1", "--system", "mic1", channel, cwd=demo).stdout.split()
    assert len(whole) > 10 and [word for turn in heard for word in turn.words] == whole[1:]
