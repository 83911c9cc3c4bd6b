"""From dry speech, responses and noise sources to what the microphones pick up."""

from dataclasses import dataclass

import numpy as np

from farfield.arrays import Audio, Floats, fft_size, rfft
from farfield.room.background import padded
from farfield.room.conditions import Noisy
from farfield.room.decay import direct_path
from farfield.room.geometry import Noise
from farfield.room.noise import make_diffuse, source_spectra
from farfield.room.simulator import Context

PATH_STEP = 0.05  # metres between the responses of a moving source
_WALKING_SPEED = 0.3  # metres a second
_HEADROOM = 0.99


@dataclass(frozen=True, eq=False)
class Scene:
    """A source is a list of responses (channels, taps): one, or one for each step of its path.

    A noise source without responses is a diffuse field, whose coherence `mixing` gives.
    """

    talker: list[Floats]
    noises: list[tuple[Noise, list[Floats]]]
    t60: float
    mixing: Floats | None = None
    gains_db: Floats | None = None
    lead_in: float = 0.0


def draw_snr_db(condition: Noisy, rng: np.random.Generator) -> float | None:
    """One utterance's SNR, or None for no noise. It takes one draw from `rng` either way."""
    offset = rng.uniform(-1, 1) * condition.snr_spread_db
    return None if condition.snr_db is None else round(condition.snr_db + offset, 2)


def mix(clean: Audio, scene: Scene, snr_db: float | None, context: Context, rng: np.random.Generator) -> Audio:
    """The recording (channels, samples) of one clean channel in the scene, scaled down if it would clip.

    The direct sound keeps the clean audio's timing and the speech its energy. The end is lengthened by 30 dB of
    decay. The SNR is that of mean powers over all microphones, with the speech's taken over the clean length.
    """
    rate = context.rate
    speech = clean.samples[0] - clean.samples[0].sum() / max(clean.length, 1)
    dry = padded(speech, round(scene.lead_in * rate), round(scene.t60 / 2 * rate), rate)
    delay = direct_path(scene.talker[0])
    size = fft_size(len(dry) + delay + max(rirs.shape[1] for rirs in scene.talker))
    reverberant = _reverberate(np.pad(dry, (0, size - len(dry))), scene.talker, rate, rng)
    mixture = at_power(reverberant[:, delay : delay + len(dry)], power(dry))
    if snr_db is not None:
        noise = sum(_noise(source, path, scene, size, context, rng) for source, path in scene.noises)
        mixture += at_power(np.asarray(noise)[:, : len(dry)], power(speech) * 10 ** (-snr_db / 10))
    if scene.gains_db is not None:
        mixture *= 10 ** (scene.gains_db[:, None] / 20)
    return Audio(mixture / max(1.0, float(np.abs(mixture).max(initial=0)) / _HEADROOM), rate)


def _reverberate(samples: Floats, path: list[Floats], rate: int, rng: np.random.Generator) -> Floats:
    """From (samples,) to (channels, samples), by circular convolution with the impulse responses along a path.

    A moving source starts anywhere, walks to and fro, and fades from each step of its path to the next.
    """
    size = len(samples)
    last_step = len(path) - 1
    if last_step > 0:
        walked = np.arange(size) * (_WALKING_SPEED / PATH_STEP / rate) + rng.uniform(0, 2 * last_step)
        place = np.abs(walked % (2 * last_step) - last_step).astype(np.float32)
        parts = [samples * np.maximum(0, 1 - np.abs(place - step)) for step in range(len(path))]
    else:
        parts = [samples]
    spectra = sum(rfft(part) * rfft(rirs, size) for part, rirs in zip(parts, path, strict=True))
    return np.fft.irfft(spectra, size)


def _noise(
    noise: Noise, path: list[Floats], scene: Scene, size: int, context: Context, rng: np.random.Generator
) -> Floats:
    """One source's noise at the microphones (channels, size), with the power of its `level_db`."""
    spectra = source_spectra(noise.sound, 1 if path else len(scene.talker[0]), size, context, rng)
    if path:
        # The convolution is circular, so the noise has filled the room from the first sample on.
        samples = _reverberate(np.fft.irfft(spectra[0], size), path, context.rate, rng)
    elif noise.sound == "sensor" or scene.mixing is None:
        samples = np.fft.irfft(spectra, size)
    else:
        samples = np.fft.irfft(make_diffuse(spectra, scene.mixing), size)
    return at_power(samples, 10 ** (noise.level_db / 10))


def power(samples: Floats) -> float:
    """The mean square over all channels and samples."""
    return float(np.square(samples).sum(dtype=np.float64)) / max(samples.size, 1)


def at_power(samples: Floats, wanted: float) -> Floats:
    return samples * (wanted / (power(samples) or 1.0)) ** 0.5
