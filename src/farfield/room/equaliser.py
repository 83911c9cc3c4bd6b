"""Filters of a given gain at each frequency, and responses with their colour taken out."""

import numpy as np

from farfield.arrays import Floats, fft_size, rfft
from farfield.room.octaves import octave_weights

_DESIGN_SIZE = 1024  # samples of the FFT on whose bins an equaliser is designed


def minimum_phase(log_gains: Floats) -> Floats:
    """The causal filter of least delay (2 bins - 2,) with these natural logarithms of its gains (bins,)."""
    half = len(log_gains) - 1
    cepstrum = np.fft.irfft(log_gains)
    cepstrum[1:half] *= 2
    cepstrum[half + 1 :] = 0
    return np.fft.irfft(np.exp(rfft(cepstrum)))


def equalised(responses: list[Floats], rate: int) -> list[Floats]:
    """One source's responses, each (channels, taps), through a filter that gives all octaves the same mean power.

    All channels get the same filter, so the differences between microphones stay, and so does the decay.
    """
    size = fft_size(max(rirs.shape[1] for rirs in responses) + _DESIGN_SIZE)
    spectra = [rfft(rirs, size) for rirs in responses]
    power = np.mean([np.abs(spectrum) ** 2 for spectrum in spectra], axis=(0, 1))
    weights = octave_weights(np.fft.rfftfreq(size, 1 / rate))
    is_heard = weights.any(axis=1)  # a low rate lacks the highest octaves
    octave_powers = weights[is_heard] @ power / weights[is_heard].sum(axis=1)
    log_gains = 0.5 * np.log(octave_powers.mean() / octave_powers)
    design_weights = octave_weights(np.fft.rfftfreq(_DESIGN_SIZE, 1 / rate))[is_heard]
    equaliser = rfft(minimum_phase(log_gains @ design_weights), size)
    return [
        np.fft.irfft(spectrum * equaliser, size)[:, : rirs.shape[1]].astype(np.float32)
        for spectrum, rirs in zip(spectra, responses, strict=True)
    ]
