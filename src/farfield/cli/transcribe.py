"""`farfield transcribe`."""

import contextlib
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence

from tqdm import tqdm

from farfield.chain.transcript import Word
from farfield.cli.inputs import BadInputs, read_inputs, reader_for
from farfield.cli.names import Names
from farfield.errors import InputError
from farfield.io import recordings
from farfield.io.datadir import Item
from farfield.recognisers.chains import build_chain, default_model, default_system
from farfield.report.transcripts import FORMATS, SUBTITLES
from farfield.runtime import usable_cores
from farfield.stages.transcribe import transcribed

_QUIET_S = 10  # a run that ends sooner shows no progress


def run(options: Namespace) -> int:
    names, items = Names(options), read_inputs(options.inputs, options)
    model_name = options.model or default_model(options.language)
    model = names.model(model_name)
    system = names.system(options.system or default_system(model), model.abilities)
    timed = options.format != "text"
    if timed and "times" not in model.abilities:
        raise InputError(f"{model_name} gives no word times, which --format {options.format} needs.")
    if options.format in SUBTITLES and len({item.recording.key for item in items}) > 1:
        raise InputError(f"--format {options.format} holds one recording. Transcribe each with a command of its own.")
    bad = BadInputs(items)
    items = bad.readable(options.channels)
    cores = options.cores or usable_cores()
    chain = build_chain(system, model, model_name, names.guide, cores)
    reader = reader_for(options.inputs, options, chain, bad)
    with _progress_bar(items) as bar:
        results = transcribed(chain, items, reader, timed=timed, cores=cores, progress=bar.update)
        for line in FORMATS[options.format](_in_order_of(items, results, bad)):
            if bar.format_dict["elapsed"] > _QUIET_S:
                bar.clear()
            print(line, flush=True)
    return bad.status()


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


def _in_order_of(
    items: Sequence[Item], results: Iterable[tuple[Item, list[Word]]], bad: BadInputs
) -> Iterator[tuple[Item, list[Word]]]:
    """Speakers are decoded one by one, but the results come out in the order of the input."""
    waiting = list(reversed(items))
    done: dict[str, list[Word]] = {}
    for item, words in results:
        done[item.key] = words
        while waiting and (waiting[-1].key in done or waiting[-1] in bad):
            first = waiting.pop()
            if first not in bad:
                yield first, done.pop(first.key)
    yield from ((item, done[item.key]) for item in reversed(waiting) if item not in bad)
