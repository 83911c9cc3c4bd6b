"""`farfield enhance`."""

from argparse import Namespace

from farfield.chain.registry import STEPS
from farfield.chain.run import Chain
from farfield.chain.system import audio_system
from farfield.cli.inputs import model_of, read_inputs, reader_for, system_of
from farfield.errors import InputError
from farfield.io import atomic, recordings
from farfield.io.audio import write_audio
from farfield.stages.audio import enhanced, write_recordings

_MARK = "enhance_method"


def run(options: Namespace) -> None:
    given, output = options.input, options.output
    system = audio_system(options.method, system_of(options.method, options), STEPS, with_model=bool(options.model))
    items = read_inputs([given], options)
    many = given.is_dir() or given.suffix == ".scp"
    sources = {path.resolve() for item in items for path in item.recording.files}
    if output.resolve() == given.resolve() or any(path.parent == (output / "wav").resolve() for path in sources):
        raise InputError(f"{output}: the output would overwrite the input. Name another place.")
    if many and output.exists() and (output.is_file() or any(output.iterdir())) and not (output / _MARK).exists():
        raise InputError(f"{output} is in use, and enhance did not write it. Name a new folder.")
    if not many and output.suffix.lower() not in (".wav", ".flac"):
        raise InputError(f"{output}: the output for one recording is a file that ends in .wav or .flac.")
    model = model_of(options) if options.model else None
    if model is None:
        chain = Chain(system)
    else:
        from farfield.stages.calibration import chain_of

        chain = chain_of(model, system)
    recordings.check_alike(items, options.channels)
    results = enhanced(reader_for([given], options, system, model).batches(items), chain)
    if not many:
        write_audio(output, next(results)[1])
        return
    atomic.write_lines(output / _MARK, [options.method])
    for name in ("text", "utt2pos"):
        (output / name).unlink(missing_ok=True)
    write_recordings(output, results, floats=False)
    if (given / "utt2pos").exists():
        atomic.write_bytes(output / "utt2pos", (given / "utt2pos").read_bytes())
