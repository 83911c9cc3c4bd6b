import shutil
from itertools import pairwise

import numpy as np
import pytest

from farfield import Transcriber
from farfield.arrays import Audio
from farfield.io.audio import read_audio, resample, write_audio
from farfield.scoring.wer import Errors, count_errors
from tests.support import command, error_rate, first_speaker, read_scp, with_faulty_microphone


@pytest.fixture(scope="module")
def model(demo, tmp_path_factory):
    """A model dir far from its work folder."""
    return shutil.copytree(
        demo / "exp/demo/tri1",
        tmp_path_factory.mktemp("model") / "tri1",
        ignore=shutil.ignore_patterns("decode", "steps"),
    )


@pytest.fixture
def data(demo, tmp_path):
    return first_speaker(demo / "data/demo/test_pda-b", tmp_path / "data", demo)


def wer(model, data, *options):
    return error_rate(command("transcribe", "--model", model, *options, data, cwd=data).stdout, data / "text")


def rewritten(data, change):
    lines = []
    for key, path in (line.split(maxsplit=1) for line in (data / "wav.scp").read_text().splitlines()):
        write_audio(data / f"{key}.wav", change(read_audio(data / path)), floats=True)
        lines.append(f"{key} {key}.wav\n")
    (data / "wav.scp").write_text("".join(lines))


def test_transcribe_gives_the_recipes_hypotheses(demo, model, data):
    expected = (demo / "exp/demo/tri1/decode/test/pda-b/das/text").read_text().splitlines()[:13]
    assert command("transcribe", "--model", model, "--system", "das", data, cwd=data).stdout.splitlines() == expected


@pytest.mark.parametrize("system", ["best", "das+mllr-unsup", "limabeam-subband"])
def test_methods_that_need_nothing_beat_the_front_end_that_they_start_from(model, data, system):
    control = "wpe+mvdr" if system == "best" else "das"
    assert wer(model, data, "--system", system) < wer(model, data, "--system", control)


@pytest.mark.parametrize("system", ["das+mllr8mv", "das+mllr-unsup", "limabeam-subband-cal"])
def test_calibration_from_enrolment_speech_makes_a_better_model_dir(demo, model, tmp_path, system):
    source = demo / "data/demo/test_pda-b"
    enrolment, rest = (
        first_speaker(source, tmp_path / name, demo, lines) for name, lines in (("a", slice(6)), ("b", slice(6, 13)))
    )
    command("calibrate", "--model", model, "--system", system, enrolment, "new", cwd=tmp_path)
    assert wer(tmp_path / "new", rest) < wer(model, rest, "--system", "das")


def test_calibrated_filters_learn_to_leave_out_a_faulty_microphone(demo, model, tmp_path):
    enrolment = first_speaker(demo / "data/demo/test", tmp_path / "enrolment", demo, slice(6))
    rest = first_speaker(demo / "data/demo/test", tmp_path / "rest", demo, slice(6, 13))
    for data in (enrolment, rest):
        rewritten(data, with_faulty_microphone)
    command("calibrate", "--model", model, "--system", "limabeam-cal", enrolment, "new", cwd=tmp_path)
    assert wer(tmp_path / "new", rest) < 0.75 * wer(model, rest, "--system", "das")


@pytest.mark.parametrize("system", ["das+map", "das+pdcmn", "remos", "das+rem"])
def test_what_a_step_lacks_is_named_with_the_command_that_makes_it(model, data, system):
    assert (
        "farfield calibrate"
        in command("transcribe", "--model", model, "--system", system, data, cwd=data, status=2).stderr
    )


def test_a_room_is_measured_from_position_labels(model, data):
    keys = [line.split()[0] for line in (data / "text").read_text().splitlines()]
    assert (
        "utt2pos"
        in command("calibrate", "--model", model, "--system", "das+pdcmn", ".", "room", cwd=data, status=2).stderr
    )
    (data / "utt2pos").write_text("".join(f"{key} sofa\n" for key in keys))
    command("calibrate", "--model", model, "--system", "das+pdcmn", ".", "room", cwd=data)
    (data / "utt2pos").write_text("".join(f"{key} {'door' if key == keys[0] else 'sofa'}\n" for key in keys))
    result = command("transcribe", "--model", "room", ".", cwd=data)
    assert '"door"' in result.stderr and error_rate(result.stdout, data / "text") < wer(model, data, "--system", "mic1")


def test_remos_helps_with_responses_or_a_t60(demo, model, tmp_path):
    data, decay = first_speaker(demo / "data/demo/test", tmp_path / "data", demo), 10 ** (-3 * np.arange(9600) / 9600)
    responses = 0.02 * decay * np.random.default_rng(0).normal(size=(3, 9600))
    for number in (1, 2):
        write_audio(tmp_path / f"room/{number}.wav", Audio(responses[number : number + 1], 16000))
    rewritten(
        data, lambda audio: Audio(np.convolve(audio.samples[0], responses[0])[None, : audio.length + 3000], 16000)
    )
    command("calibrate", "--model", model, "--system", "remos", "room", "new", cwd=tmp_path)
    assert max(wer(tmp_path / "new", data), wer(model, data, "--system", "remos@t60=0.6")) < wer(
        model, data, "--system", "mic1"
    )


CHANGES = {
    "30 dB lower": lambda audio: Audio(audio.samples / 31.6, audio.rate),
    "30 dB higher with DC": lambda audio: Audio(audio.samples * 31.6 + 0.5, audio.rate),
    "digital silence": lambda audio: Audio(np.pad(audio.samples, [(0, 0), (8000, 16000)]), audio.rate),
    "48 kHz": lambda audio: resample(audio, 48000),
}


@pytest.mark.parametrize("system", ["das", "wpe+mvdr", "best"])
@pytest.mark.parametrize("change", CHANGES)
def test_level_offset_silence_and_rate_hardly_matter(demo, model, tmp_path, system, change):
    data = first_speaker(demo / "data/demo/test_pda-a", tmp_path, demo)
    before = wer(model, data, "--system", system)
    rewritten(data, CHANGES[change])
    assert wer(model, data, "--system", system) <= before + 5


@pytest.mark.parametrize(
    "system", ["best", "mic1", "das+mllr-online", "limabeam-unsup", "remos@t60=0.4", "subarrays+vote"]
)
def test_scraps_of_audio_get_empty_hypotheses_and_a_warning(model, tmp_path, system):
    for name, length in (("empty", 0), ("scrap", 100), ("silent", 16000)):
        write_audio(tmp_path / f"{name}.wav", Audio(np.full((4, length), 0.1 * (name == "scrap")), 16000))
    result = command(
        "transcribe", "--model", model, "--system", system, "empty.wav", "scrap.wav", "silent.wav", cwd=tmp_path
    )
    assert result.stdout == "empty\nscrap\nsilent\n" and "shorter than one frame" in result.stderr


def test_a_long_recording_is_split_and_its_words_are_timed(model, speech, tmp_path):
    utterances = speech() * 2
    write_audio(
        tmp_path / "long.wav", Audio(np.concatenate([each.audio.samples for each in utterances], axis=1), 16000)
    )
    lines = [
        line.split()
        for line in command(
            "transcribe", "--model", model, "--system", "mic1", "--ctm", "long.wav", cwd=tmp_path
        ).stdout.splitlines()
    ]
    edges, timed = np.cumsum([0, *(each.audio.seconds for each in utterances)]), []
    for start, end in pairwise(edges):
        timed.append([line[4] for line in lines if start <= float(line[2]) and float(line[2]) + float(line[3]) <= end])
    apart = Transcriber(model, "mic1").transcribe([each.audio for each in utterances])
    differences = sum((count_errors(*pair) for pair in zip(apart, timed, strict=True)), Errors())
    assert edges[-1] > 40 and differences.wer < 10 and all(0 < float(line[5]) < 1 for line in lines)


def test_enhance_writes_a_file_or_a_data_dir_and_spares_its_input(model, data):
    path = (data / "wav.scp").read_text().splitlines()[0].split(maxsplit=1)[1]
    command("enhance", "--method", "das", "--channels", "1-3", path, "one.flac", cwd=data)
    assert read_audio(data / "one.flac").samples.shape == (1, read_audio(data / path).length)
    command("enhance", "--method", "das", ".", "out", cwd=data)
    assert error_rate(
        command("transcribe", "--model", model, "--system", "mic1", "out", cwd=data).stdout, data / "text"
    ) == pytest.approx(wer(model, data, "--system", "das"), abs=2)
    assert "overwrite" in command("enhance", "--method", "das", ".", ".", cwd=data, status=2).stderr
    assert "--model" in command("enhance", "--method", "limabeam-unsup", ".", "x", cwd=data, status=2).stderr


def test_features_go_where_the_wspecifier_says(data, monkeypatch):
    command("features", "--config", "conf/fbank.conf", ".", "ark,scp:f.ark,f.scp", cwd=data)
    monkeypatch.chdir(data)
    assert [matrix.shape[1] for _, matrix in read_scp(data / "f.scp")] == [23] * 13


def test_commands_in_wav_scp_run_only_with_the_flag(model, data):
    key, path = (data / "wav.scp").read_text().splitlines()[0].split(maxsplit=1)
    (data / "piped.scp").write_text(f"{key} touch ran; cat '{path}' |\n")
    assert "--allow-pipes" in command("transcribe", "--model", model, "piped.scp", cwd=data, status=2).stderr
    assert not (data / "ran").exists()
    assert len(command("transcribe", "--model", model, "--allow-pipes", "piped.scp", cwd=data).stdout.split()) > 1


def test_list_names_what_there_is(tmp_path):
    listed = command("list", cwd=tmp_path).stdout.split()
    assert {"baseline", "simulate", "an4", "pda-b", "limabeam-subband"} <= set(listed)
