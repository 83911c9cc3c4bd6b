"""Audio that has to be decoded from its start to its end: compressed files, videos, and streams without a length.

FFmpeg's libraries do that, through PyAV. The samples lie at the times at which a player plays them, in a nameless
temporary file. So a stretch of a long recording can be read again, without holding all of it in memory.
"""

import contextlib
import errno
import hashlib
import io
import os
import tempfile
import threading
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO

import av
import numpy as np

from farfield.arrays import Floats
from farfield.errors import InputError, warn

# Only formats that hold their own audio. FFmpeg also reads playlists, which would open other files and hosts.
_FORMATS = "wav,w64,aiff,caf,au,flac,mp3,aac,ac3,eac3,dts,amr,ogg,mov,matroska,asf,avi,flv,mpeg,mpegts,wv,ape"
# By how many seconds the sound may end before the length that a format states. Others guess it from the bit rate.
_LENGTH_TOLERANCE_S = {"mov": 0.5, "matroska": 0.5, "flac": 0.01, "aiff": 0.01, "w64": 0.01}
_SHORTEST_GAP_S = 0.02  # a smaller step of the timestamps is their rounding
_LONGEST_GAP_S = 86400.0
_LONGEST_OVERLAP_S = 0.5
_LONGEST_BROADCAST_GAP_S = 10.0  # in formats whose clock may jump, a larger step is such a jump, as in ffmpeg


def _open(stream: BinaryIO) -> Any:
    return av.open(stream, options={"format_whitelist": _FORMATS, "ignore_length": "1"}, metadata_errors="replace")


def _stream_of(source: Path | bytes) -> BinaryIO:
    return io.BytesIO(source) if isinstance(source, bytes) else source.open("rb")


def _chosen_track(container: Any, number: int | None, name: str) -> Any:
    """The audio track with this number, counted from 1, or else the one that is marked as the default."""
    tracks = container.streams.audio
    if not tracks:
        raise InputError(_unreadable(name, "it has no audio track"))
    if number is not None:
        require_track(number, len(tracks), name)
        return tracks[number - 1]
    chosen = next((track for track in tracks if track.disposition & av.stream.Disposition.default), tracks[0])
    if len(tracks) > 1:
        which = f"{len(tracks)} audio tracks. Number {tracks.index(chosen) + 1} is read, as players do"
        warn(f"{name} has {which}. --audio-track picks another.", once=name)
    return chosen


def require_track(number: int, count: int, name: str) -> None:
    if number > count:
        raise InputError(f"{name} has {count} audio track(s), so there is no track {number}.")


def channel_layout(source: Path | bytes, track: int | None, name: str) -> list[str]:
    """The loudspeaker of each channel as the file states it, by FFmpeg's names such as FC and LFE, or nothing."""
    try:
        with _stream_of(source) as stream, _open(stream) as container:
            return [channel.name for channel in _chosen_track(container, track, name).layout.channels]
    except av.FFmpegError:  # a format that only libsndfile reads
        return []


class _Samples:
    """An audio track as 32-bit floats. `starts` has the first byte of each file, if several have been joined."""

    def __init__(self, source: Path | bytes, name: str, track: int | None, starts: Sequence[int]) -> None:
        self.channels = self.rate = self.frames = 0
        self._name = name
        self._layout: Any = None
        self._damaged_s: list[float] = []
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as this object)
        try:
            for stream in _parts(source, starts):
                with _open(stream) as container:
                    self._decode(container, _chosen_track(container, track, name))
            self._file.flush()
        except (av.FFmpegError, OSError, ValueError) as error:
            if getattr(error, "errno", None) == errno.ENOSPC:
                raise InputError(f"{tempfile.gettempdir()} has no room to decode {name}. Set TMPDIR.") from None
            cause = str(getattr(error, "strerror", None) or error)
            if self.frames:
                raise InputError(f"{name} is damaged or cut off after {self._seconds:.1f} s ({cause}).") from None
            raise InputError(_unreadable(name, cause)) from None

    @property
    def _seconds(self) -> float:
        return self.frames / (self.rate or 1)

    def _decode(self, container: Any, track: Any) -> None:
        begin_s = self._seconds
        zero_s = (container.start_time or 0) / av.time_base - begin_s  # the timestamp of our first sample
        may_jump = bool(container.format.flags & av.format.Flags.ts_discont.value)
        longest_gap_s = _LONGEST_BROADCAST_GAP_S if may_jump else _LONGEST_GAP_S
        resampler = Resampler()
        decoded_s = begin_s  # where the frames so far end
        for frame in self._frames(container, track):
            if self._layout is None:  # a stream may change its rate or its channels midway. It is read as it starts
                self._layout, self.channels, self.rate = frame.layout, frame.layout.nb_channels, frame.sample_rate
            gap_s = 0.0 if frame.time is None else frame.time - zero_s - decoded_s
            if _SHORTEST_GAP_S < gap_s <= longest_gap_s:
                self.frames += round(gap_s * self.rate)
                decoded_s += gap_s
            elif not -_LONGEST_OVERLAP_S < gap_s <= longest_gap_s:  # another file's clock has taken over
                zero_s += gap_s
            self._append(resampler.convert(frame, self._layout, self.rate))
            decoded_s += frame.samples / frame.sample_rate
        self._append(resampler.flush())
        if self._seconds == begin_s:
            raise InputError(_unreadable(self._name, "nothing in it can be decoded"))
        self._require_whole(container, track, self._seconds - begin_s)

    def _frames(self, container: Any, track: Any) -> Iterator[Any]:
        """A track's decoded frames. As players do, it goes on after a packet that cannot be decoded."""
        for packet in container.demux(track):
            try:
                yield from packet.decode()
            except av.FFmpegError:
                self._damaged_s.append(self._seconds)

    def _append(self, frames: list[Any]) -> None:
        for frame in frames:
            self._file.seek(4 * self.channels * self.frames)  # a gap stays a hole, which reads as zeros
            self._file.write(memoryview(frame.planes[0])[: 4 * self.channels * frame.samples])
            self.frames += frame.samples

    def _require_whole(self, container: Any, track: Any, decoded_s: float) -> None:
        tolerance_s = _LENGTH_TOLERANCE_S.get(container.format.name.split(",")[0])
        promised_s = _stated_end_s(container, track)
        if tolerance_s is not None and promised_s is not None and decoded_s < promised_s - tolerance_s:
            raise InputError(
                f"{self._name} is cut off: its header promises {promised_s:.1f} s, but it has {decoded_s:.1f}."
            )
        if within := [time_s for time_s in self._damaged_s if 0 < time_s < self._seconds - 0.1]:
            where = f"{len(within)} packet(s), the first at {within[0]:.1f} s"
            warn(f"{self._name}: {where}, cannot be decoded. All around them is read.", once=f"damage {self._name}")

    def read(self, first: int, end: int) -> Floats:
        samples = np.zeros((end - first, self.channels), np.float32)
        os.preadv(self._file.fileno(), [samples.reshape(-1).view(np.uint8).data], 4 * self.channels * first)
        return samples


class Resampler:
    """Converts frames of any form to packed floats of one layout and rate."""

    def __init__(self) -> None:
        self._form: object = None
        self._resampler: Any = None

    def convert(self, frame: Any, layout: Any, rate: int) -> list[Any]:
        form, frames = (frame.format.name, frame.layout.name, frame.sample_rate), []
        if form != self._form:
            frames = self.flush()
            self._form, self._resampler = form, av.AudioResampler(format="flt", layout=layout, rate=rate)
        return [*frames, *self._resampler.resample(frame)]

    def flush(self) -> list[Any]:
        return self._resampler.resample(None) if self._resampler else []


def _parts(source: Path | bytes, starts: Sequence[int]) -> Iterator[BinaryIO]:
    with _stream_of(source) as stream:
        if len(starts) < 2:
            yield stream
            return
        for start, end in pairwise([*starts, stream.seek(0, 2)]):
            stream.seek(start)
            yield io.BytesIO(stream.read(end - start))


def _stated_end_s(container: Any, track: Any) -> float | None:
    """Seconds from the container's start to the end of the track, by the header."""
    start_s = (container.start_time or 0) / av.time_base
    if track.duration is not None:
        return float(((track.start_time or 0) + track.duration) * track.time_base) - start_s
    if stated := track.metadata.get("DURATION"):  # Matroska has the time at which a track ends in a tag
        with contextlib.suppress(ValueError):
            hours, minutes, seconds = map(float, stated.split(":"))
            return 3600 * hours + 60 * minutes + seconds - start_s
    is_alone = len(container.streams) == 1 and container.duration is not None
    return container.duration / av.time_base - max(start_s, 0) if is_alone else None


def _unreadable(name: str, cause: str) -> str:
    return f"{name} is not audio, or is damaged or cut off ({cause}). If it plays elsewhere, convert it to WAV there."


class DecodedAudio:
    """A `Sound`. Its samples stay on disk only while it is among the latest few, and are else decoded again."""

    def __init__(self, key: object, arguments: tuple[Path | bytes, str, int | None, Sequence[int]], kept: int) -> None:
        self._key, self._arguments, self._kept = key, arguments, kept
        if key not in _FORMS:
            samples = self._samples()
            _FORMS[key] = samples.channels, samples.rate, samples.frames
        self.channels, self.rate, self.frames = _FORMS[key]

    def _samples(self) -> _Samples:
        with _LOCK:
            samples = _LATEST.pop(self._key, None)
            while len(_LATEST) >= self._kept:
                del _LATEST[next(iter(_LATEST))]
            _LATEST[self._key] = samples = samples or _Samples(*self._arguments)
        return samples

    def read(self, first: int, end: int) -> Floats:
        return self._samples().read(first, end)


_FORMS: dict[object, tuple[int, int, int]] = {}  # the channels, the rate and the frames of every file so far
_LATEST: dict[object, _Samples] = {}  # the one that was read last comes last
_LOCK = threading.Lock()


def decoded(
    source: Path | bytes, name: str, *, track: int | None = None, starts: Sequence[int] = (), files: int = 1
) -> DecodedAudio:
    """A file's audio. It is one of so many `files` that are read together. For `starts`, see `_Samples`."""
    if isinstance(source, Path):
        status = source.stat()
        content: object = status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns
    else:
        content = hashlib.sha256(source).digest()
    return DecodedAudio((content, track), (source, name, track, starts), files + 1)
