"""`farfield transcribe`."""

from argparse import Namespace
from collections.abc import Iterable, Iterator
from typing import Self

import numpy as np

from farfield.api.inputs import Recordings
from farfield.api.transcriber import Transcriber
from farfield.chain.entry import meeting_links
from farfield.cli.flags import exit_status_after, recordings_of, shared_arguments
from farfield.cli.progress import ProgressBar
from farfield.errors import InputError
from farfield.io.recordings import whole_of
from farfield.io.transcripts import FORMATS, SUBTITLES, Spoken, turns_as_rttm
from farfield.pipeline.reading import AudioReader
from farfield.pipeline.results import Recognised
from farfield.pipeline.separation import by_meeting


def run(options: Namespace) -> int:
    if options.live:
        from farfield.cli import transcribe_live

        return transcribe_live.run(options, _transcriber(options))
    if options.record or options.rate or options.channel_count:
        raise InputError("--record, --rate and --channel-count go with --live.")
    recordings = recordings_of(options.inputs, options)
    transcriber = _transcriber(options)
    is_meeting = bool(meeting_links(transcriber.system_for(recordings, options.speakers)))
    _check_format(options, transcriber, recordings, is_meeting=is_meeting)
    items = [whole_of(turns[0].recording) for turns in by_meeting(recordings.items)] if is_meeting else recordings.items
    with ProgressBar() as bar, _Interruption() as interruption:
        if is_meeting and options.format == "rttm":
            texts = turns_as_rttm(interruption.until(transcriber.turns(recordings, speakers=options.speakers)), items)
        elif options.nbest:
            texts = _nbest(transcriber.utterances(recordings, progress=bar.show), options.nbest)
        else:
            times = options.format != "text"
            parts = transcriber.parts(recordings, speakers=options.speakers, times=times, progress=bar.show)
            texts = FORMATS[options.format](interruption.until(parts), items)
        for text in texts:
            bar.write(text)
    return exit_status_after(recordings)


def _transcriber(options: Namespace) -> Transcriber:
    arguments = shared_arguments(options)
    arguments |= {"language": options.language, "vad": not options.no_vad}
    if options.live and options.geometry:  # the channels of a stream are picked before the transcriber gets it
        reader = AudioReader(channels=options.channels, geometry=np.array(arguments["geometry"]))
        arguments["geometry"] = reader.used_geometry
    return Transcriber(options.model, options.system, lazy=True, **arguments)


class _Interruption:
    """Holds back Ctrl-C or an error until the words that were found before it have been printed."""

    def __init__(self) -> None:
        self._cause: BaseException | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._cause is not None:
            raise self._cause

    def until(self, results: Iterable[Recognised]) -> Iterator[Spoken]:
        has_results = False
        try:
            for result in results:
                has_results = True
                yield Spoken(result.item, result.words, result.is_last, result.rest_s)
        except (KeyboardInterrupt, InputError, OSError, MemoryError) as cause:
            if not has_results:
                raise
            self._cause = cause


def _check_format(options: Namespace, transcriber: Transcriber, recordings: Recordings, *, is_meeting: bool) -> None:
    model = transcriber.model_name
    needs_times = options.format != "text" and not (is_meeting and options.format == "rttm")
    if needs_times and "times" not in transcriber.abilities:
        raise InputError(f"{model} gives no word times, which --format {options.format} needs.")
    if options.nbest and "lattices" not in transcriber.abilities:
        raise InputError(f"{model} gives no alternatives, which --nbest needs. Give a GMM-HMM or tdnn with --model.")
    if options.nbest and (options.format != "text" or is_meeting):
        raise InputError("--nbest prints lines of text for one talker. Leave out --format, --speakers and --rttm.")
    if options.format in SUBTITLES and len({item.recording.key for item in recordings.items}) > 1:
        raise InputError(f"--format {options.format} holds one recording. Transcribe each with a command of its own.")


def _nbest(results: Iterable[Recognised], count: int) -> Iterator[str]:
    """The ids end in -1, -2 and so on, as after Kaldi's lattice-to-nbest."""
    for result in results:
        for rank, words in enumerate(result.best_sequences(count), 1):
            yield " ".join([f"{result.id}-{rank}", *words]) + "\n"
