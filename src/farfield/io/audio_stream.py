"""Audio that is still being made: a pipe, a capture device, or a file that is played at its own pace."""

import contextlib
import os
import re
import shutil
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import av
import numpy as np

from farfield.arrays import Audio
from farfield.errors import InputError, warn
from farfield.io import recordings
from farfield.io.datadir import Item
from farfield.io.decoded_audio import Resampler
from farfield.limits import MAX_CHANNELS

_BLOCK_S = 0.05
_READ_S = 5.0  # of a file at a time
_SPEECH_RATE = 16000
# FFmpeg would wait for seconds of audio to look for other formats in it, and believe a recorder's guess at the length.
_WITHOUT_WAITING = {"probesize": "32", "analyzeduration": "1", "max_probe_packets": "1"}
_WAV = {"ignore_length": "1", "max_size": "4096"}


@dataclass(frozen=True)
class RawForm:
    """Samples with no header. `sample_format` is as FFmpeg names it, such as s16le."""

    rate: int
    channels: int
    sample_format: str = "s16le"


def stream_blocks(stream: IO[bytes], name: str, raw: RawForm | None = None) -> Iterator[Audio]:
    """Blocks as they arrive on an unbuffered stream, which is a WAV unless it is `raw`."""
    options = _WITHOUT_WAITING | ({"sample_rate": str(raw.rate), "ch_layout": f"{raw.channels}C"} if raw else _WAV)
    try:
        with av.open(stream, "r", raw.sample_format if raw else "wav", options, metadata_errors="replace") as container:
            resampler = Resampler()
            for frame in _frames(container):
                for floats in resampler.convert(frame, frame.layout, frame.sample_rate):
                    channels = floats.layout.nb_channels
                    samples = np.frombuffer(floats.planes[0], np.float32, channels * floats.samples)
                    yield Audio(samples.reshape(-1, channels).T.copy(), floats.sample_rate)
    except av.FFmpegError as error:
        advice = "" if raw else " For raw samples, give --rate and --channel-count."
        raise InputError(
            f"{name} is empty, or is no {'raw' if raw else 'WAV'} audio ({error.strerror}).{advice}"
        ) from None


def _frames(container: Any) -> Iterator[Any]:
    for packet in container.demux(audio=0):
        with contextlib.suppress(av.InvalidDataError):  # a recorder that is killed may leave half a sample
            yield from packet.decode()


def played_blocks(item: Item) -> Iterator[Audio]:
    """A recording's blocks, each at the time at which it would have been heard."""
    seconds, started = recordings.seconds(item), time.monotonic()
    for start_s in np.arange(0, seconds, _READ_S).tolist():
        end_s = start_s + _READ_S if start_s + _READ_S < seconds else None
        audio = recordings.load(Item(item.key, item.speaker, item.recording, None, start_s, end_s))
        length = round(_BLOCK_S * audio.rate)
        for first in range(0, audio.length, length):
            time.sleep(max(0.0, started + start_s + (first + length) / audio.rate - time.monotonic()))
            yield Audio(audio.samples[:, first : first + length], audio.rate)


def capture_devices() -> dict[str, str]:
    """ALSA's devices with their descriptions. There are none without its program `arecord`."""
    if not shutil.which("arecord"):
        return {}
    listed = _arecord("--list-pcms").stdout
    return {name: " ".join(about.split()) for name, about in re.findall(r"^(\S+)\n((?: .*\n)*)", listed, re.MULTILINE)}


def device_form(device: str, rate: int | None, channels: int | None) -> RawForm:
    """What to record. By default that is all channels of a sound card, at its rate that is nearest to 16 kHz."""
    if not shutil.which("arecord"):
        raise InputError(f"{device}: no such file. To record from a device, install arecord, which is in alsa-utils.")
    hardware = re.sub("^plughw", "hw", device)
    told = _arecord(f"--device={hardware}", "--dump-hw-params", "--samples=1", "--file-type=raw", os.devnull).stderr
    ranges = {key: re.search(rf"^{key}: \D?(\d+)(?: (\d+))?", told, re.MULTILINE) for key in ("CHANNELS", "RATE")}
    if not (ranges["CHANNELS"] and ranges["RATE"]):
        cause = told.strip().rpartition(": ")[2]
        raise InputError(f"{device} is no file, nor a device that can record ({cause}). See: farfield list devices")
    (fewest, most), (lowest, highest) = ((int(each[1]), int(each[2] or each[1])) for each in ranges.values() if each)
    if channels is None and fewest < most and not hardware.startswith("hw"):  # a sound server makes up any number
        warn(f"{device} does not tell its channels, so {fewest} is recorded. For an array, give --channel-count.")
        channels = fewest
    return RawForm(rate or min(max(_SPEECH_RATE, lowest), highest), channels or min(most, MAX_CHANNELS), "s32le")


def device_blocks(device: str, form: RawForm) -> Iterator[Audio]:
    """Blocks from a device, until they are no longer asked for. `arecord` itself tells of any overrun."""
    flags = [f"--device=plug:'{device}'", f"--rate={form.rate}", f"--channels={form.channels}", "--format=S32_LE"]
    command = ["arecord", "--quiet", "--file-type=raw", f"--period-time={round(1e6 * _BLOCK_S)}", *flags]
    # In a session of its own it gets no Ctrl-C, and so goes on until the last words have been read.
    with subprocess.Popen(command, bufsize=0, stdout=subprocess.PIPE, start_new_session=True) as recorder:
        assert recorder.stdout is not None
        try:
            yield from stream_blocks(recorder.stdout, device, form)
        finally:
            recorder.kill()
    raise InputError(f"{device} has stopped recording.")


def _arecord(*flags: str) -> subprocess.CompletedProcess[str]:
    environment = os.environ | {"LC_ALL": "C"}
    return subprocess.run(["arecord", *flags], capture_output=True, text=True, errors="replace", env=environment)
