"""`farfield calibrate`."""

import shutil
import sys
import tempfile
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from farfield.cli.inputs import model_of, read_inputs, reader_for, system_of
from farfield.errors import InputError, warn
from farfield.hmm.model_dir import load_model, read_manifest
from farfield.room.response_files import audio_files
from farfield.stages.calibration import calibrate, chain_of


def run(options: Namespace) -> None:
    system, model, given, output = system_of(options.system, options), model_of(options), options.input, options.output
    manifest = read_manifest(output)
    if output.exists() and (output.is_file() or any(output.iterdir())) and not (manifest and manifest.system):
        raise InputError(f"{output} is in use, and is not a calibrated model dir. Name a new folder.")
    loose = given.is_dir() and not (given / "wav.scp").exists()
    if not (paths := audio_files(given) if loose else [given]):
        raise InputError(f"{given}: there is no audio here.")
    items = read_inputs(paths, options)
    reader = reader_for([given], options, system, model)
    output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=output.parent, prefix=".calibrate-") as scratch:
        made = Path(scratch, "model")
        calibrate(model, system, items, replace(reader, needs={*reader.needs, "position"}), made)
        if output.exists():
            # Files of the user's own in an earlier calibration's folder are kept.
            shutil.rmtree(output / "steps", ignore_errors=True)
            shutil.copytree(made, output, dirs_exist_ok=True)
        else:
            made.rename(output)
    try:
        chain_of(load_model(output), system)
    except InputError as lacking:
        warn(f"the model dir is written, but is not ready yet. {lacking}")
    else:
        print(f"Use it with: farfield transcribe --model {output} INPUT", file=sys.stderr)
