"""Measuring impulse responses."""

import math
from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass
from statistics import median

import numpy as np

from farfield.arrays import Floats, fft_size, rfft

T60_MEASURE = "T30: Schroeder decay from -5 to -35 dB, 100 to 7000 Hz, median over the microphones"
_DIRECT_S = 0.0025  # on either side of the direct sound's peak, as in the ACE challenge
_EARLY_S = 0.05
_COHERENCE_FRAME_S = 0.032
_SPEECH_BAND_HZ = (100, 7000)
_LARGEST_RATIO_DB = 60.0


@dataclass(frozen=True)
class Acoustics:
    """Measures of one source's responses in the band of speech, as medians over the microphones.

    `drr_db` is the direct-to-reverberant ratio, and `c50_db` the ratio of the first 50 ms to the rest.
    `coherence` is that of `mean_coherence`.
    """

    t60: float
    drr_db: float
    c50_db: float
    coherence: float | None

    @classmethod
    def of(cls, rirs: Floats, rate: int) -> "Acoustics":
        curves = decay_db(rirs, rate)
        peaks = [direct_path(rir[None]) for rir in rirs]

        def ratio_db(seconds: float) -> float:
            """The energy up to so long after the direct sound, over that which is left."""
            ends = np.minimum(np.array(peaks) + round(seconds * rate) + 1, rirs.shape[1] - 1)
            left = 10 ** (np.maximum(curves[np.arange(len(rirs)), ends], -_LARGEST_RATIO_DB) / 10)
            return float(np.median(10 * np.log10(np.maximum(1 - left, 1e-6) / left)))

        return cls(_t60_of(curves, rate), ratio_db(_DIRECT_S), ratio_db(_EARLY_S), mean_coherence(rirs, rate))

    @classmethod
    def median(cls, several: Sequence["Acoustics"]) -> "Acoustics":
        t60s, drrs_db, c50s_db, coherences = zip(*map(astuple, several), strict=True)
        return cls(median(t60s), median(drrs_db), median(c50s_db), None if None in coherences else median(coherences))

    def rounded(self) -> dict[str, float | None]:
        return {name: value and round(value, 3) for name, value in asdict(self).items()}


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
    low_hz, high_hz = _SPEECH_BAND_HZ
    band = 1 / np.sqrt((1 + (low_hz / frequencies_hz) ** 8) * (1 + (frequencies_hz / high_hz) ** 8))
    filtered = np.fft.irfft(rfft(rirs.astype(float), size) * band, size)[:, : rirs.shape[1]]
    remaining = np.cumsum(filtered[:, ::-1] ** 2, axis=1)[:, ::-1]
    return np.asarray(10 * np.log10(np.maximum(remaining / np.maximum(remaining[:, :1], 1e-300), 1e-30)))


def measure_t60(rirs: Floats, rate: int) -> float:
    """The reverberation time in seconds of `rirs` (channels, taps), as `T60_MEASURE` defines it."""
    return _t60_of(decay_db(rirs, rate), rate)


def _t60_of(curves: Floats, rate: int) -> float:
    times = []
    for curve in curves:
        (taps,) = np.nonzero((curve <= -5) & (curve >= -35))
        slope = np.polyfit(taps / rate, curve[taps], 1)[0] if len(taps) > 2 else -math.inf
        times.append(-60 / min(slope, -1.0))
    return float(np.median(times))


def mean_coherence(rirs: Floats, rate: int) -> float | None:
    """The magnitude-squared coherence that a steady sound has through `rirs` (channels, taps), in frames of 32 ms.

    It is the mean over the band of speech and over all pairs of microphones, and None for one microphone.
    """
    if len(rirs) < 2:
        return None
    size = round(_COHERENCE_FRAME_S * rate)
    padded = np.pad(rirs, [(0, 0), (size, size)])
    frames = np.lib.stride_tricks.sliding_window_view(padded, size, axis=1)[:, :: size // 4]
    frequencies_hz = np.fft.rfftfreq(size, 1 / rate)
    in_band = (frequencies_hz >= _SPEECH_BAND_HZ[0]) & (frequencies_hz <= _SPEECH_BAND_HZ[1])
    spectra = rfft(frames * np.hanning(size)).transpose(2, 0, 1)[in_band]
    cross = spectra @ spectra.conj().mT
    powers = cross.diagonal(axis1=1, axis2=2).real + 1e-30
    first, second = np.triu_indices(len(rirs), 1)
    return float(np.mean(np.abs(cross[:, first, second]) ** 2 / (powers[:, first] * powers[:, second])))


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
