from types import SimpleNamespace

import numpy as np
import pytest

from farfield.arrays import Audio


@pytest.fixture(scope="session")
def talk(demo, speech):
    """One demo speaker's utterances with pauses, at a line of four microphones. The first has a loud hiss."""
    utterances = speech()[:8]
    samples = [each.audio.samples[0] for each in utterances]
    parts = [part for each in samples for part in (each, each[:3000], each[-3000:])]
    dry = np.concatenate(parts)
    hiss = np.array([[0.05], [0.001], [0.001], [0.001]]) * np.random.default_rng(0).normal(size=(4, len(dry)))
    heard = np.stack([np.roll(dry, 2 * channel) for channel in range(4)]) + dry.std() * hiss
    return SimpleNamespace(
        audio=Audio(heard.astype(np.float32), 16000),
        utterances=utterances,
        words=[word for each in utterances for word in each.words],
        ends_s=np.cumsum(list(map(len, parts)))[::3] / 16000,
        model=demo / "exp/demo/tri1",
    )
