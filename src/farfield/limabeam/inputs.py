"""The channels that LIMABEAM filters."""

from dataclasses import dataclass, replace

import numpy as np

from farfield.arrays import Audio, Floats
from farfield.chain.utterance import Utterance
from farfield.enhance.channels import array_channels
from farfield.enhance.das import steered


@dataclass(frozen=True, eq=False)
class Input:
    """The samples (channels, samples), and the gains whose sum is the start."""

    utterance: Utterance
    samples: Floats
    gains: Floats

    @classmethod
    def of(cls, utterance: Utterance, *, tdc: bool, with_earlier: bool) -> "Input":
        """After a step that made one channel of the array, `with_earlier` puts that channel first, as the start."""
        array = utterance.array if utterance.audio.channels == 1 else utterance.audio
        if array is None or array.length != utterance.audio.length:
            return cls(utterance, utterance.audio.samples[:1], np.ones(1))
        samples = (steered(array) if tdc else array_channels(array)).samples
        if array is utterance.audio or not with_earlier:
            return cls(utterance, samples, np.full(len(samples), 1 / len(samples)))
        return cls(utterance, np.vstack([utterance.audio.samples, samples]), np.eye(len(samples) + 1)[0])

    def heard(self, samples: Floats | None = None) -> Utterance:
        """The utterance with this output, or with the start's."""
        if samples is None:
            alone = self.utterance.audio.channels == 1
            samples = self.utterance.audio.samples[0] if alone else self.gains.astype(np.float32) @ self.samples
        return replace(self.utterance, audio=Audio(samples[None], self.utterance.audio.rate))
