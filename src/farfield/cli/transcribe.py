"""`farfield transcribe`."""

from argparse import Namespace

from farfield.cli.inputs import model_of, read_inputs, reader_for, system_of
from farfield.errors import silence
from farfield.hmm.model_dir import read_manifest
from farfield.io import recordings
from farfield.stages.calibration import chain_of
from farfield.stages.transcribe import Word, transcribed


def run(options: Namespace) -> None:
    items, manifest = read_inputs(options.inputs, options), read_manifest(options.model)
    name = options.system or (manifest.system if manifest else "") or "best"
    system, model = system_of(name, options), model_of(options)
    if name == "best":
        silence("one channel")  # it is meant for any number of them
        silence("limabeam")  # and for speech too short to learn filters from
    chain, reader = chain_of(model, system), reader_for(options.inputs, options, system, model)
    recordings.check_alike(items, options.channels)
    waiting, done = list(reversed(items)), dict[str, list[Word]]()
    # Speakers are decoded one by one, but lines come out in the order of the input.
    for item, words in transcribed(chain, items, reader, timed=options.ctm):
        done[item.key] = words
        while waiting and waiting[-1].key in done:
            first = waiting.pop()
            words = done.pop(first.key)
            if not options.ctm:
                print(" ".join([first.key, *(word.text for word in words)]), flush=True)
            for word in words if options.ctm else ():
                channel = (first.channel or 0) + 1
                times = f"{word.start:.2f} {word.seconds:.2f}"
                print(first.recording.key, channel, times, word.text, f"{word.confidence:.3f}")
