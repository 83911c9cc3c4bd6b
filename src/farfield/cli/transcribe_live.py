"""`farfield transcribe --live`."""

import io
import json
import signal
import sys
import threading
import time
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from farfield.api.live import LiveStream
from farfield.api.transcriber import Transcriber
from farfield.arrays import Audio
from farfield.cli.flags import recordings_of
from farfield.cli.status_line import StatusLine
from farfield.errors import InputError, warn
from farfield.io.audio_stream import RawForm, device_blocks, device_form, played_blocks, stream_blocks
from farfield.io.growing_wav import GrowingWav
from farfield.io.transcripts import described_word
from farfield.live.backlog import Backlog
from farfield.live.session import Phrase

_BEHIND_S, _CAUGHT_UP_S = 8.0, 1.0
_IDLE_S = 0.1  # with less audio waiting, there is time for provisional words
_LAST_BLOCKS_S = 0.3  # after Ctrl-C, in which a recorder hands over what it still has
_ANY_RATE = 16000


def run(options: Namespace, transcriber: Transcriber) -> int:
    _check_flags(options)
    recording = GrowingWav(options.record) if options.record else None
    backlog = Backlog(_kept(_source(options), recording, options.channels))  # it listens while the model loads
    status = StatusLine()
    with _ended_by_signals(backlog):
        times_words = transcriber.live(_ANY_RATE, speakers=options.speakers).times_words  # this loads all models
        if options.format == "json" and not times_words:
            raise InputError(f"{transcriber.model_name} gives no word times, which --format json needs.")
        try:
            for phrase in _phrases(backlog, transcriber, options, status):
                status.clear()
                print(_line(phrase, options.format), flush=True)
        finally:
            status.clear()
    return 0


def _check_flags(options: Namespace) -> None:
    if len(options.inputs) > 1 and not options.mics:
        raise InputError("--live takes one input, or with --mics a file for each microphone.")
    if options.format not in ("text", "json"):
        raise InputError(f"--live prints text or json. For {options.format}, keep the audio with --record.")
    for flag in ("nbest", "rttm"):
        if getattr(options, flag):
            raise InputError(f"--{flag} does not go with --live.")


def _source(options: Namespace) -> Iterator[Audio]:
    path, rate, channels = options.inputs[0], options.rate, options.channel_count
    if str(path) == "-" or path.is_fifo():
        if (rate is None) != (channels is None):
            raise InputError("Raw samples need both --rate and --channel-count. A WAV stream needs neither.")
        if str(path) == "-" and sys.stdin.isatty():
            raise InputError("Pipe the audio in, as in: arecord -f S16_LE -r 16000 | farfield transcribe --live -")
        stream = io.FileIO(sys.stdin.fileno() if str(path) == "-" else path)
        raw = RawForm(rate, channels, options.sample_format) if rate else None
        return stream_blocks(stream, "standard input" if str(path) == "-" else str(path), raw)
    if not path.exists() and not options.mics:
        return device_blocks(str(path), device_form(str(path), rate, channels))
    if rate or channels:
        raise InputError(f"{path} tells its own rate and channels. Give raw samples as: --live - < {path}")
    items = recordings_of(options.inputs, options).readable()
    if len(items) > 1:
        raise InputError(f"{path} has several utterances, but --live plays one recording.")
    return played_blocks(items[0])


def _kept(blocks: Iterable[Audio], recording: GrowingWav | None, numbers: tuple[int, ...]) -> Iterator[Audio]:
    """The blocks with only the channels that are picked. The recording gets all."""
    for block in blocks:
        if max(numbers, default=0) > block.channels:
            raise InputError(f"The stream has {block.channels} channel(s), so there is no channel {max(numbers)}.")
        if recording:
            recording.append(block)
        yield Audio(block.samples[[number - 1 for number in numbers]], block.rate) if numbers else block


def _phrases(backlog: Backlog, transcriber: Transcriber, options: Namespace, status: StatusLine) -> Iterator[Phrase]:
    """Each as soon as it has ended. If the source fails, the last one comes before the error."""
    block = backlog.take()
    if block is None:
        return
    stream, started = transcriber.live(block.rate, speakers=options.speakers), time.monotonic()
    while block is not None:
        # Audio that a pipe brings faster than it was spoken is late only if the work is slower than that.
        slower_by_s = time.monotonic() - started - stream.seconds
        _keep_up(stream, backlog.seconds if backlog.is_paced else min(backlog.seconds, slower_by_s))
        yield from stream.push(block.samples)
        status.show(block, stream.provisional if backlog.seconds < _IDLE_S else None)
        try:
            block = backlog.take()
        except (InputError, OSError):
            yield from stream.finish()
            raise
    yield from stream.finish()


def _keep_up(stream: LiveStream, late_s: float) -> None:
    if late_s > _BEHIND_S and not stream.hurry:
        warn(f"{late_s:.0f} s behind, at {stream.seconds:.0f} s. No audio is lost, and processing is cheaper for now.")
        stream.hurry = True
    elif late_s < _CAUGHT_UP_S and stream.hurry:
        warn(f"caught up at {stream.seconds:.0f} s.")
        stream.hurry = False


def _line(phrase: Phrase, form: str) -> str:
    if form == "text":
        return f"{phrase.speaker}: {phrase.text}" if phrase.speaker else phrase.text
    times = {"start": round(phrase.start, 2), "end": round(phrase.end, 2)}
    content = {"speaker": phrase.speaker, "text": phrase.text, "words": list(map(described_word, phrase.words))}
    return json.dumps(times | content, ensure_ascii=False)


@contextmanager
def _ended_by_signals(backlog: Backlog) -> Iterator[None]:
    """Meanwhile, Ctrl-C and SIGTERM end the stream, and not the program. A second one ends that too."""

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def end_stream(*_: object) -> None:
        restore()
        threading.Timer(_LAST_BLOCKS_S, backlog.close).start()

    before = {number: signal.signal(number, end_stream) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        restore()
        backlog.close()
