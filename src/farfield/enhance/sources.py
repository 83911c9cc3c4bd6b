"""Which sources an array hears, and when, even if they sound at once. It needs no geometry and no count.

A cACGMM with more classes than are usually needed is fitted to some bins of all the audio. A source that moves, or
whose reflections are strong, then fills several classes. So classes that are alike are joined.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from farfield.analysis.signatures import some_channels
from farfield.analysis.stft import Stft
from farfield.arrays import Audio, Bools, Complexes, Floats, Ints, unit
from farfield.enhance.bands import total_power
from farfield.enhance.clustering import Cacgmm, above_noise
from farfield.enhance.mvdr import covariance, principal_directions, with_loading

_CLASSES = 4
_ITERATIONS = 8
_FRAME_S = 0.064
_BAND_HZ = (190, 3100)  # above it, a turn of the head changes too much
_BIN_STEP = 2
_QUIET_SHARE = 0.1
_BLOCK_FRAMES = 3  # in so short a time, one voice mostly prevails
_RESTARTS, _ROUNDS = 4, 8  # of k-means
_ENVELOPE_WEIGHT = 2.0  # in the likeness of two classes, against that of their directions
_SAME_SOURCE, _SAME_WALKER = 1.15, 0.85  # likenesses
_PERSISTENT = 0.35
_PHRASE_S = 0.5  # over which a source's share of the bins is averaged
_END_S = 0.25
_ACTIVE = 0.25  # of the share that it has while it is heard best


@dataclass(frozen=True, eq=False)
class Source:
    """What is known of one source in every frame of the audio.

    `share` (frames,) is the share of the bins that it holds, and `power` (frames,) is its part of the microphones'
    power. `persistence` says, from 0 to 1, how far it sounds on at both ends of the recordings as it does within them.
    """

    share: Floats
    power: Floats
    is_active: Bools
    persistence: float

    @property
    def level_db(self) -> float:
        """Its level while it is active."""
        return float(10 * np.log10(self.power[self.is_active].mean() + 1e-30))


@dataclass(frozen=True, eq=False)
class Scene:
    """The sources of some pieces of audio. `spans` are each piece's frames, which are `step_s` apart."""

    sources: list[Source]
    spans: list[slice]
    step_s: float

    def shares_in(self, piece: int) -> Floats:
        """(sources, frames) of one piece."""
        return np.array([source.share[self.spans[piece]] for source in self.sources])

    def busiest(self, source: Source, seconds: float) -> tuple[int, slice]:
        """The piece, and up to so many seconds of its frames, that hold the most of a source."""
        width, found = round(seconds / self.step_s), []
        for piece, span in enumerate(self.spans):
            share = source.share[span]
            sums = np.convolve(share, np.ones(min(width, len(share))), "valid")
            found.append((float(sums.max()), piece, int(sums.argmax())))
        _, piece, first = max(found)
        return piece, slice(first, first + width)


def find_sources(pieces: Sequence[Audio]) -> Scene:
    """The sources in pieces of audio that one array has recorded in one room. Steady noise is none."""
    rate = pieces[0].rate
    stft = Stft.lasting(_FRAME_S, rate, overlap=2)
    low, high = np.searchsorted(np.fft.rfftfreq(stft.size, 1 / rate), _BAND_HZ).tolist()
    channels = some_channels(pieces[0].channels)
    parts = [
        stft.forward(piece.samples[channels])[..., low:high:_BIN_STEP].transpose(2, 0, 1).copy() for piece in pieces
    ]
    edges = np.cumsum([0, *(part.shape[2] for part in parts)]).tolist()
    spectra = np.concatenate(parts, axis=2)
    sound = np.concatenate([above_noise(part, _QUIET_SHARE) for part in parts], axis=1)

    mixture = Cacgmm(spectra)
    is_first_class = _first_classes(mixture.directions()[::2], sound[::2]) == np.arange(_CLASSES)[:, None]
    masks = mixture.masks(sound[:, None] * (0.9 * is_first_class + 0.1 / _CLASSES), _ITERATIONS)

    step_s = stft.hop / rate
    shares = masks.mean(axis=0)
    width = round(_PHRASE_S / step_s)
    presence = np.array([np.convolve(share, np.full(width, 1 / width), "same") for share in shares])
    covariances = np.array([covariance(spectra, masks[:, number]) for number in range(_CLASSES)])
    likeness = _likeness_of_directions(spectra, masks, covariances)
    likeness += _ENVELOPE_WEIGHT * _likeness_of_envelopes(spectra, masks, covariances, presence)
    powers = np.einsum("fkt,ft->kt", masks, total_power(spectra))
    spans = [slice(first, end) for first, end in pairwise(edges)]

    def source_of(classes: list[int]) -> Source:
        share, together = shares[classes].sum(axis=0), presence[classes].sum(axis=0)
        is_active = together >= _ACTIVE * np.quantile(together, 0.98)
        persistence = _at_ends(share, spans, round(_END_S / step_s)) / (share[is_active].mean() + 1e-9)
        return Source(share, powers[classes].sum(axis=0), is_active, min(1.0, float(persistence)))

    def least_likeness(one: list[int], other: list[int]) -> float:
        """A talker who walks differs more from place to place, but is silent in all places before and after."""
        is_persistent = max(source_of(one).persistence, source_of(other).persistence) > _PERSISTENT
        return _SAME_SOURCE if is_persistent else _SAME_WALKER

    return Scene(list(map(source_of, _joined(likeness, shares.sum(axis=1), least_likeness))), spans, step_s)


def _at_ends(share: Floats, spans: Sequence[slice], frames: int) -> float:
    """The mean of a share (frames,) over the first and the last frames of the pieces."""
    return float(np.mean([(share[span][:frames].mean(), share[span][-frames:].mean()) for span in spans]))


def _first_classes(directions: Complexes, sound: Floats) -> Ints:
    """A class for each frame (frames,) to start from, by k-means on the cross-spectra of short blocks.

    `directions` are unit vectors (bins, channels, frames), and `sound` (bins, frames) marks what is above the noise.
    """
    bins, channels, frames = directions.shape
    blocks = frames // _BLOCK_FRAMES
    weighted = (directions * np.sqrt(sound[:, None]))[..., : blocks * _BLOCK_FRAMES]
    by_block = weighted.reshape(bins, channels, blocks, _BLOCK_FRAMES).transpose(2, 0, 1, 3)
    cross = by_block @ by_block.conj().mT
    diagonal = np.einsum("bfcc->bfc", cross)
    diagonal -= diagonal.mean(axis=2, keepdims=True)  # which says only how much sound there is
    vectors = (cross.real + cross.imag).reshape(blocks, -1)  # a Hermitian matrix loses nothing by this
    vectors -= vectors.mean(axis=0)
    labels = _k_means(unit(vectors), np.linalg.norm(vectors, axis=1).astype(float) + 1e-9)
    return np.pad(np.repeat(labels, _BLOCK_FRAMES), (0, frames % _BLOCK_FRAMES), "edge")


def _k_means(vectors: Floats, weights: Floats) -> Ints:
    """The labels (count,) of weighted unit vectors (count, dims), from the best of some starts that lie far apart."""
    rng = np.random.default_rng(0)
    tries = []
    for _ in range(_RESTARTS):
        centres, odds = vectors[:0], weights
        for _ in range(_CLASSES):
            centres = np.vstack([centres, vectors[rng.choice(len(vectors), p=odds / odds.sum())]])
            odds = weights * np.maximum(1 - (vectors @ centres.T).max(axis=1), 1e-3) ** 4
        for _ in range(_ROUNDS):
            cosines = vectors @ centres.T
            labels = cosines.argmax(axis=1)
            centres = unit(((labels == np.arange(_CLASSES)[:, None]) * weights).astype(np.float32) @ vectors)
        tries.append((float(cosines.max(axis=1) @ weights), labels))
    return np.asarray(max(tries, key=lambda fit_and_labels: fit_and_labels[0])[1])


def _likeness_of_directions(spectra: Complexes, masks: Floats, covariances: Complexes) -> Floats:
    """(classes, classes): the squared cosines between the classes' steering vectors, once the noise is whitened."""
    noise = with_loading(covariance(spectra, np.maximum(1 - masks.sum(axis=1), 0)), 1e-4)
    _, directions = principal_directions(covariances, noise)
    cosines = np.einsum("kfc,lfc->klf", directions[..., 0], directions[..., 0].conj())
    return np.asarray(np.square(np.abs(cosines)).mean(axis=2))


def _likeness_of_envelopes(spectra: Complexes, masks: Floats, covariances: Complexes, presence: Floats) -> Floats:
    """(classes, classes): the correlation between the magnitudes of their beams, while both classes are present."""
    envelopes = []
    for number, own in enumerate(covariances):
        root, direction = principal_directions(own, with_loading(covariance(spectra, 1 - masks[:, number]), 1e-4))
        filters = np.linalg.solve(root.conj().mT, direction).astype(np.complex64)
        envelopes.append(np.abs(filters.conj().mT @ spectra)[:, 0])
    likeness = np.eye(len(envelopes))
    for one, other in zip(*np.triu_indices(len(envelopes), 1), strict=True):
        weights = np.minimum(presence[one], presence[other]).astype(np.float32) ** 2 + np.float32(1e-12)
        weights /= weights.sum()
        first, second = (
            unit((each - (each @ weights)[:, None]) * np.sqrt(weights)) for each in (envelopes[one], envelopes[other])
        )
        likeness[one, other] = likeness[other, one] = (first * second).sum(axis=1).mean()
    return likeness


def _joined(likeness: Floats, sizes: Floats, least: Callable[[list[int], list[int]], float]) -> list[list[int]]:
    """The classes of each source, by average linkage in which each class counts by its size.

    `least` gives the likeness that two groups of classes need.
    """
    groups = [[number] for number in range(len(sizes))]

    def linkage(one: list[int], other: list[int]) -> float:
        return float(np.average(likeness[np.ix_(one, other)], weights=np.outer(sizes[one], sizes[other]) + 1e-30))

    while len(groups) > 1:
        one, other = max(combinations(groups, 2), key=lambda pair: linkage(*pair))
        if linkage(one, other) < least(one, other):
            break
        groups.remove(other)
        one += other
    return groups
