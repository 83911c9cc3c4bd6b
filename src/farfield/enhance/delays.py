"""Time differences of arrival, and their compensation."""

import numpy as np

from farfield.arrays import Audio, Floats, fft_size
from farfield.enhance.stft import Stft

_WINDOW_S = 0.064
_UPSAMPLING = 8
_PIECE_S = 20.0


def steering_delays_s(audio: Audio, *, max_delay_s: float) -> Floats:
    """Delay of each channel against the first, by GCC-PHAT (Knapp and Carter, 1976).

    audio.samples is (channels, samples); the result is (channels,).

    Plain GCC-PHAT follows a steady noise source that fills more of the spectrum than the talker does. So
    each time-frequency bin counts by how far it has just risen above the bin's noise floor and its own
    past, which also favours the direct sound over echoes.
    """
    stft = Stft.lasting(max(_WINDOW_S / 2, 4 * max_delay_s), audio.rate, overlap=2)
    cross = np.zeros((stft.size // 2 + 1, audio.channels, audio.channels), np.complex64)
    for piece in np.array_split(audio.samples, max(1, round(audio.seconds / _PIECE_S)), axis=1):
        spectra = stft.forward(piece.astype(np.float32, copy=False))
        magnitude = np.abs(spectra)
        weighted = (spectra * (np.sqrt(_onsets((magnitude**2).mean(axis=0))) / (magnitude + 1e-20))).transpose(2, 0, 1)
        cross += weighted @ weighted.conj().mT
    reach = max(1, round(max_delay_s * audio.rate * _UPSAMPLING))
    lags = np.arange(-reach - 1, reach + 2)
    correlation = np.fft.irfft(cross, stft.size * _UPSAMPLING, axis=0)[lags]
    pairs = np.array([[_peak(correlation[:, i, j]) for j in range(audio.channels)] for i in range(audio.channels)])
    # Each channel in turn is the reference, and the median outvotes pairs that locked onto an echo.
    delays = np.median(pairs - pairs[0], axis=1)
    return np.asarray(delays / (_UPSAMPLING * audio.rate))


def _onsets(power: Floats) -> Floats:
    """The share (frames, bins) of each bin's power that is neither noise floor nor an earlier sound's tail."""
    floor = 8 * np.quantile(power, 0.25, axis=0)
    earlier = np.concatenate([power[:1], power[:-1]])
    new = np.maximum(power - np.maximum(floor, earlier), 0) / (power + 1e-20)
    return np.asarray(new**2 + 1e-4, np.float32)  # a steady sound has no onsets, yet has a direction


def _peak(curve: Floats) -> float:
    """The place of the maximum, counted from the middle and refined by a parabola."""
    if not curve.any():
        return 0.0
    best = int(np.argmax(curve[1:-1])) + 1
    before, top, after = curve[best - 1 : best + 2]
    bend = before - 2 * top + after
    return best - len(curve) // 2 + (float(np.clip(0.5 * (before - after) / bend, -1, 1)) if bend < 0 else 0.0)


def advanced(audio: Audio, delays_s: Floats) -> Audio:
    """Each channel moved earlier by its delay, fractions of a sample included."""
    size = fft_size(audio.length + int(np.abs(delays_s).max() * audio.rate) + 256)
    cycles = np.fft.rfftfreq(size, 1 / audio.rate)
    shifted = np.empty_like(audio.samples)
    for channel, delay in enumerate(delays_s):
        angle = (2 * np.pi * delay * cycles).astype(audio.samples.dtype)
        spectrum = np.fft.rfft(audio.samples[channel], size) * (np.cos(angle) + 1j * np.sin(angle))
        shifted[channel] = np.fft.irfft(spectrum, size)[: audio.length]
    return Audio(shifted, audio.rate)
