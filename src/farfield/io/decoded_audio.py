"""Audio that has to be decoded from its start to its end: compressed files, and streams without a length.

FFmpeg's libraries do that, through PyAV. The samples go to a temporary file, so that a stretch of a long
recording can be read again without decoding it again, and without holding all of it in memory.
"""

import errno
import hashlib
import io
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import av
import numpy as np

from farfield.arrays import Floats
from farfield.errors import InputError, warn
from farfield.limits import MAX_CHANNELS

# Only formats that hold their own audio. FFmpeg also reads playlists, which would open other files and hosts.
_FORMATS = "wav,w64,aiff,caf,au,flac,mp3,aac,ac3,eac3,amr,ogg,mov,matroska,asf,avi,mpegts,wv,ape"
_STATE_THEIR_LENGTH = ("mov", "matroska", "flac", "aiff", "w64")
_LENGTH_TOLERANCE_S = 0.5

_latest: dict[object, "DecodedAudio"] = {}


class DecodedAudio:
    """The first audio track of a file, as 32-bit floats. `name` is what messages call the file."""

    def __init__(self, source: Path | bytes, name: str) -> None:
        self.channels = self.rate = self.frames = 0
        self._samples = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as this object)
        with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as stream:
            try:
                with av.open(stream, options={"format_whitelist": _FORMATS, "ignore_length": "1"}) as container:
                    self._decode(container, name)
            except (av.FFmpegError, OSError) as error:
                if error.errno == errno.ENOSPC:
                    raise InputError(f"{tempfile.gettempdir()} has no room to decode {name}. Set TMPDIR.") from None
                if self.frames:
                    raise InputError(
                        f"{name} is damaged or cut off after {self.frames / self.rate:.1f} s ({error.strerror})."
                    ) from None
                raise InputError(_unreadable(name, str(error.strerror))) from None
        self._samples.flush()

    def _decode(self, container: Any, name: str) -> None:
        if not container.streams.audio:
            raise InputError(_unreadable(name, "it has no audio track"))
        if len(container.streams.audio) > 1:
            warn(f"{name} has {len(container.streams.audio)} audio tracks, and only the first is read.", once=name)
        track = container.streams.audio[0]
        # A stream may change its rate or its channels midway. It is read as it starts.
        form, resampler = None, None
        layout = None
        for frame in _frames(container, track):
            if layout is None:
                layout, self.channels, self.rate = frame.layout, frame.layout.nb_channels, frame.sample_rate
            if form != (frame.format.name, frame.layout.nb_channels, frame.sample_rate):
                self._append(resampler.resample(None) if resampler else [])
                form = frame.format.name, frame.layout.nb_channels, frame.sample_rate
                resampler = av.AudioResampler(format="flt", layout=layout, rate=self.rate)
            assert resampler is not None
            self._append(resampler.resample(frame))
        if resampler is None:
            raise InputError(_unreadable(name, "nothing in it can be decoded"))
        self._append(resampler.resample(None))
        self._require_whole(container, track, name)

    def _append(self, frames: list[Any]) -> None:
        for frame in frames:
            self._samples.write(memoryview(frame.planes[0])[: 4 * self.channels * frame.samples])
            self.frames += frame.samples

    def _require_whole(self, container: Any, track: Any, name: str) -> None:
        """For other formats FFmpeg may guess the length from the bit rate, and then it proves nothing."""
        has_xing_header = container.format.name == "mp3" and bool(track.start_time)  # it gives the encoder's delay
        is_stated = container.format.name.startswith(_STATE_THEIR_LENGTH) or has_xing_header
        if track.duration is not None:
            promised_s = float(track.duration * track.time_base)
        elif len(container.streams) == 1 and container.duration is not None:
            promised_s = container.duration / av.time_base
        else:
            return
        decoded_s = self.frames / self.rate
        if is_stated and decoded_s < promised_s - _LENGTH_TOLERANCE_S:
            raise InputError(f"{name} is cut off: its header promises {promised_s:.1f} s, but it has {decoded_s:.1f}.")

    def read(self, first: int, end: int) -> Floats:
        """The frames from `first` up to `end`, as (frames, channels)."""
        samples = np.empty((end - first, self.channels), np.float32)
        os.preadv(self._samples.fileno(), [samples.reshape(-1).view(np.uint8).data], 4 * self.channels * first)
        return samples


def _frames(container: Any, track: Any) -> Iterator[Any]:
    """A track's decoded frames. MP3 files that were joined have a tag in their middle, which is no damage."""
    for packet in container.demux(track):
        try:
            yield from packet.decode()
        except av.InvalidDataError:
            if container.format.name != "mp3" or not any(tag in bytes(packet) for tag in (b"ID3", b"TAG")):
                raise


def _unreadable(name: str, cause: str) -> str:
    return f"{name} is not audio, or is damaged or cut off ({cause}). If it plays elsewhere, convert it to WAV there."


def decoded(source: Path | bytes, name: str) -> DecodedAudio:
    """A file's audio. It is decoded once for as long as it is among the latest files, and stays unchanged."""
    if isinstance(source, Path):
        status = source.stat()
        key: object = status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns
    else:
        key = hashlib.sha256(source).digest()
    if key not in _latest:
        if len(_latest) >= MAX_CHANNELS:  # a recording may have a file for each microphone
            del _latest[next(iter(_latest))]
        _latest[key] = DecodedAudio(source, name)
    return _latest[key]
