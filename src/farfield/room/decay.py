"""Measuring impulse responses."""

import math

import numpy as np

from farfield.arrays import Floats, fft_size, rfft

T60_MEASURE = "T30: Schroeder decay from -5 to -35 dB, 100 to 7000 Hz, median over the microphones"


def direct_path(rirs: Floats) -> int:
    """The tap of `rirs` (channels, taps) at which sound first arrives. Later reflections can be stronger."""
    magnitude = np.abs(rirs).max(axis=0)
    first = int(np.argmax(magnitude >= 0.25 * magnitude.max()))
    return first + int(np.argmax(magnitude[first : first + 4]))


def decay_db(rirs: Floats, rate: int) -> Floats:
    """Schroeder's energy decay curves (channels, taps) in the band of speech."""
    size = fft_size(2 * rirs.shape[1])
    frequencies_hz = np.fft.rfftfreq(size, 1 / rate) + 1e-9
    # A causal band-pass would ring for longer than a dry room does; this one has gentle, zero-phase edges.
    band = 1 / np.sqrt((1 + (100 / frequencies_hz) ** 8) * (1 + (frequencies_hz / 7000) ** 8))
    filtered = np.fft.irfft(rfft(rirs.astype(float), size) * band, size)[:, : rirs.shape[1]]
    remaining = np.cumsum(filtered[:, ::-1] ** 2, axis=1)[:, ::-1]
    return np.asarray(10 * np.log10(np.maximum(remaining / np.maximum(remaining[:, :1], 1e-300), 1e-30)))


def measure_t60(rirs: Floats, rate: int) -> float:
    """The reverberation time in seconds of `rirs` (channels, taps), as `T60_MEASURE` defines it."""
    times = []
    for curve in decay_db(rirs, rate):
        (taps,) = np.nonzero((curve <= -5) & (curve >= -35))
        slope = np.polyfit(taps / rate, curve[taps], 1)[0] if len(taps) > 2 else -math.inf
        times.append(-60 / min(slope, -1.0))
    return float(np.median(times))


def dies_away(samples: Floats, rate: int) -> bool:
    """Whether a sound is loudest at its start and never swells again, as an impulse response is and speech is not."""
    if not samples.any():
        return False
    rest = samples[direct_path(samples[None]) :].astype(float)
    step = rate // 20
    energies = np.add.reduceat(rest**2, np.arange(0, len(rest), step))
    swells = (energies > 4 * np.minimum.accumulate(energies)) & (energies > 0.05 * energies.max())
    starts_loud = energies[0] > 0.5 * energies.max()
    ends_quiet = energies[-1] <= energies.mean()
    return bool(starts_loud and ends_quiet and not swells.any())
