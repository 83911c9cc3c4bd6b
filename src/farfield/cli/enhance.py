"""`farfield enhance`."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path

from farfield.arrays import Audio
from farfield.chain.entry import scored_model_links
from farfield.chain.system import audio_system
from farfield.cli.inputs import BadInputs, input_files, read_inputs, reader_for
from farfield.cli.names import Names
from farfield.errors import InputError
from farfield.io import atomic
from farfield.io.audio import write_audio
from farfield.io.datadir import Item, stored_item, write_data_dir
from farfield.io.outputs import output_files, output_folder
from farfield.io.scp import ENHANCE_MARK
from farfield.io.text import read_table
from farfield.recognisers.chains import build_chain
from farfield.registry import STEPS
from farfield.runtime import usable_cores
from farfield.stages.enhance import enhanced

_TABLES = ("wav.scp", "text", "segments", "utt2spk", "spk2utt", "utt2pos", "reco2file_and_channel", ENHANCE_MARK)


def run(options: Namespace) -> int:
    given, output = options.inputs[0], options.output
    if len(options.inputs) > 1 and not options.mics:
        raise InputError("enhance takes one input and one output. If the inputs are microphones, add --mics.")
    items = read_inputs(options.inputs, options)
    inputs, bad = input_files(options.inputs, items), BadInputs(items)
    if given.is_dir() or given.suffix == ".scp":
        place = output_folder(output, force=options.force, parts=_TABLES, inputs=inputs, unrecorded=_first_release)
        with place as made:
            _write_data_dir(made, _results(options, bad), options)
    elif output.suffix.lower() in (".wav", ".flac"):
        with output_files([output], force=options.force, inputs=inputs):
            write_audio(output, next(_results(options, bad))[1])
    else:
        raise InputError(f"{output}: the output for one recording is a file that ends in .wav or .flac.")
    return bad.status()


def _results(options: Namespace, bad: BadInputs) -> Iterator[tuple[Item, Audio]]:
    """A model other than a GMM only decides what `best` means, and is not loaded."""
    names = Names(options)
    model = names.model(options.model) if options.model else None
    system = audio_system(options.method, names.system(options.method, model.abilities if model else ()), STEPS)
    is_model_used = model is not None and (bool(scored_model_links(system)) or "gmm" in model.abilities)
    chain = build_chain(system, model if is_model_used else None, options.model or "", names.guide)
    batches = reader_for(options.inputs, options, chain, bad).batches(bad.readable(options.channels))
    results = enhanced(batches, chain, cores=options.cores or usable_cores())
    return ((item, audio) for item, audio in results if item not in bad)


def _write_data_dir(folder: Path, results: Iterator[tuple[Item, Audio]], options: Namespace) -> None:
    """Its wav.scp has paths from the data dir itself, so that the folder can be moved."""
    written = []
    for item, audio in results:
        written.append(stored_item(item, Path()))
        write_audio(folder / written[-1].recording.files[0], audio)
    if not written:
        raise InputError("No input could be read, so nothing is written.")
    write_data_dir(folder, written)
    atomic.write_lines(folder / "wav.scp", sorted(f"{item.key} ./{item.recording.files[0]}" for item in written))
    atomic.write_lines(folder / ENHANCE_MARK, [options.method])
    positions = options.inputs[0] / "utt2pos"
    if positions.exists():
        keys = {item.key for item in written}
        atomic.write_lines(
            folder / "utt2pos", (f"{key} {line.value}" for key, line in read_table(positions).items() if key in keys)
        )


def _first_release(folder: Path) -> Sequence[str]:
    return ("wav/*.wav", "wav.scp", ENHANCE_MARK) if (folder / ENHANCE_MARK).exists() else ()
