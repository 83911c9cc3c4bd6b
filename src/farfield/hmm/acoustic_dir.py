"""The acoustic model in a model dir. Our dirs are Kaldi's with `model.json` and the feature options added."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from farfield.errors import InputError
from farfield.features.frontend import FrontEnd, Scope
from farfield.features.options import read_feature_options
from farfield.features.static import feature_dims
from farfield.hmm.acoustic import AcousticModel
from farfield.hmm.dictionary import read_dictionary, write_dictionary
from farfield.hmm.full_gmm import FullGmms
from farfield.hmm.gmm import Gmms
from farfield.hmm.network import Network
from farfield.hmm.transitions import Transitions
from farfield.io import atomic
from farfield.io.archive import read_ark, read_matrix, write_ark, write_matrix
from farfield.io.kaldi_model import ModelFile, read_model, write_model
from farfield.io.kaldi_tree import read_tree, write_tree
from farfield.io.text import read_json
from farfield.settings.option_file import read_options, write_options
from farfield.settings.parsing import Section, parse

FORMAT_VERSION = 1
NETWORK_FILE = "network.ark"


@dataclass(frozen=True)
class Manifest:
    """`model.json`. `system` is what `transcribe` runs unless it is told otherwise."""

    format: int
    features: str
    cmn: Scope = "speaker"
    peak_energy: bool = False
    system: str = ""


@dataclass(frozen=True)
class _KaldiFrontEnd:
    """What Kaldi's scripts leave in `cmvn_opts`, `delta_opts` and `splice_opts`."""

    norm_means: bool = True
    norm_vars: bool = False
    delta_order: int = 2
    delta_window: int = 2
    left_context: int = 4
    right_context: int = 4


def read_manifest(folder: Path) -> Manifest | None:
    """None for a dir that Kaldi made."""
    path = folder / "model.json"
    if not path.exists():
        return None
    content: Any = read_json(path)
    if isinstance(content, dict) and isinstance(content.get("format"), int) and content["format"] > FORMAT_VERSION:
        raise InputError(f"{path}: this model has format {content['format']}. Upgrade farfield to read it.")
    return parse(Manifest, content, str(path))


def write_acoustic(folder: Path, model: AcousticModel, *, system: str = "") -> None:
    front_end, transitions = model.front_end, model.transitions
    for name in ("final.alimdl", "final.mat", "splice_opts", "delta_opts", "full.ark", "mean.vec", NETWORK_FILE):
        (folder / name).unlink(missing_ok=True)
    for name, gmms in (("final.mdl", model.gmms), ("final.alimdl", model.first_pass)):
        if gmms is not None:
            hmms = transitions.topology, transitions.triples, transitions.log_probs
            write_model(folder / name, ModelFile(*hmms, gmms.offsets, gmms.weights, gmms.means, gmms.variances))
    write_tree(folder / "tree", model.tree)
    write_dictionary(folder, model.dictionary)
    conf = f"{front_end.options.kind}.conf"
    write_options(folder / conf, front_end.options)
    cmvn = f"--norm-means={front_end.scope != 'none'} --norm-vars={front_end.normalise_variances}"
    atomic.write_lines(folder / "cmvn_opts", [cmvn.lower()])
    if front_end.splice:
        atomic.write_lines(folder / "splice_opts", ["--left-context={} --right-context={}".format(*front_end.splice)])
    else:
        atomic.write_lines(folder / "delta_opts", ["--delta-order={} --delta-window={}".format(*front_end.deltas)])
    if front_end.matrix is not None:
        write_matrix(folder / "final.mat", front_end.matrix)
    if model.full is not None:
        write_ark(folder / "full.ark", model.full.matrices().items())
    if model.network is not None:
        write_ark(folder / NETWORK_FILE, model.network.matrices().items())
    if model.training_mean is not None:
        write_matrix(folder / "mean.vec", model.training_mean)
    manifest = Manifest(FORMAT_VERSION, conf, front_end.scope, front_end.peak_energy, system)
    atomic.write_json(folder / "model.json", vars(manifest))


def _read_gmms(path: Path) -> tuple[Transitions, Gmms]:
    file = read_model(path)
    transitions = Transitions(file.topology, file.triples, file.log_probs.astype(float))
    return transitions, Gmms(file.offsets, file.weights, file.means, file.variances)


def _read_front_end(folder: Path, features: Path | None) -> FrontEnd:
    manifest = read_manifest(folder)
    if features is None:
        if manifest is None:
            raise InputError(
                f"{folder}: a model dir from Kaldi holds no feature options. "
                "Give the file that it was trained with, as in: --feature-config conf/mfcc.conf"
            )
        features = folder / manifest.features
    options = read_feature_options(features)
    values = Section()
    for name in ("cmvn_opts", "delta_opts", "splice_opts"):
        if (folder / name).exists():
            values = values.merged(read_options(folder / name))
    kaldi = parse(_KaldiFrontEnd, values)
    matrix = read_matrix(folder / "final.mat").astype(np.float32) if (folder / "final.mat").exists() else None
    return FrontEnd(
        options,
        manifest.cmn if manifest else "speaker" if kaldi.norm_means else "none",
        kaldi.norm_vars,
        bool(manifest and manifest.peak_energy),
        (kaldi.delta_order, kaldi.delta_window),
        None if matrix is None else (kaldi.left_context, kaldi.right_context),
        matrix,
    )


def read_acoustic(folder: Path, *, features: Path | None = None, words: Path | None = None) -> AcousticModel:
    if not (folder / "final.mdl").exists():
        raise InputError(f"{folder}: this is not a model dir, for it has no final.mdl.")
    transitions, gmms = _read_gmms(folder / "final.mdl")
    front_end = _read_front_end(folder, features)
    network = Network.of_matrices(dict(read_ark(folder / NETWORK_FILE))) if (folder / NETWORK_FILE).exists() else None
    _check_dims(folder, front_end, (network or gmms).dims)
    first_pass = _read_gmms(folder / "final.alimdl")[1] if (folder / "final.alimdl").exists() else None
    full = FullGmms.of_matrices(dict(read_ark(folder / "full.ark"))) if (folder / "full.ark").exists() else None
    mean = read_matrix(folder / "mean.vec").ravel() if (folder / "mean.vec").exists() else None
    dictionary, tree = read_dictionary(words or folder), read_tree(folder / "tree")
    return AcousticModel(front_end, dictionary, tree, transitions, gmms, first_pass, full, mean, network)


def _check_dims(folder: Path, front_end: FrontEnd, dims: int) -> None:
    static = feature_dims(front_end.options)
    given = replace(front_end, matrix=None).add_context(np.zeros((1, static), np.float32)).shape[1]
    wanted = dims if front_end.matrix is None else front_end.matrix.shape[1]
    if given not in (wanted, wanted - (front_end.matrix is not None)):
        raise InputError(
            f"{folder}: the feature options give {static} values a frame and {given} with context, "
            f"but the model takes {wanted}. Give the options that it was trained with."
        )
