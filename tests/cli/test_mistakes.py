"""Slips that would give a wrong model or lose a file."""

import numpy as np
import pytest

from farfield.arrays import Audio
from farfield.io.audio import read_audio, write_audio
from farfield.room.decay import dies_away
from tests.support import command, first_speaker

MLLR = "das+mllr8mv"


@pytest.fixture
def data(demo, tmp_path):
    return first_speaker(demo / "data/demo/test_pda-b", tmp_path / "data", demo, slice(4))


@pytest.fixture
def calibrate(demo, tmp_path):
    def run(system, given, output, status=0, model=demo / "exp/demo/tri1"):
        return command("calibrate", "--model", model, "--system", system, given, output, cwd=tmp_path, status=status)

    return run


@pytest.fixture
def responses(tmp_path):
    samples = 0.1 * 10 ** (-3 * np.arange(8000) / 8000) * np.random.default_rng(0).normal(size=(1, 8000))
    write_audio(tmp_path / "room/1.wav", Audio(samples, 16000))
    return tmp_path / "room"


def test_enrolment_words_match_in_any_case_and_unknown_ones_are_refused(calibrate, data, tmp_path):
    calibrate(MLLR, data, "upper")
    text = (data / "text").read_text().lower()
    (data / "text").write_text(text)
    calibrate(MLLR, data, "lower")
    upper, lower = (next((tmp_path / name).glob("steps/calibration/*.ark")).read_bytes() for name in ("upper", "lower"))
    assert upper == lower
    (data / "text").write_text(text.replace(" ", " un"))
    assert "text:1: the model does not know" in calibrate(MLLR, data, "unknown", status=2).stderr


def test_silence_calibrates_nothing(calibrate, tmp_path):
    write_audio(tmp_path / "silent.wav", Audio(np.zeros((4, 32000)), 16000))
    assert "nothing could be learnt" in calibrate(MLLR, "silent.wav", "new", status=2).stderr
    assert not (tmp_path / "new").exists()


def test_speech_and_responses_are_not_taken_for_each_other(calibrate, data, responses):
    (data / "text").unlink()
    assert "needs impulse responses" in calibrate("remos", data, "new", status=2).stderr
    assert "these are impulse responses" in calibrate("remos@t60=0.5", responses, "new", status=2).stderr


def test_measured_responses_die_away_and_real_speech_does_not(an4, r3vival):
    def share(paths):
        return np.mean([dies_away(audio.samples[0], audio.rate) for audio in map(read_audio, sorted(paths)[:60])])

    assert share(r3vival.rglob("*.flac")) == 1 and share((an4 / "wav").rglob("*.*")) < 0.1


def test_a_system_that_needs_both_is_calibrated_in_two_goes(calibrate, data, responses, tmp_path):
    assert "not ready yet" in calibrate(f"{MLLR}+remos", responses, "half").stderr
    assert "Use it with" in calibrate(f"{MLLR}+remos", data, "whole", model="half").stderr
    assert len(command("transcribe", "--model", "whole", data, cwd=tmp_path).stdout.split()) > 12


def test_no_output_replaces_what_the_user_has(demo, data, tmp_path):
    other = first_speaker(demo / "data/demo/test", tmp_path / "other", demo)
    write_audio(tmp_path / "a.wav", Audio(np.ones((2, 800)) / 2, 16000))
    before = (other / "wav.scp").read_bytes(), (tmp_path / "a.wav").read_bytes()
    assert "in use" in command("enhance", "--method", "das", data, other, cwd=tmp_path, status=2).stderr
    for target in ("ark:a.wav", "ark,scp:x,x"):
        command("features", "--config", "conf/mfcc.conf", "a.wav", target, cwd=tmp_path, status=2)
    assert before == ((other / "wav.scp").read_bytes(), (tmp_path / "a.wav").read_bytes())
    command("enhance", "--method", "das", data, "new", cwd=tmp_path)
    (data / "text").unlink()
    command("enhance", "--method", "mic1", data, "new", cwd=tmp_path)
    assert not (tmp_path / "new/text").exists()


def test_flags_and_tables_that_cannot_work_are_named(demo, data):
    transcribe = "transcribe", "--model", demo / "exp/demo/tri1", "."
    assert "only steps" in command(*transcribe, "--set", "conf.decode.beam=9", cwd=data, status=2).stderr
    assert "too few" in command("validate", ".", "--channels", "9", cwd=data, status=2).stderr
    keys = [line.split()[0] for line in (data / "text").read_text().splitlines()]
    (data / "segments").write_text("".join(f"{key} {key} 0 {90 if key == keys[1] else -1}\n" for key in keys))
    assert "segments:2" in command(*transcribe, cwd=data, status=2).stderr
