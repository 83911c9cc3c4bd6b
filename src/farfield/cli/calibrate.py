"""`farfield calibrate`."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from farfield.chain.entry import needs_of
from farfield.cli.inputs import input_files, read_inputs
from farfield.cli.names import Names
from farfield.errors import InputError, warn
from farfield.hmm.acoustic_dir import read_manifest
from farfield.hmm.model_dir import load_model
from farfield.io.outputs import output_folder
from farfield.recognisers.gmm_steps import require_ready
from farfield.room.response_files import audio_files
from farfield.stages.calibration import calibrate
from farfield.stages.reading import AudioReader

# What a model dir is read from. Left from another model, any of it would be taken for a part of this one.
_NOT_EDITED = (
    "final.*", "tree", "model.json", "*_opts", "full.ark", "mean.vec", "words.txt", "phones.txt", "phones/*",
    "steps/*/parameters.ark", "graph/HCLG.fst", "graph/words.txt", "graph/phones.txt", "graph/phones/*",
    "graph/lm_*.npz",
)  # fmt: skip
_PARTS = (*_NOT_EDITED, "graph/decode.conf")


def run(options: Namespace) -> None:
    given, output = options.input, options.output
    system = Names(options).system(options.system, abilities={"gmm"})
    model = load_model(options.model, features=options.feature_config, graph=options.graph)
    is_folder_of_audio = given.is_dir() and not (given / "wav.scp").exists()
    paths = audio_files(given) if is_folder_of_audio else [given]
    if not paths:
        raise InputError(f"{given}: there is no audio here.")
    items = read_inputs(paths, options)
    rate = model.acoustic.front_end.options.sample_frequency
    reader = AudioReader(rate, options.channels, needs_of(system) | {"position"}, [given] if given.is_dir() else [])
    inputs = input_files(paths, items)
    with output_folder(output, force=options.force, parts=_PARTS, inputs=inputs, unrecorded=_first_release) as made:
        calibrate(model, system, items, reader, made)
    try:
        require_ready(output, system)
    except InputError as lacking:
        warn(f"the model dir is written, but is not ready yet. {lacking}")
    else:
        print(f"Use it with: farfield transcribe --model {output} INPUT", file=sys.stderr)


def _first_release(folder: Path) -> Sequence[str]:
    manifest = read_manifest(folder)
    return _NOT_EDITED if manifest and manifest.system else ()
