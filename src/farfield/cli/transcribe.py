"""`farfield transcribe`."""

import contextlib
import math
import sys
import tempfile
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from farfield.chain.entry import System, meeting_links
from farfield.chain.run import Chain
from farfield.chain.transcript import Word
from farfield.cli.inputs import BadInputs, read_inputs, reader_for
from farfield.cli.names import Names
from farfield.cli.speakers import reader_after, separated_meetings, separation_links, with_given_turns
from farfield.errors import InputError
from farfield.io import recordings
from farfield.io.datadir import Item
from farfield.recognisers.chains import build_chain, default_model, default_system
from farfield.report.transcripts import FORMATS, SPEAKER_FORMATS, SUBTITLES
from farfield.runtime import usable_cores
from farfield.stages.reading import AudioReader
from farfield.stages.transcribe import Recognised, transcribed

_SEPARATION_RATE = 16000  # no recogniser hears more
_QUIET_S = 10  # a run that ends sooner shows no progress

Results = Iterator[Recognised]


def run(options: Namespace) -> int:
    names, items = Names(options), read_inputs(options.inputs, options)
    model_name = options.model or default_model(options.language)
    model = names.model(model_name)
    system_name = options.system or default_system(model, separated=bool(options.speakers or options.rttm))
    system = names.system(system_name, model.abilities)
    separation = separation_links(system, options)
    items = with_given_turns(items, separation, options.rttm)
    needs_words = not (separation and options.format == "rttm")
    if options.format != "text" and needs_words and "times" not in model.abilities:
        raise InputError(f"{model_name} gives no word times, which --format {options.format} needs.")
    if options.nbest and "gmm" not in model.abilities:
        raise InputError(f"{model_name} gives no alternatives, which --nbest needs. Give a GMM-HMM with --model.")
    if options.nbest and (options.format != "text" or separation):
        raise InputError("--nbest prints lines of text for one talker. Leave out --format, --speakers and --rttm.")
    if options.format in SUBTITLES and len({item.recording.key for item in items}) > 1:
        raise InputError(f"--format {options.format} holds one recording. Transcribe each with a command of its own.")
    bad = BadInputs(items)
    items = bad.readable(options.channels)
    cores = options.cores or usable_cores()

    def load_chain() -> Chain:
        return build_chain(system[len(meeting_links(system)) :], model, model_name, names.guide, cores)

    if not separation:
        chain = load_chain()
        reader = reader_for(options.inputs, options, chain, bad)
        results = _recognised(chain, items, reader, options, bad)
        if options.nbest:
            _print(line for result in results for line in _nbest_lines(result, options.nbest))
        else:
            _print(FORMATS[options.format]((result.item, result.words) for result in results))
    elif needs_words:
        _print(SPEAKER_FORMATS[options.format](_meetings(items, separation, load_chain, options, bad)))
    else:
        meetings = separated_meetings(items, separation, options, None, None, bad)
        _print(SPEAKER_FORMATS["rttm"]((_named(turn), []) for turns, _ in meetings for turn in turns))
    return bad.status()


def _print(lines: Iterable[str]) -> None:
    for line in lines:
        print(line, flush=True)


def _nbest_lines(result: Recognised, count: int) -> list[str]:
    """The ids end in -1, -2 and so on, as after Kaldi's lattice-to-nbest."""
    sequences = enumerate(result.best_sequences(count), 1)
    return [" ".join([f"{result.item.key}-{rank}", *words]) for rank, words in sequences]


def _recognised(
    chain: Chain, items: Sequence[Item], reader: AudioReader, options: Namespace, bad: BadInputs
) -> Results:
    timed, cores = options.format != "text" or bool(options.nbest), options.cores or usable_cores()
    with _progress_bar(items) as bar:

        def advance(seconds: float) -> None:
            bar.update(min(seconds, (bar.total or math.inf) - bar.n))  # the pieces' lengths are rounded

        results = transcribed(chain, items, reader, timed=timed, cores=cores, progress=advance)
        for result in _in_order_of(items, results, bad):
            if bar.format_dict["elapsed"] > _QUIET_S:
                bar.clear()  # the result's lines are printed next
            yield result


def _meetings(
    items: Sequence[Item], links: System, load_chain: Callable[[], Chain], options: Namespace, bad: BadInputs
) -> Iterator[tuple[Item, list[Word]]]:
    """Each turn with its words. The model is loaded after the separation, so that they need not share the memory."""
    with tempfile.TemporaryDirectory(prefix="farfield-") as folder:
        meetings = list(separated_meetings(items, links, options, _SEPARATION_RATE, Path(folder), bad))
        turns = {turn.key: turn for found, _ in meetings for turn in found}
        outputs = [output for _, separated in meetings for output in separated]
        if outputs:
            chain = load_chain()
            reader = reader_after(links, options, chain)
            for result in _recognised(chain, outputs, reader, options, bad):
                yield _named(turns[result.item.key]), result.words


def _named(turn: Item) -> Item:
    """Within its recording, the talker `meeting-speaker1` is `speaker1`."""
    is_found = turn.speaker.startswith(f"{turn.recording.key}-speaker")
    return replace(turn, speaker=turn.speaker.removeprefix(f"{turn.recording.key}-")) if is_found else turn


def _progress_bar(items: Sequence[Item]) -> tqdm:
    """Seconds of audio, on standard error. A log gets an update only now and then."""
    total = 0.0
    for item in items:
        with contextlib.suppress(InputError):  # it is named when its turn comes
            total += recordings.seconds(item) if item.recording.files else 0.0
    return tqdm(
        total=total or None,
        delay=_QUIET_S,
        mininterval=0.5 if sys.stderr.isatty() else 30,
        bar_format="{percentage:3.0f} % |{bar}| {n:.0f} s of audio, {remaining} left",
    )


def _in_order_of(items: Sequence[Item], results: Iterable[Recognised], bad: BadInputs) -> Results:
    """Speakers are decoded one by one, but the results come out in the order of the input."""
    waiting = list(reversed(items))
    done: dict[str, Recognised] = {}
    for result in results:
        done[result.item.key] = result
        while waiting and (waiting[-1].key in done or waiting[-1] in bad):
            first = waiting.pop()
            if first not in bad:
                yield done.pop(first.key)
    yield from (done[item.key] for item in reversed(waiting) if item not in bad)
