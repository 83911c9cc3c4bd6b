"""The default voice encoder: that of Resemblyzer, an LSTM trained with the GE2E loss (Wan et al., 2018), as ONNX.

Its makers publish it only as a PyTorch checkpoint inside their wheel. The wheel is checked against its hash, and the
checkpoint is read by an unpickler that knows nothing but tensors. Nothing of the package is run.
"""

import io
import pickle
import zipfile
from collections import OrderedDict
from typing import Any, NamedTuple

import numpy as np
from faster_whisper.feature_extractor import FeatureExtractor

from farfield.arrays import Floats
from farfield.io.download import cached_file

_SITE = "https://files.pythonhosted.org/packages/d9/b5/d897d5de5b2123a1ad5d32e8e007d83f76582f5c32c60992577263bd7c7e"
_WHEEL = "Resemblyzer-0.1.4-py3-none-any.whl"
_SHA256 = "8f12eb2f1a9982d32e8db7856de754709b59c93a77bcf0ff536584b619a9dd1f"
_RATE, _FRAME, _HOP, _BANDS, _UNITS, _LAYERS = 16000, 400, 160, 40, 256, 3
_ONNX_GATES = [0, 3, 1, 2]  # input, output, forget and cell, as PyTorch numbers them


def onnx_model(*, download: bool) -> bytes:
    """A model from `samples` (windows, samples) to embeddings (windows, 256)."""
    hint = "Or give another with diarize@encoder=FILE.onnx, or go by places alone with diarize@voices=false."
    wheel = cached_file(
        "resemblyzer", f"{_SITE}/{_WHEEL}", _SHA256, what="The voice encoder", hint=hint, download=download
    )
    with zipfile.ZipFile(wheel) as archive:
        return _graph(_weights(archive.read("resemblyzer/pretrained.pt")))


class _Tensor(NamedTuple):
    """Where a contiguous tensor lies in the storage of that key."""

    key: str
    offset: int
    shape: tuple[int, ...]


class _TensorUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        known = {
            "OrderedDict": OrderedDict,
            "FloatStorage": np.float32,
            "_rebuild_tensor_v2": lambda key, offset, shape, *_: _Tensor(key, offset, shape),
        }
        return known[name]

    def persistent_load(self, storage: tuple[Any, ...]) -> str:
        _, _, key, *_ = storage
        return str(key)


def _weights(checkpoint: bytes) -> dict[str, Floats]:
    """PyTorch's format before 1.6: five pickles, then each storage as its length and its values."""
    stream = io.BytesIO(checkpoint)
    _magic, _version, _system, content, keys = (_TensorUnpickler(stream).load() for _ in range(5))
    storages = {key: np.frombuffer(stream.read(4 * int.from_bytes(stream.read(8), "little")), "<f4") for key in keys}
    return {
        name: storages[tensor.key][tensor.offset :][: np.prod(tensor.shape)].reshape(tensor.shape)
        for name, tensor in content["model_state"].items()
    }


def _graph(weights: dict[str, Floats]) -> bytes:
    from onnx import TensorProto, helper, numpy_helper

    def in_onnx_order(name: str) -> Floats:
        values = weights[name]
        return values.reshape(4, _UNITS, -1)[_ONNX_GATES].reshape(1, *values.shape)

    bases = np.fft.rfft(np.diag(np.hanning(_FRAME + 1)[:-1])).T
    mel_filters = FeatureExtractor.get_mel_filters(_RATE, _FRAME, _BANDS).T
    constants = {
        "bases": np.vstack([bases.real, bases.imag])[:, None],
        "mel_filters": np.vstack([mel_filters, mel_filters]),
        "linear": weights["linear.weight"].T,
        "bias": weights["linear.bias"],
    }
    node = helper.make_node
    nodes = [
        node("Unsqueeze", ["samples", "second_axis"], ["channel"]),
        node("Conv", ["channel", "bases"], ["spectra"], strides=[_HOP], pads=[_FRAME // 2, _FRAME // 2 - 1]),
        node("Mul", ["spectra", "spectra"], ["squares"]),
        node("Transpose", ["squares"], ["by_frame"], perm=[2, 0, 1]),
        node("MatMul", ["by_frame", "mel_filters"], ["layer0"]),
    ]
    for layer in range(_LAYERS):
        constants[f"W{layer}"] = in_onnx_order(f"lstm.weight_ih_l{layer}")
        constants[f"R{layer}"] = in_onnx_order(f"lstm.weight_hh_l{layer}")
        constants[f"B{layer}"] = np.hstack([in_onnx_order(f"lstm.bias_{kind}_l{layer}") for kind in ("ih", "hh")])
        inputs = [f"layer{layer}", f"W{layer}", f"R{layer}", f"B{layer}"]
        nodes.append(node("LSTM", inputs, [f"outputs{layer}", f"last{layer}"], hidden_size=_UNITS))
        nodes.append(node("Squeeze", [f"outputs{layer}", "second_axis"], [f"layer{layer + 1}"]))
    nodes += [
        node("Flatten", [f"last{_LAYERS - 1}"], ["state"], axis=2),
        node("Gemm", ["state", "linear", "bias"], ["projected"]),
        node("Relu", ["projected"], ["embeddings"]),
    ]
    tensors = [numpy_helper.from_array(np.array(values, np.float32), name) for name, values in constants.items()]
    graph = helper.make_graph(
        nodes,
        "resemblyzer",
        [helper.make_tensor_value_info("samples", TensorProto.FLOAT, ["windows", "samples"])],
        [helper.make_tensor_value_info("embeddings", TensorProto.FLOAT, ["windows", _UNITS])],
        [*tensors, numpy_helper.from_array(np.array([1], np.int64), "second_axis")],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    return bytes(model.SerializeToString())
