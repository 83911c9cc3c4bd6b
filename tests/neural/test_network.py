"""The hybrid's network: PyTorch trains it, and NumPy runs it."""

import numpy as np
import pytest

from farfield.hmm.network import STRIDE
from farfield.neural.checkpoints import Checkpoints
from farfield.neural.options import NetworkOptions

torch = pytest.importorskip("torch")

from farfield.neural.augment import augmented  # noqa: E402
from farfield.neural.tdnn import Tdnn, train_network  # noqa: E402

DIMS, PDFS, FRAMES = 8, 4, 12_000
SMALL = NetworkOptions(width=16, layers=3, learning_rate=0.02, augmentation=0.3)


def delayed_labels(seed):
    """Each frame's label shows in the features only 12 frames later, beyond the reach of the first layer."""
    rng = np.random.default_rng(seed)
    pdfs = np.repeat(rng.choice(PDFS, FRAMES // 12, p=[0.55, 0.15, 0.15, 0.15]), 12)
    features = 3 * np.repeat(np.eye(PDFS), 2, axis=1)[np.roll(pdfs, 12)] + rng.normal(size=(FRAMES, DIMS))
    return [(features.astype(np.float32), pdfs)]


def trained(folder, speech_in=delayed_labels, identity="same"):
    return train_network(speech_in, (DIMS, PDFS), 12, FRAMES, SMALL, Checkpoints(folder, identity))


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return trained(tmp_path_factory.mktemp("network"))


@pytest.mark.parametrize("frames", [3, 30, 300])
def test_numpy_gives_the_posteriors_of_pytorch(frames):
    torch.manual_seed(0)
    model = Tdnn(DIMS, PDFS, SMALL)
    model(2 + 3 * torch.randn(4, DIMS, 90))  # so that the batch normalisations have something to fold
    exported = model.exported(np.full(PDFS, 1 / PDFS))
    features = torch.randn(1, DIMS, frames)
    expected = model(features).log_softmax(dim=1)[0].T.detach().numpy()
    np.testing.assert_allclose(exported.log_posteriors(features[0].T.numpy()), expected, atol=1e-4)


@pytest.mark.parametrize("frames", [1, 2, 100, 1001])
def test_every_frame_gets_a_score(network, frames):
    scores = np.concatenate(list(network.score_blocks(np.ones((frames, DIMS), np.float32))))
    assert scores.shape == (frames, PDFS) and np.isfinite(scores).all()


def test_it_learns_from_its_context_and_knows_the_priors(network):
    ((features, pdfs),) = delayed_labels(seed=99)
    assert np.mean(network.log_posteriors(features).argmax(axis=1) == pdfs[1::STRIDE]) > 0.9
    np.testing.assert_allclose(np.exp(network.log_priors), [0.55, 0.15, 0.15, 0.15], atol=0.02)


@pytest.mark.parametrize(("identity", "first_epoch"), [("same", 5), ("edited", 1)])
def test_a_stopped_training_ends_in_the_same_weights(network, tmp_path, identity, first_epoch):
    def stopping(epoch):
        if epoch == 5:
            raise KeyboardInterrupt
        return delayed_labels(epoch)

    def counting(epoch):
        epochs.append(epoch)
        return delayed_labels(epoch)

    epochs = []
    with pytest.raises(KeyboardInterrupt):
        trained(tmp_path, stopping)
    resumed = trained(tmp_path, counting, identity).matrices()
    assert epochs[0] == first_epoch
    assert all(np.array_equal(matrix, resumed[name]) for name, matrix in network.matrices().items())


def test_augmentation_grows_with_its_strength_from_nothing():
    torch.manual_seed(0)
    features = torch.randn(64, 40, 100)
    none, some, more = (float((augmented(features, strength) - features).std()) for strength in (0, 1, 2))
    assert none == 0 and 0.2 < some < more


def test_a_module_within_a_dict_is_restored_in_place(tmp_path):
    def bias_after(stop):
        layer = torch.nn.Linear(1, 1)
        torch.nn.init.zeros_(layer.bias)
        for epoch in Checkpoints(tmp_path, "same").epochs(4, {"model": layer}):
            if epoch == stop:
                break
            layer.bias.data += epoch
        return layer.bias.item()

    assert (bias_after(stop=3), bias_after(stop=None)) == (3, 10)
