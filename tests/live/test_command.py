"""`farfield transcribe --live`, in a process of its own."""

import json
import os
import pty
import shutil
import signal
import subprocess
import time
import wave

import numpy as np
import pytest

from farfield import Audio, Transcriber, read_audio, write_audio
from farfield.io import growing_wav
from tests.live.test_stream import phrases_of
from tests.support import PROGRAM, command

RAW = ("-", "--rate", "16000", "--channel-count", "4")


@pytest.fixture(scope="module")
def audio(talk):
    """Three utterances. It ends with the last, before any pause could end that phrase."""
    return Audio(np.round(32768 * talk.audio.samples[:, : round(talk.ends_s[2] * 16000) // 512 * 512]) / 32768, 16000)


@pytest.fixture(scope="module")
def lines(talk, audio):
    return [phrase.text for phrase in phrases_of(Transcriber(talk.model, "das"), audio)]


@pytest.fixture
def start(talk, tmp_path):
    processes = []

    def started(*arguments, **keywords):
        flags = ["transcribe", "--model", talk.model, "--system", "das", "--live", *arguments]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        processes.append(subprocess.Popen([*PROGRAM, *flags], cwd=tmp_path, **pipes | keywords))
        return processes[-1]

    yield started
    for process in processes:
        process.kill()


def as_bytes(audio, kind="<i2"):
    return (audio.samples.T.astype(float) * -np.iinfo(kind).min).astype(kind).tobytes()


def header(audio, folder):
    """That of a recorder, which does not know the length."""
    with wave.open(str(folder / "empty.wav"), "wb") as file:
        file.setparams((audio.channels, 2, audio.rate, 0, "NONE", ""))
    return (folder / "empty.wav").read_bytes()


def send(process, data):
    process.stdin.write(data)
    process.stdin.flush()


def test_lines_come_while_a_wav_stream_is_open_and_ctrl_c_ends_the_last(start, audio, lines, tmp_path):
    process = start("-")
    send(process, header(audio, tmp_path) + as_bytes(audio))
    found = [process.stdout.readline(), process.stdout.readline()]
    process.send_signal(signal.SIGINT)
    assert [line.decode().strip() for line in (*found, *process.stdout)] == lines and len(lines) == 3
    assert process.wait() == 0 and b"Traceback" not in process.stderr.read()


def test_raw_samples_give_json_lines_and_a_recording(start, audio, lines, tmp_path):
    printed, _ = start(*RAW, "--format", "json", "--record", "kept.wav").communicate(as_bytes(audio) + b"x")
    phrases = list(map(json.loads, printed.splitlines()))
    assert [phrase["text"] for phrase in phrases] == lines
    assert all(phrase["start"] == phrase["words"][0]["start"] < phrase["end"] for phrase in phrases)
    assert np.array_equal(read_audio(tmp_path / "kept.wav").samples, audio.samples)


def test_the_recording_is_whole_after_a_kill(start, audio, tmp_path):
    process = start(*RAW, "--record", "kept.wav")
    send(process, as_bytes(audio))
    process.stdout.readline(), process.stdout.readline()
    process.kill()
    with wave.open(str(tmp_path / "kept.wav")) as file:  # which believes the header
        assert file.getnframes() > audio.length - 3200


def test_a_full_recording_goes_on_in_the_next_file(audio, tmp_path, monkeypatch):
    monkeypatch.setattr(growing_wav, "_MOST_BYTES", 10_000)
    (tmp_path / "kept-2.wav").write_text("another's")
    recording = growing_wav.GrowingWav(tmp_path / "kept.wav")
    for first in range(0, 2000, 500):
        recording.append(Audio(audio.samples[:, first : first + 500], 16000))
    parts = [read_audio(tmp_path / name).samples for name in ("kept.wav", "kept-3.wav")]
    assert np.array_equal(np.hstack(parts), audio.samples[:, :2000])
    assert (tmp_path / "kept-2.wav").read_text() == "another's"


def test_a_file_is_played_at_its_own_pace_with_the_level_on_a_terminal(start, audio, lines, tmp_path):
    write_audio(tmp_path / "talk.wav", audio)
    screen, terminal = pty.openpty()
    started, process = time.monotonic(), start("talk.wav", stderr=terminal)
    assert process.stdout.read().decode().splitlines() == lines
    assert time.monotonic() - started > audio.seconds
    assert b" dB  " in os.read(screen, 4000)


def test_a_virtual_device_is_listed_and_heard(start, audio, lines, tmp_path, monkeypatch):
    if not shutil.which("arecord"):
        pytest.skip("arecord is not installed")
    # ALSA's file plug-in reads as fast as it is asked, and repeats its last period for ever. So that is silence.
    (tmp_path / "in.raw").write_bytes(as_bytes(audio, "<i4") + bytes(16 * 32000))
    device = f'type file slave.pcm null file "/dev/null" infile "{tmp_path}/in.raw" hint.description "An array"'
    (tmp_path / ".asoundrc").write_text(f"pcm.virtual {{ {device} }}")
    monkeypatch.setenv("HOME", str(tmp_path))
    assert "An array" in command("list", "devices", cwd=tmp_path).stdout
    monkeypatch.undo()
    environment = os.environ | {"ALSA_CONFIG_PATH": f"/usr/share/alsa/alsa.conf:{tmp_path}/.asoundrc"}
    process = start("virtual", "--channel-count", "4", env=environment)
    assert [process.stdout.readline().decode().strip() for _ in lines] == lines
    process.terminate()
    assert process.wait() == 0


def test_when_it_falls_behind_it_says_so_and_catches_up_with_all_words(talk, monkeypatch, caplog):
    """On a clock of its own, by which each run of the dear step takes 6 s."""
    from types import SimpleNamespace

    from farfield.cli import transcribe_live

    class Backlog:
        taken, is_paced = 0, True

        @property
        def seconds(self):
            return min(CLOCK[0], talk.audio.seconds) - self.taken / 16000

        def take(self):
            block = Audio(talk.audio.samples[:, self.taken : self.taken + 4000], 16000)
            self.taken += block.length
            CLOCK[0] = max(CLOCK[0], self.taken / 16000)
            return block if block.length else None

    CLOCK[0] = 0.0
    monkeypatch.setattr(transcribe_live, "time", SimpleNamespace(monotonic=lambda: CLOCK[0]))
    transcriber = Transcriber(talk.model, "dear+das", settings={"steps": {"dear": {"function": f"{__name__}:dear"}}})
    status = SimpleNamespace(show=lambda *_: None)
    found = list(transcribe_live._phrases(Backlog(), transcriber, SimpleNamespace(speakers=None), status))
    assert 0 < caplog.text.index("s behind") < caplog.text.index("caught up")
    assert [phrase.end for phrase in found] == pytest.approx(talk.ends_s, abs=0.7)
    assert CLOCK[0] < 6 * len(found)


CLOCK = [0.0]


def dear(samples, rate):
    CLOCK[0] += 6
    return samples


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--live", "nothing.wav"), "nothing.wav"),
        (("--live", "-", "--rate", "8000"), "--channel-count"),
        (("--live", "a.wav", "--format", "srt"), "--record"),
        (("--live", "a.wav", "--record", "a.wav"), "exists already"),
        (("--live", "a.wav", "--channels", "5"), "no channel 5"),
        (("--live", "a.wav", "--system", "diarize"), "--speakers"),
        (("a.wav", "--system", "live+das"), "--live"),
        (("a.wav", "--record", "b.wav"), "--live"),
    ],
)
def test_bad_input_is_named(talk, audio, tmp_path, arguments, message):
    write_audio(tmp_path / "a.wav", Audio(audio.samples[:, :8000], 16000))
    assert message in command("transcribe", "--model", talk.model, *arguments, cwd=tmp_path, status=2).stderr


def test_the_geometry_follows_the_picked_channels(talk, audio, tmp_path):
    write_audio(tmp_path / "a.wav", Audio(audio.samples[:, :8000], 16000))
    (tmp_path / "mics.txt").write_text("".join(f"0.{x} 0 0\n" for x in range(4)))
    (tmp_path / "step.py").write_text("def step(samples, rate, geometry):\n    raise ValueError(geometry[:, 0])")
    step = "steps.step={function: 'step.py:step', needs: [geometry]}"
    flags = "--live", "a.wav", "--channels", "4,2", "--geometry", "mics.txt", "--system", "step", "--set", step
    assert "[0.3 0.1]" in command("transcribe", "--model", talk.model, *flags, cwd=tmp_path, status=2).stderr


def test_a_stream_that_is_no_wav_is_named(start):
    process = start("-")
    assert b"--rate and --channel-count" in process.communicate(bytes(5000))[1] and process.returncode == 2
