"""`farfield calibrate`."""

import shutil
import sys
import tempfile
from argparse import Namespace
from pathlib import Path

from farfield.chain.entry import needs_of
from farfield.cli.inputs import read_inputs
from farfield.cli.names import Names
from farfield.errors import InputError, warn
from farfield.hmm.acoustic_dir import read_manifest
from farfield.hmm.model_dir import load_model
from farfield.recognisers.gmm_steps import require_ready
from farfield.room.response_files import audio_files
from farfield.stages.calibration import calibrate
from farfield.stages.reading import AudioReader


def run(options: Namespace) -> None:
    given, output = options.input, options.output
    system = Names(options).system(options.system, abilities={"gmm"})
    model = load_model(options.model, features=options.feature_config, graph=options.graph)
    manifest = read_manifest(output)
    if output.exists() and (output.is_file() or any(output.iterdir())) and not (manifest and manifest.system):
        raise InputError(f"{output} is in use, and is not a calibrated model dir. Name a new folder.")
    loose = given.is_dir() and not (given / "wav.scp").exists()
    if not (paths := audio_files(given) if loose else [given]):
        raise InputError(f"{given}: there is no audio here.")
    items = read_inputs(paths, options)
    rate = model.acoustic.front_end.options.sample_frequency
    reader = AudioReader(rate, options.channels, needs_of(system) | {"position"}, [given] if given.is_dir() else [])
    output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=output.parent, prefix=".calibrate-") as scratch:
        made = Path(scratch, "model")
        calibrate(model, system, items, reader, made)
        if output.exists():
            # Files of the user's own in an earlier calibration's folder are kept.
            shutil.rmtree(output / "steps", ignore_errors=True)
            shutil.copytree(made, output, dirs_exist_ok=True)
        else:
            made.rename(output)
    try:
        require_ready(output, system)
    except InputError as lacking:
        warn(f"the model dir is written, but is not ready yet. {lacking}")
    else:
        print(f"Use it with: farfield transcribe --model {output} INPUT", file=sys.stderr)
