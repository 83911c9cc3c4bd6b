"""Noise and a channel that change within an utterance (Zhao, Wang and Yen, 2001, section 4)."""

import numpy as np

from farfield.analysis.background import padded
from farfield.arrays import Audio, Floats
from farfield.io.audio import resample
from farfield.room.conditions import Varying
from farfield.room.context import TRUTH_STEP_S
from farfield.room.equaliser import minimum_phase
from farfield.room.mixing import power
from farfield.room.simulator import Mixture, Simulator
from farfield.seeds import generator

TAPS = 50
# The paper does not give its channel. This one is a telephone-like band with a tilt and a dip.
_GAINS_DB = {0.0: -14.0, 0.04: -3.0, 0.12: 3.0, 0.25: -6.0, 0.38: 2.0, 0.55: -8.0, 1.0: -14.0}


def distortion_channel(depth: float = 1.0) -> Floats:
    """The minimum-phase filter with `depth` times `_GAINS_DB` at those shares of half the sample rate."""
    log_gain = np.interp(np.linspace(0, 1, 513), list(_GAINS_DB), list(_GAINS_DB.values())) * np.log(10) / 20
    return minimum_phase(depth * log_gain)[:TAPS]


class VaryingSimulator(Simulator[Varying]):
    """Each row of the truth is the noise's variance, then the channel's taps."""

    def record(self, clean: Audio, key: str, speaker: str) -> Mixture:
        condition = self.condition
        rate = min(condition.rate or self.context.rate, self.context.rate)
        clean = resample(clean, rate)
        rng = generator(self.context.name, "utterance", key)
        speech = clean.samples[0] - clean.samples[0].sum() / max(clean.length, 1)
        dry = padded(speech, round(condition.lead_in * rate), 1, rate)
        angle = 2 * np.pi * condition.noise_hz * np.arange(len(dry)) / rate
        noise_phase, channel_phase = rng.uniform(0, 2 * np.pi, 2)
        # How far the channel has faded from a unit impulse to the distortion, at each sample.
        fade = 0.5 + 0.5 * np.cos(angle / 2 + channel_phase) if condition.channel == "fading" else np.zeros(len(dry))
        taps = distortion_channel(condition.depth)
        unit_impulse = np.eye(TAPS)[0]
        distorted = dry + fade * np.convolve(dry, taps - unit_impulse)[: len(dry)]
        level_db = condition.swing_db / 2 * np.cos(angle + noise_phase) - condition.snr_db
        variance = power(distorted) * len(dry) / max(clean.length, 1) * 10 ** (level_db / 10)
        samples = distorted + np.sqrt(variance) * rng.standard_normal(len(dry))
        gain = 1 / max(1.0, np.abs(samples).max() / 0.99)
        steps = np.arange(0, len(dry), TRUTH_STEP_S * rate).astype(int)
        frames = np.column_stack([gain**2 * variance[steps], unit_impulse + fade[steps, None] * (taps - unit_impulse)])
        audio = resample(Audio((gain * samples[None]).astype(np.float32), rate), self.context.rate)
        scene = {}
        if self.context.tells_scene:  # the channel is short, so all of it is early sound
            image, close = (
                resample(Audio(each[None].astype(np.float32), rate), self.context.rate).samples
                for each in (gain * distorted, dry)
            )
            references = {"early": image[0], "image": image[0], "dry": close[0]}
            scene = {"speech_image": image, "noise_image": audio.samples - image, "references": references}
        return Mixture(audio, {"snr_db": condition.snr_db}, frames=frames.astype(np.float32), scene=scene)
