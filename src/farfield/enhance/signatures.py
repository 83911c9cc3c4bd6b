"""Spatial signatures: what tells the sound of one place in a room from that of another, with no geometry.

A signature is the cross-spectra of the channels after the phase transform, summed over some frames. It holds the
delays of the direct sound and the first reflections, so it differs even between places on one bearing.
"""

from dataclasses import dataclass, replace

import numpy as np

from farfield.arrays import Audio, Complexes, Floats
from farfield.enhance.delays import phases
from farfield.enhance.stft import Stft

_WINDOW_S = 0.032
_BLOCK_FRAMES = 8
_BAND_HZ = (1200, 5500)  # below this band, a small array hears all directions alike
_MOST_CHANNELS = 8
_PIECE_BLOCKS = 160  # analysed at a time


@dataclass(frozen=True, eq=False)
class Signatures:
    """Several signatures: `cross` (count, bins, pairs), and the sums (count, bins) of their frames' `weights`.

    Frames of noise alone would give each value of `cross` the power `chance`, the sum of the squared weights.
    """

    cross: Complexes
    weights: Floats
    chance: Floats

    def __len__(self) -> int:
        return len(self.cross)

    def __getitem__(self, index: np.ndarray | slice | list[int]) -> "Signatures":
        return Signatures(self.cross[index], self.weights[index], self.chance[index])

    def add(self, kept: int, other: int) -> None:
        """Add one of these signatures to another, in place."""
        for values in (self.cross, self.weights, self.chance):
            values[kept] += values[other]

    def summed(self, members: np.ndarray) -> "Signatures":
        """One signature for each row of `members` (groups, count), which says how much each of these counts in it."""
        shares = members.astype(np.float32)
        cross = (shares @ self._flat).view(np.complex64).reshape(len(shares), *self.cross.shape[1:])
        return Signatures(cross, shares @ self.weights, shares**2 @ self.chance)

    @property
    def _flat(self) -> Floats:
        return np.ascontiguousarray(self.cross).reshape(len(self), -1).view(np.float32)

    @property
    def _magnitudes(self) -> Floats:
        """(count, bins): the length of each bin's cross-spectra, less most of what chance has added to it."""
        powers = np.square(self._flat).reshape(*self.weights.shape, -1).sum(axis=2)
        coherent = (powers - self.cross.shape[2] * self.chance) / (1 - self.chance / (self.weights**2 + 1e-12) + 1e-6)
        return np.sqrt(np.clip(coherent, 0.25 * powers, powers))

    def similarities(self, others: "Signatures") -> Floats:
        """(count, others): about 1 for the same place, and lower for another.

        Only bins in which both have sound count, so it does not depend on what was said.
        """
        return np.asarray(self._flat @ others._flat.T / (self._magnitudes @ others._magnitudes.T + 1e-9))

    def evidence_for(self, places: "Signatures") -> Floats:
        """(count, places): how much of the sound of each of these comes from each place."""
        norms = np.linalg.norm(places.cross, axis=2, keepdims=True)
        # A bin in which a place has hardly been heard says little of it.
        units = places.cross / (norms + np.sqrt(places.cross.shape[2] * places.chance[..., None]) + 1e-9)
        return np.asarray(self._flat @ replace(places, cross=units.astype(np.complex64))._flat.T)


def joined(parts: list[Signatures]) -> Signatures:
    fields = zip(*((part.cross, part.weights, part.chance) for part in parts), strict=True)
    return Signatures(*map(np.concatenate, fields))


def block_length(rate: int) -> int:
    """The samples of a block: about an eighth of a second."""
    return _BLOCK_FRAMES * Stft.lasting(_WINDOW_S, rate, overlap=2).hop


def block_signatures(audio: Audio) -> tuple[Signatures, Floats]:
    """The signature of each whole block of the audio, and its level (blocks,) in dB within their band."""
    stft, length = Stft.lasting(_WINDOW_S, audio.rate, overlap=2), block_length(audio.rate)
    frequencies_hz = np.fft.rfftfreq(stft.size, 1 / audio.rate)
    low, high = np.searchsorted(frequencies_hz, _BAND_HZ)
    channels = np.unique(np.linspace(0, audio.channels - 1, _MOST_CHANNELS).round().astype(int))
    first, second = np.triu_indices(len(channels), 1)
    blocks = audio.length // length
    if not blocks:
        nothing = np.zeros((0, high - low), np.float32)
        return Signatures(np.zeros((0, high - low, len(first)), np.complex64), nothing, nothing), np.zeros(0)
    parts, levels = [], []
    for numbers in np.array_split(np.arange(blocks), max(1, round(blocks / _PIECE_BLOCKS))):
        samples = audio.samples[channels, numbers[0] * length : (numbers[-1] + 1) * length]
        spectra = stft.forward(samples.astype(np.float32, copy=False))[
            :, 1 : 1 + len(numbers) * _BLOCK_FRAMES, low:high
        ]
        by_block = phases(spectra).reshape(len(channels), len(numbers), _BLOCK_FRAMES, -1)
        cross = np.empty((len(numbers), high - low, len(first)), np.complex64)
        conjugates = by_block.conj()
        for pair, (one, other) in enumerate(zip(first, second, strict=True)):
            cross[..., pair] = (by_block[one] * conjugates[other]).sum(axis=1)
        weights = np.abs(by_block[0]) ** 2
        parts.append(Signatures(cross, weights.sum(axis=1), (weights**2).sum(axis=1)))
        levels.append(10 * np.log10((np.abs(spectra[0]) ** 2).reshape(len(numbers), -1).mean(axis=1) + 1e-20))
    return joined(parts), np.concatenate(levels)
