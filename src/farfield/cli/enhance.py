"""`farfield enhance`."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path

from farfield.arrays import Audio
from farfield.chain.entry import System, meeting_links, scored_model_links, system_name
from farfield.chain.run import Chain
from farfield.chain.system import audio_system
from farfield.cli.inputs import BadInputs, input_files, read_inputs, reader_for
from farfield.cli.names import Names
from farfield.cli.speakers import reader_after, separated_meetings, separation_links, with_given_turns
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
    if not (options.method or options.speakers or options.rttm):
        raise InputError("enhance needs --method, such as --method best, or --speakers auto.")
    items = read_inputs(options.inputs, options)
    inputs = [*input_files(options.inputs, items), *([options.rttm] if options.rttm else [])]
    names = Names(options)
    model = names.model(options.model) if options.model else None
    system: System = ()
    if options.method:
        system = audio_system(options.method, names.system(options.method, model.abilities if model else ()), STEPS)
    separation = separation_links(system, options)
    items = with_given_turns(items, separation, options.rttm)
    bad = BadInputs(items)

    def load_chain() -> Chain:
        """A model other than a GMM only decides what `best` means, and is not loaded."""
        is_model_used = model is not None and (bool(scored_model_links(system)) or "gmm" in model.abilities)
        steps = system[len(meeting_links(system)) :]
        return build_chain(steps, model if is_model_used else None, options.model or "", names.guide)

    is_file = output.suffix.lower() in (".wav", ".flac")
    if separation and is_file:
        raise InputError(f"{output}: there is a track for each talker, so the output is a folder.")
    if separation or given.is_dir() or given.suffix == ".scp":
        parts = (*_TABLES, "rttm", "stm") if separation else _TABLES
        with output_folder(output, force=options.force, parts=parts, inputs=inputs, unrecorded=_first_release) as made:
            if separation:
                _write_tracks(made, separation, load_chain(), options, bad)
            else:
                _write_data_dir(made, _results(load_chain(), options, bad), options)
    elif is_file:
        with output_files([output], force=options.force, inputs=inputs):
            write_audio(output, next(_results(load_chain(), options, bad))[1])
    else:
        raise InputError(f"{output}: the output for one recording is a file that ends in .wav or .flac.")
    return bad.status()


def _results(chain: Chain, options: Namespace, bad: BadInputs) -> Iterator[tuple[Item, Audio]]:
    batches = reader_for(options.inputs, options, chain, bad).batches(bad.readable(options.channels))
    results = enhanced(batches, chain, cores=options.cores or usable_cores())
    return ((item, audio) for item, audio in results if item not in bad)


def _write_tracks(folder: Path, separation: System, chain: Chain, options: Namespace, bad: BadInputs) -> None:
    """A data dir whose recordings are the talkers' tracks, and whose segments are their turns."""
    from farfield.stages.separate import after_steps, write_turns

    turns, outputs = [], []
    for found, separated in separated_meetings(
        bad.readable(options.channels), separation, options, chain.rate, folder, bad
    ):
        if found and (chain.system or separation[-1].name != "gss"):
            reader = reader_after(separation, options, chain)
            results = enhanced(reader.batches(separated), chain, cores=options.cores or usable_cores())
            separated = after_steps(found, results, folder)
        turns += found
        outputs += separated
    write_turns(folder, turns, outputs)
    tracks = {output.recording.key: output.recording.files[0].relative_to(folder) for output in outputs}
    atomic.write_lines(folder / "wav.scp", sorted(f"{key} ./{path}" for key, path in tracks.items()))
    atomic.write_lines(folder / ENHANCE_MARK, [system_name(separation + chain.system)])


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
