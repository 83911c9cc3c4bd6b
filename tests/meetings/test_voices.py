"""The voice encoder, and other models in its place."""

import io
import zipfile

import numpy as np
import pytest
from faster_whisper.feature_extractor import FeatureExtractor
from onnx import TensorProto, helper, save

from farfield.arrays import Audio
from farfield.errors import InputError
from farfield.meetings.voices import STRANGERS_COSINE, voice_encoder
from farfield.runtime import cache_folder
from tests.meetings.conftest import count, found


def test_the_default_gives_what_pytorch_does_with_its_checkpoint(encoder):
    torch = pytest.importorskip("torch")
    (wheel,) = (cache_folder() / "downloads/resemblyzer").glob("*.whl")
    with zipfile.ZipFile(wheel).open("resemblyzer/pretrained.pt") as file:
        weights = torch.load(io.BytesIO(file.read()), map_location="cpu", weights_only=True)["model_state"]
    lstm = torch.nn.LSTM(40, 256, 3)
    lstm.load_state_dict({name[5:]: value for name, value in weights.items() if name.startswith("lstm")})
    samples = np.random.default_rng(0).normal(size=25600).astype(np.float32)
    level = torch.from_numpy(samples / samples.std() * 10 ** (-26 / 20))
    spectra = torch.stft(level, 400, 160, window=torch.hann_window(400), pad_mode="constant", return_complex=True)
    filters = torch.from_numpy(FeatureExtractor.get_mel_filters(16000, 400, 40)).float()
    hidden = lstm((filters @ spectra.abs() ** 2).T[:160, None])[1][0][-1]
    expected = torch.relu(hidden @ weights["linear.weight"].T + weights["linear.bias"]).detach().numpy()
    np.testing.assert_allclose(encoder.embed([samples])[:, :-1], expected / np.linalg.norm(expected), atol=1e-4)


def model_file(path, shape, *nodes):
    inputs, outputs = (
        [helper.make_tensor_value_info(*each)]
        for each in (("x", TensorProto.FLOAT, shape), ("y", TensorProto.FLOAT, None))
    )
    graph = helper.make_graph(nodes, "model", inputs, outputs)
    save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8), path)
    return str(path)


def test_a_model_of_filter_banks_gets_kaldis_less_their_mean(tmp_path):
    peer = pytest.importorskip("transformers.audio_utils")
    path = model_file(tmp_path / "m.onnx", [1, "frames", 80], helper.make_node("Flatten", ["x"], ["y"]))
    samples = np.random.default_rng(0).normal(size=25600).astype(np.float32)
    filters = peer.mel_filter_bank(257, 80, 20, 8000, 16000, mel_scale="kaldi", triangularize_in_mel_space=True)
    keys = {"center": False, "preemphasis": 0.97, "mel_filters": filters, "log_mel": "log", "remove_dc_offset": True}
    expected = peer.spectrogram(samples, np.hamming(400), 400, 160, 512, power=2, **keys).T
    expected = (expected - expected.mean(axis=0)).ravel()
    embedded = voice_encoder(path, STRANGERS_COSINE).embed([samples, samples])
    np.testing.assert_allclose(embedded[1, :-1], expected / np.linalg.norm(expected), atol=1e-4)


def test_any_encoders_strangers_are_as_far_apart_as_the_defaults(tmp_path):
    path = model_file(tmp_path / "m.onnx", ["windows", "samples"], helper.make_node("Identity", ["x"], ["y"]))
    one, other = voice_encoder(path, 0.0).embed(np.random.default_rng(0).normal(size=(2, 25600)))
    assert one @ other == pytest.approx(STRANGERS_COSINE, abs=0.01) and one @ one == pytest.approx(1)


def test_the_diarizer_goes_by_the_encoder_that_it_is_given(held, encoder, tmp_path):
    nodes = (
        helper.make_node("Mul", ["x", "x"], ["squares"]),
        helper.make_node("ReduceMean", ["squares"], ["y"], axes=[1]),
    )
    deaf = model_file(tmp_path / "deaf.onnx", ["windows", "samples"], *nodes)  # to which all voices are one
    dry = held(talkers=2, overlap=0, headsets=True)[0].samples
    pause = 1e-4 * np.random.default_rng(0).normal(size=12 * 16000)  # longer than the segmenter's window
    far_apart = Audio(np.concatenate([dry[0][dry[0] != 0], pause, dry[1][dry[1] != 0]])[None], 16000)
    assert (count(found(far_apart)), count(found(far_apart, encoder=deaf))) == (2, 1)


def test_a_file_that_is_no_encoder_is_named(tmp_path):
    (tmp_path / "notes.onnx").write_text("no model")
    for name, cause in (("notes.onnx", "is no ONNX model"), ("missing.onnx", "no such file")):
        with pytest.raises(InputError, match=f"{name}.*{cause}"):
            voice_encoder(str(tmp_path / name))
