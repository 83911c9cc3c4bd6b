"""Array methods that take their masks or powers from the step before them, so that a table can compare those steps.

That step gives one channel: an estimate of the speech, such as a microphone with a network's mask applied. These
steps then go back to the array. `wpd` does the same.
"""

from dataclasses import asdict, dataclass, replace

import numpy as np

from farfield.analysis.channels import first_channel
from farfield.analysis.stft import Stft
from farfield.arrays import Audio, Complexes, Floats
from farfield.chain.step import Step
from farfield.chain.utterance import Parameters, Utterance
from farfield.enhance.mvdr import masked_beams
from farfield.enhance.wpe import dereverberate_from
from farfield.errors import InputError
from farfield.settings.parsing import SettingError


def mask_from_estimate(estimate: Complexes, microphone: Complexes) -> Floats:
    """|S|² / (|S|² + |Y - S|²) for a microphone's spectra Y and an estimate of the speech, both (bins, frames).

    S is the estimate times the gain in each bin that fits it best to Y, so its level, colour and delay do not count.
    """
    gains = (microphone * estimate.conj()).sum(axis=1) / (np.square(np.abs(estimate)).sum(axis=1) + 1e-20)
    speech = gains[:, None] * estimate
    speech_power, noise_power = np.square(np.abs(speech)), np.square(np.abs(microphone - speech))
    return np.asarray(speech_power / (speech_power + noise_power + 1e-20))


class _AfterEstimate(Step):
    name = ""

    def process(self, utterance: Utterance, parameters: Parameters) -> Utterance:
        estimate, array = utterance.audio, utterance.array
        if estimate.channels > 1 or (array and array.length != estimate.length):
            raise InputError(
                f"{self.name} needs a step before it that gives one channel as long as the recording, "
                f"as in das+{self.name}."
            )
        if array is None or not estimate.length:  # one microphone was recorded
            return utterance
        try:
            return replace(utterance, audio=self._enhanced(array, estimate.samples[0]))
        except SettingError as error:
            raise InputError(f"{self.name}: {error.key}: {error}") from None

    def _enhanced(self, array: Audio, estimate: Floats) -> Audio:
        raise NotImplementedError


@dataclass(frozen=True)
class MaskedMvdr(_AfterEstimate):
    """The options are those of `mvdr`."""

    name = "masked-mvdr"

    frame_ms: float = 64.0
    rank_one: bool = True
    loading: float = 1e-4
    reference: int = 0

    def _enhanced(self, array: Audio, estimate: Floats) -> Audio:
        def mask_of(spectra: Complexes) -> Floats:
            stft = Stft.lasting(self.frame_ms / 1000, array.rate)
            return mask_from_estimate(stft.forward(estimate).T, stft.forward(first_channel(array).samples[0]).T)

        return masked_beams(array, mask_of, **asdict(self))[0]


@dataclass(frozen=True)
class MaskedWpe(_AfterEstimate):
    """The options are those of `wpe`. With one iteration, the power is the estimate's alone."""

    name = "masked-wpe"

    taps: int = 6
    delay: int = 2
    iterations: int = 1
    floor: float = 1e-3
    loading: float = 1e-4
    frame_ms: float = 64.0

    def _enhanced(self, array: Audio, estimate: Floats) -> Audio:
        return dereverberate_from(array, estimate, **asdict(self))


def true_speech(audio: Audio, *, speech_image: Floats) -> Audio:
    """The talker alone at the first microphone, with the room's reverberation. Its mask is the ideal ratio mask."""
    return Audio(speech_image[:1], audio.rate)
