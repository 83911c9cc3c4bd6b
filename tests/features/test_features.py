from pathlib import Path

import numpy as np
import pytest

from farfield.arrays import Audio
from farfield.features.cmvn import apply_cmvn, cmvn_stats
from farfield.features.dynamic import add_deltas, splice
from farfield.features.frontend import FrontEnd, Static
from farfield.features.options import FbankOptions, MfccOptions, PlpOptions
from farfield.features.static import static_features
from farfield.io.archive import read_ark
from farfield.io.audio import read_audio
from tests.support import bursts

KINDS = {
    "mfcc": MfccOptions(dither=0),
    "mfcc-noenergy": MfccOptions(dither=0, use_energy=False),
    "mfcc-nosnip": MfccOptions(dither=0, snip_edges=False),
    "fbank-log": FbankOptions(dither=0),
    "plp": PlpOptions(dither=0),
}


def kaldis(name):
    return dict(read_ark(Path(f"feats/{name}.ark")))


@pytest.mark.parametrize("name", KINDS)
def test_features_match_kaldis(golden, name):
    for key, expected in kaldis(name).items():
        np.testing.assert_allclose(
            static_features(read_audio(Path(f"wav/{key}.wav")), KINDS[name]), expected, atol=0.01
        )


def test_linear_filter_bank_matches_kaldis(golden):
    options = FbankOptions(dither=0, use_log_fbank=False, num_mel_bins=24, window_type="hamming")
    for key, expected in kaldis("fbank-linear24-hamming").items():
        np.testing.assert_allclose(static_features(read_audio(Path(f"wav/{key}.wav")), options), expected, rtol=0.01)


@pytest.mark.parametrize(
    ("name", "step"),
    [
        ("mfcc-deltas", add_deltas),
        ("mfcc-splice3", lambda features: splice(features, 3, 3)),
        ("mfcc-cmvn-utt", lambda features: apply_cmvn(features, cmvn_stats(features), variances=True)),
    ],
)
def test_normalisation_and_context_match_kaldis(golden, name, step):
    for key, features in kaldis("mfcc").items():
        np.testing.assert_allclose(step(features), kaldis(name)[key], atol=0.001)


def test_mfcc_matches_kaldi_native_fbank_at_another_rate():
    import kaldi_native_fbank as reference

    samples, options = bursts(rate=8000) + 1e-3 * np.sin(np.arange(16000, dtype=np.float32)), reference.MfccOptions()
    options.frame_opts.samp_freq, options.frame_opts.dither = 8000, 0
    peer = reference.OnlineMfcc(options)
    peer.accept_waveform(8000, (32768 * samples).tolist())
    expected = np.array([peer.get_frame(index) for index in range(peer.num_frames_ready)])
    found = static_features(Audio(samples[None], 8000), MfccOptions(sample_frequency=8000, dither=0))
    assert np.median(np.abs(found - expected)) < 0.01


def test_digital_silence_leaves_the_other_frames_as_they_were():
    front_end = FrontEnd(MfccOptions(dither=0))
    samples = bursts() + 1e-3 * np.random.default_rng(1).standard_normal(32000, np.float32)
    plain, padded = (
        front_end.normalise([Static.of(Audio(np.pad(samples, (0, zeros))[None], 16000), front_end.options)])[0]
        for zeros in (0, 32000)
    )
    np.testing.assert_allclose(padded[: len(plain)], plain, atol=0.15)
    assert padded[:, 0].min() > plain[:, 0].min() - 1
