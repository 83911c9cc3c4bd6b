"""`farfield enhance`."""

from argparse import Namespace

from farfield.chain.entry import scored_model_links
from farfield.chain.system import audio_system
from farfield.cli.inputs import read_inputs, reader_for
from farfield.cli.names import Names
from farfield.errors import InputError
from farfield.io import atomic, recordings
from farfield.io.audio import write_audio
from farfield.recognisers.chains import build_chain
from farfield.registry import STEPS
from farfield.runtime import usable_cores
from farfield.stages.enhance import enhanced, write_recordings

_MARK = "enhance_method"


def run(options: Namespace) -> None:
    given, output = options.inputs[0], options.output
    if len(options.inputs) > 1 and not options.mics:
        raise InputError("enhance takes one input and one output. If the inputs are microphones, add --mics.")
    names = Names(options)
    model = names.model(options.model) if options.model else None
    system = audio_system(options.method, names.system(options.method, model.abilities if model else ()), STEPS)
    items = read_inputs(options.inputs, options)
    many = given.is_dir() or given.suffix == ".scp"
    sources = {path.resolve() for item in items for path in item.recording.files}
    if output.resolve() in {given.resolve(), *sources} or any(
        path.parent == (output / "wav").resolve() for path in sources
    ):
        raise InputError(f"{output}: the output would overwrite the input. Name another place.")
    if many and output.exists() and (output.is_file() or any(output.iterdir())) and not (output / _MARK).exists():
        raise InputError(f"{output} is in use, and enhance did not write it. Name a new folder.")
    if not many and output.suffix.lower() not in (".wav", ".flac"):
        raise InputError(f"{output}: the output for one recording is a file that ends in .wav or .flac.")
    is_model_used = model is not None and (bool(scored_model_links(system)) or "gmm" in model.abilities)
    chain = build_chain(system, model if is_model_used else None, options.model or "", names.guide)
    recordings.check_alike(items, options.channels)
    results = enhanced(reader_for([given], options, chain).batches(items), chain, cores=options.cores or usable_cores())
    if not many:
        write_audio(output, next(results)[1])
        return
    atomic.write_lines(output / _MARK, [options.method])
    for name in ("text", "utt2pos"):
        (output / name).unlink(missing_ok=True)
    write_recordings(output, results, floats=False)
    if (given / "utt2pos").exists():
        atomic.write_bytes(output / "utt2pos", (given / "utt2pos").read_bytes())
