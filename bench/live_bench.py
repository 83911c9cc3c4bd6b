"""`transcribe --live` on six channels in a measured room: the delay of its lines, its CPU time, and its memory."""

import json
import os
import subprocess
import threading
import time
from argparse import Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

import numpy as np

from bench.harness import PROGRAM, librispeech_folder, show
from farfield.analysis.background import background
from farfield.io.audio import read_audio
from farfield.report.table import number

_DATA = "data/librispeech/test_lab-6"
_RATE, _CHANNELS, _BLOCK = 16000, 6, 800
_PACED_S = 180
_LOADING_S = 6  # of the room's noise, before anyone speaks
_LONG_RUN_MINUTES = (10, 120)
_PAUSE_S = 30  # after each sentence of the long run


def run(options: Namespace) -> None:
    work = librispeech_folder(options, _DATA, *(f"--rir-dir={folder.resolve()}" for folder in options.rir_dir))
    files = sorted(work.glob(f"{_DATA}/wav/*.wav"))
    _show_delays(work, files)
    _show_memory(work, files)


def _start(work: Path) -> tuple[subprocess.Popen[bytes], IO[bytes], IO[bytes]]:
    flags = ["--live", "-", f"--rate={_RATE}", f"--channel-count={_CHANNELS}", "--sample-format=f32le", "--format=json"]
    process = subprocess.Popen(
        [*PROGRAM, "transcribe", *flags], cwd=work, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    assert process.stdin and process.stdout
    return process, process.stdin, process.stdout


def _noise(samples: np.ndarray, seconds: int) -> np.ndarray:
    return np.array([background(channel, seconds * _RATE, _RATE) for channel in samples], np.float32)


def _show_delays(work: Path, files: list[Path]) -> None:
    """Unbroken speech arrives at its own pace, and each line is timed as it is printed."""
    speech = np.hstack([read_audio(path).samples for path in files[:60]])[:, : _PACED_S * _RATE]
    samples = np.hstack([_noise(speech, _LOADING_S), speech])
    process, audio_in, lines = _start(work)
    started = time.monotonic()

    def play() -> None:
        for first in range(0, samples.shape[1], _BLOCK):
            time.sleep(max(0.0, started + (first + _BLOCK) / _RATE - time.monotonic()))
            audio_in.write(samples[:, first : first + _BLOCK].T.tobytes())
            audio_in.flush()
        audio_in.close()

    threading.Thread(target=play).start()
    delays_s = [time.monotonic() - started - json.loads(line)["end"] for line in lines]
    usage = os.wait4(process.pid, 0)[2]
    measures = [*np.quantile(delays_s, [0.5, 0.95]), (usage.ru_utime + usage.ru_stime) * _RATE / samples.shape[1]]
    columns = ["phrases", "median delay, s", "95th percentile, s", "CPU s a second"]
    show("Live", columns, [[str(len(delays_s)), *(number(each, ".2f") for each in measures)]])


def _with_pauses(files: Iterable[Path]) -> Iterator[np.ndarray]:
    for path in files:
        sentence = read_audio(path).samples
        yield np.hstack([sentence, _noise(sentence, _PAUSE_S)])


def _show_memory(work: Path, files: list[Path]) -> None:
    """The stream comes as fast as it is taken."""
    process, audio_in, lines = _start(work)
    threading.Thread(target=lines.read).start()
    parts, seconds, peaks_mb = _with_pauses(10 * files), 0.0, []
    for minutes in _LONG_RUN_MINUTES:
        while seconds < 60 * minutes:
            samples = next(parts)
            audio_in.write(samples.T.tobytes())
            seconds += samples.shape[1] / _RATE
        status = Path(f"/proc/{process.pid}/status").read_text()
        peaks_mb.append(int(status.partition("VmHWM:")[2].split()[0]) / 1024)
    audio_in.close()
    process.wait()
    columns = [f"peak MB after {minutes} min" for minutes in _LONG_RUN_MINUTES]
    show("Live memory", columns, [[number(peak, ".0f") for peak in peaks_mb]])
