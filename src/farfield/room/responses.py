"""Room impulse responses by the image method (Allen and Berkley, 1979), with a measured T60."""

import math

import numpy as np

from farfield.arrays import Floats, fft_size
from farfield.room.condition import SPEED_OF_SOUND, Condition

T60_MEASURE = "T30: Schroeder decay from -5 to -35 dB, 100 to 7000 Hz, median over the microphones"
FILTER_DELAY = 40  # samples, of pyroomacoustics's fractional-delay filter
_TOLERANCE = 0.01


def impulse_responses(condition: Condition, absorption: float, source: Floats, microphones: Floats, rate: int) -> Floats:
    """Responses (channels, taps) from a source (3,) to microphones (channels, 3)."""
    import pyroomacoustics as pra

    pra.constants.set("num_threads", 1)  # the thread count would change the rounding
    room = pra.ShoeBox(
        condition.size, fs=rate, materials=pra.Material(float(absorption)), max_order=condition.image_order
    )
    room.add_source(source)
    room.add_microphone_array(pra.MicrophoneArray(microphones.T, rate))
    room.compute_rir()
    responses = [channel[0] for channel in room.rir]
    taps = max(map(len, responses))
    return np.array([np.pad(response, (0, taps - len(response))) for response in responses], np.float32)


def decay_db(responses: Floats, rate: int) -> Floats:
    """Schroeder's energy decay curves (channels, taps) in the band of speech."""
    size = fft_size(2 * responses.shape[1])
    hertz = np.fft.rfftfreq(size, 1 / rate) + 1e-9
    # A causal band-pass would ring for longer than a dry room does; this one has gentle, zero-phase edges.
    band = 1 / np.sqrt((1 + (100 / hertz) ** 8) * (1 + (hertz / 7000) ** 8))
    filtered = np.fft.irfft(np.fft.rfft(responses.astype(float), size) * band, size)[:, : responses.shape[1]]
    remaining = np.cumsum(filtered[:, ::-1] ** 2, axis=1)[:, ::-1]
    return np.asarray(10 * np.log10(np.maximum(remaining / remaining[:, :1], 1e-30)))


def measure_t60(responses: Floats, rate: int) -> float:
    """The reverberation time in seconds, as `T60_MEASURE` defines it."""
    times = []
    for curve in decay_db(responses, rate):
        (taps,) = np.nonzero((curve <= -5) & (curve >= -35))
        slope = np.polyfit(taps / rate, curve[taps], 1)[0] if len(taps) > 2 else -math.inf
        times.append(-60 / slope)
    return float(np.median(times))


def fit_absorption(condition: Condition, rate: int) -> float:
    """The walls' absorption at which the talker's responses have the condition's T60.

    Eyring's formula gives the start. Its exponent is then scaled by measured over wanted time.
    """
    if condition.t60 == 0:
        return 1.0
    x, y, z = condition.size
    exponent = 24 * math.log(10) * x * y * z / (SPEED_OF_SOUND * 2 * (x * y + y * z + x * z) * condition.t60)
    source, microphones = np.array(condition.talker.position), np.array(condition.array.microphones)
    misses = {}
    for _ in range(8):
        absorption = -math.expm1(-exponent)
        responses = impulse_responses(condition, absorption, source, microphones, rate)
        ratio = measure_t60(responses, rate) / condition.t60
        misses[absorption] = abs(ratio - 1)
        if misses[absorption] < _TOLERANCE:
            break
        exponent *= min(max(ratio, 0.5), 2.0)
    return min(misses, key=lambda absorption: misses[absorption])
