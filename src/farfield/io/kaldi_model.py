"""Kaldi's `final.mdl`: HMM topologies, transition probabilities and diagonal Gaussian mixtures."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from farfield.arrays import Floats, Ints
from farfield.errors import InputError
from farfield.io import atomic
from farfield.io.kaldi_binary import BINARY_MARK, KaldiReader, array, integer, integers, real, token

_OTHER_MODELS = {
    "<Nnet3>": "a neural network (nnet3 or chain)",
    "<Nnet>": "a neural network (nnet1 or nnet2)",
    "<SGMM>": "a subspace model (SGMM)",
    "<SGMM2>": "a subspace model (SGMM)",
}


@dataclass(frozen=True)
class HmmState:
    pdf_class: int
    arcs: tuple[tuple[int, float], ...]  # the next state and its first probability


Hmm = tuple[HmmState, ...]
"""The emitting states of a phone. An arc to the state `len(hmm)` leaves the phone."""


@dataclass(frozen=True, eq=False)
class ModelFile:
    """The content of a model. Pdf p owns the Gaussians from `offsets[p]` up to `offsets[p + 1]`.

    `topology` is by phone id. `weights` is (gaussians,); `means` and `variances` are (gaussians, dims).
    """

    topology: dict[int, Hmm]
    triples: Ints  # (transition states, 3): phone, HMM state, pdf
    log_probs: Floats  # by transition id, which counts from 1
    offsets: Ints
    weights: Floats
    means: Floats
    variances: Floats


def read_model(path: Path) -> ModelFile:
    """A GMM-HMM in Kaldi's binary or text form. Other kinds of model are refused by name."""
    reader = KaldiReader.of_file(path)
    with reader.parsing():
        return _read_model(reader)


def _read_model(reader: KaldiReader) -> ModelFile:
    _expect_gmm(reader, "<TransitionModel>")
    topology = _read_topology(reader)
    _expect_gmm(reader, "<Triples>")
    triples = np.array([reader.integer() for _ in range(3 * reader.integer())], np.int32).reshape(-1, 3)
    reader.expect("</Triples>")
    reader.expect("<LogProbs>")
    log_probs = reader.array().ravel()
    reader.expect("</LogProbs>")
    reader.expect("</TransitionModel>")
    _expect_gmm(reader, "<DIMENSION>")
    reader.integer()
    reader.expect("<NUMPDFS>")
    mixtures = [_read_mixture(reader) for _ in range(reader.integer())]
    weights, scaled_means, precisions = (np.concatenate(part, dtype=float) for part in zip(*mixtures, strict=True))
    offsets = np.cumsum([0, *(len(pdf_weights) for pdf_weights, _, _ in mixtures)])
    return ModelFile(topology, triples, log_probs, offsets, weights, scaled_means / precisions, 1 / precisions)


def _expect_gmm(reader: KaldiReader, wanted: str) -> None:
    """Read the token `wanted`. If another kind of model has a token of its own there, say which kind."""
    actual = reader.token()
    kind = _OTHER_MODELS.get("<Nnet3>" if actual == "<Tuples>" else actual)
    if kind:
        raise InputError(f"{reader.name}: this model is {kind}. Only GMM-HMM models are supported.")
    if actual != wanted:
        raise reader.fail(f"this is not a Kaldi GMM model: expected {wanted} but found {actual[:30]!r}")


def _read_topology(reader: KaldiReader) -> dict[int, Hmm]:
    reader.expect("<Topology>")
    if not reader.binary:
        return _read_text_topology(reader)
    phones = reader.integers()
    entry_of_phone = reader.integers()
    count = reader.integer()
    if count == -1:  # marks a topology whose self-loops have pdfs of their own
        raise InputError(f"{reader.name}: this model is {_OTHER_MODELS['<Nnet3>']}, not a GMM-HMM.")
    entries = [_read_hmm(reader) for _ in range(count)]
    reader.expect("</Topology>")
    return {phone: entries[entry_of_phone[phone]] for phone in phones}


def _read_hmm(reader: KaldiReader) -> Hmm:
    """One entry of a binary topology, without its last state, which emits nothing."""
    states = []
    for _ in range(reader.integer()):
        pdf_class = reader.integer()
        arc_count = reader.integer()
        arcs = tuple((reader.integer(), reader.real()) for _ in range(arc_count))
        states.append(HmmState(pdf_class, arcs))
    return tuple(states[:-1])


def _read_text_topology(reader: KaldiReader) -> dict[int, Hmm]:
    topology: dict[int, Hmm] = {}
    while reader.token() == "<TopologyEntry>":
        reader.expect("<ForPhones>")
        phones = [int(phone) for phone in iter(reader.token, "</ForPhones>")]
        states = []
        while reader.token() == "<State>":
            # After the state's number: <PdfClass> CLASS, then <Transition> TARGET PROBABILITY for each arc.
            fields = list(iter(reader.token, "</State>"))[1:]
            if fields:
                if fields[0] != "<PdfClass>":
                    raise InputError(f"{reader.name}: this model is {_OTHER_MODELS['<Nnet3>']}, not a GMM-HMM.")
                arcs = zip(map(int, fields[3::3]), map(float, fields[4::3]), strict=True)
                states.append(HmmState(int(fields[1]), tuple(arcs)))
        topology |= dict.fromkeys(phones, tuple(states))
    return topology


def _read_mixture(reader: KaldiReader) -> tuple[Floats, Floats, Floats]:
    """One pdf's weights (gaussians,), and its means over variances and inverse variances, both (gaussians, dims)."""
    reader.expect("<DiagGMM>")
    parts = {name: reader.array() for name in iter(reader.token, "</DiagGMM>")}
    if not {"<WEIGHTS>", "<MEANS_INVVARS>", "<INV_VARS>"} <= set(parts):
        raise reader.fail("a Gaussian mixture is incomplete")
    return parts["<WEIGHTS>"].ravel(), parts["<MEANS_INVVARS>"], parts["<INV_VARS>"]


def write_model(path: Path, model: ModelFile) -> None:
    """Write Kaldi's binary form, in float32."""
    parts = [BINARY_MARK, token("<TransitionModel>"), _topology_bytes(model.topology)]
    parts += [token("<Triples>"), integer(len(model.triples), *model.triples.ravel().tolist())]
    parts += [token("</Triples>", "<LogProbs>"), array(model.log_probs.astype(np.float32))]
    parts += [token("</LogProbs>", "</TransitionModel>", "<DIMENSION>"), integer(model.means.shape[1])]
    parts += [token("<NUMPDFS>"), integer(len(model.offsets) - 1)]
    spread = np.log(2 * np.pi * model.variances) + model.means**2 / model.variances
    columns = {
        "<GCONSTS>": np.log(model.weights) - 0.5 * spread.sum(axis=1),
        "<WEIGHTS>": model.weights,
        "<MEANS_INVVARS>": model.means / model.variances,
        "<INV_VARS>": 1 / model.variances,
    }
    for first, last in zip(model.offsets, model.offsets[1:], strict=False):
        fields = (token(name) + array(values[first:last].astype(np.float32)) for name, values in columns.items())
        parts += [token("<DiagGMM>"), *fields, token("</DiagGMM>")]
    atomic.write_bytes(path, b"".join(parts))


def _topology_bytes(topology: dict[int, Hmm]) -> bytes:
    entries = list(dict.fromkeys(topology.values()))
    entry_of_phone = [entries.index(topology[phone]) if phone in topology else -1 for phone in range(max(topology) + 1)]
    parts = [token("<Topology>"), integers(sorted(topology)), integers(entry_of_phone), integer(len(entries))]
    for hmm in entries:
        parts.append(integer(len(hmm) + 1))
        for state in (*hmm, HmmState(-1, ())):
            parts.append(integer(state.pdf_class, len(state.arcs)))
            parts += [integer(target) + real(probability) for target, probability in state.arcs]
    return b"".join([*parts, token("</Topology>")])
