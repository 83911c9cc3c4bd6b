"""Subband filters that maximise the likelihood of the states in the DFT domain, where there is a closed form.

Each coefficient of the output is a zero-mean Gaussian whose variance follows the aligned state's spectrum.
If the talker's early sound has to pass unchanged, the likeliest filter of a band is the one of least weighted
power (Nakatani and Kinoshita, 2019). Every coefficient then informs the filters, where the log-mel likelihood
has only 23 numbers a frame.
"""

from dataclasses import dataclass

import numpy as np

from farfield.arrays import Complexes, Floats

_FIRST_LAG = 2  # the frame before overlaps the present one, so it could cancel the speech itself
_FRAMES_A_WEIGHT = 4
_POWER_FLOOR = 1e-3
_LOADING = 1e-4


@dataclass(frozen=True, eq=False)
class Statistics:
    """Sums (bins, size, size) over the frames of stacked channels: weighted by the inverse variance, and plain."""

    weighted: Complexes
    plain: Complexes
    frames: float

    def __add__(self, other: "Statistics") -> "Statistics":
        return Statistics(self.weighted + other.weighted, self.plain + other.plain, self.frames + other.frames)

    def __mul__(self, share: float) -> "Statistics":
        return Statistics(share * self.weighted, share * self.plain, share * self.frames)


def _lags(taps: int) -> list[int]:
    return [0, *range(_FIRST_LAG, taps)]


def statistics(spectra: Complexes, output: Complexes, states: Floats, taps: int) -> Statistics:
    """From (bins, channels, frames), and the present output and the states' powers, both (bins, frames).

    The variance is the geometric mean of the state's power and the output's own.
    """
    (bins, channels, frames), lags = spectra.shape, _lags(taps)
    power = np.abs(output) ** 2
    relative = np.maximum(power / (power.mean(axis=1, keepdims=True) + 1e-30), _POWER_FLOOR)
    variances = np.sqrt(relative * states / states.mean(axis=1, keepdims=True))
    weighted, plain = np.empty((2, bins, len(lags) * channels, len(lags) * channels), complex)
    stacked = np.zeros((len(lags), channels, frames), complex)
    rows = stacked.reshape(-1, frames)
    for band in range(bins):  # all at once would take a gigabyte for half a minute of 8 channels
        for row, lag in zip(stacked, lags, strict=True):
            row[:, lag:] = spectra[band, :, : max(frames - lag, 0)]
        adjoint = rows.conj().T
        weighted[band], plain[band] = (rows * (1 / variances[band])) @ adjoint, rows @ adjoint
    return Statistics(weighted, plain, frames)


def likeliest_weights(sums: Statistics, channels: int, taps: int) -> Floats:
    """Weights for `SubBand`. The output's early sound is the mean of the channels'. Little speech gets fewer taps."""
    lags = _lags(taps)[: max(1, int(sums.frames / (_FRAMES_A_WEIGHT * channels)))]
    size = len(lags) * channels
    weighted, plain = sums.weighted[:, :size, :size], sums.plain[:, :size, :size]
    level = np.trace(weighted, axis1=1, axis2=2).real[:, None, None] / size
    rows = np.linalg.solve(weighted + (_LOADING * level + 1e-30) * np.eye(size), np.eye(size, channels)[None]).conj().mT
    # With L Lᴴ the top left of the inverse, L⁻¹ times its top rows takes off the echoes and whitens the rest.
    root = np.linalg.cholesky(rows[..., :channels])
    whitening = np.linalg.solve(root, rows)
    talker = np.linalg.eigh(whitening @ plain @ whitening.conj().mT)[1][..., -1:]
    response = np.linalg.solve(root.conj().mT, talker).mean(axis=1, keepdims=True)
    weights = np.zeros((len(rows), taps, channels), complex)
    weights[:, lags] = (response * talker.conj().mT @ whitening).reshape(len(rows), len(lags), channels)
    return weights.reshape(len(rows), -1).view(float)
