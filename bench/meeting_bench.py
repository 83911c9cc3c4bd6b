"""The memory of `enhance --speakers auto` on two hours of unbroken talk on eight channels.

One conversation of four talkers, who lean and turn, is repeated with no pause.
"""

import math
import shutil
from argparse import Namespace

import soundfile

from bench.harness import farfield, librispeech_folder, show
from farfield.io.audio import read_audio
from farfield.report.table import number

_CONDITION = "{like: conversation, array: {preset: matrix-creator}, meeting: {fewest: null, count: 1, seconds: 300}}"
_DATA = "data/librispeech/test_one-meeting"
_SECONDS = 7200


def run(options: Namespace) -> None:
    work = librispeech_folder(options, _DATA, "--set", f"conditions.one-meeting={_CONDITION}")
    meeting = read_audio(next(work.glob(f"{_DATA}/wav/*.wav")))
    recording, tracks = work / "two-hours.wav", work / "two-hours"
    with soundfile.SoundFile(recording, "w", meeting.rate, meeting.channels, "PCM_16") as sound:
        for _ in range(math.ceil(_SECONDS / meeting.seconds)):
            sound.write(meeting.samples.T)
    cost = farfield(work, "enhance", "--speakers", "auto", "--force", "--cores", "1", recording, tracks)
    talkers = len(list(tracks.glob("wav/*.wav")))
    recording.unlink()
    shutil.rmtree(tracks)
    row = [number(value, ".0f") for value in (meeting.seconds, talkers, cost.cpu_s, cost.peak_mb)]
    show("Two hours of 8 channels", ["the conversation's length, s", "talkers found", "CPU s", "peak MB"], [row])
