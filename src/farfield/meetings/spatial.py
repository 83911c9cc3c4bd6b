"""The places that are spoken from in a few minutes of an array's recording, and when, with overlap.

Signatures of short windows are clustered into too many places. A cACGMM starts from those, and its class weights,
which vary with time, say how much of each frame comes from each place. Places that prove to be one are merged.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from farfield.analysis.places import merged_places, windows_of
from farfield.analysis.signatures import BEARINGS, Resolution, Signatures, block_signatures, some_channels
from farfield.arrays import Audio, Bools, Floats, Ints
from farfield.enhance.clustering import Cacgmm, above_noise

FRAMES_A_BLOCK = 2

_SIGNATURES = Resolution(0.128, (1000, 5500), 2, quiet_share=0.05)
_MIXTURE = Resolution(0.128, (200, 5500), 2, quiet_share=0.1)
_FIRST_CLUSTERS = 18
_WINDOWS_A_CLUSTER = 2  # at least, on average
_LAST_MERGE = 0.92  # the similarity above which two classes are one place
_MOST_PLACES = 12
_SPEECH_WEIGHT = 0.05  # of a loud block's, for a block to be clustered
_LEAST_BLOCKS = 6  # in which a place is the only one heard
_ALONE = 0.8  # of all talkers' share of a block
_LEAST_SHARE = 0.15  # for a place to lead a block
_LEAST_LOUD_SHARE = 0.05  # of the bins, so that noise alone is not scaled up to speech
_APART = 0.6  # the similarity of two bearings below which they are of two talkers
_LEAST_PART = 0.25  # of each talker in a mixture
_MIXTURE_SIMILARITY = 0.85
# Iterations of EM, and the blocks that a place then needs. At first a quiet talker's share is spread over many classes.
_ROUNDS = ((3, 2), (2, 4), (2, _LEAST_BLOCKS))


@dataclass(frozen=True, eq=False)
class Places:
    """`shares` (places, frames) is the share of each frame's bins that come from each place.

    `alone` (places, blocks) marks the blocks in which no other place is heard, and `signatures` and `bearings` are of
    those.
    """

    shares: Floats
    alone: Bools
    signatures: Signatures
    bearings: Signatures

    def __getitem__(self, numbers: Ints) -> "Places":
        return Places(self.shares[numbers], self.alone[numbers], self.signatures[numbers], self.bearings[numbers])


def find_places(audio: Audio, top_hz: float) -> Places:
    """The audio has no sound above `top_hz`, as when it was recorded at a lower rate."""
    for_signatures, for_mixture, for_bearings = (
        replace(each, band_hz=(each.band_hz[0], min(each.band_hz[1], top_hz)))
        for each in (_SIGNATURES, _MIXTURE, BEARINGS)
    )
    blocks, _ = block_signatures(audio, for_signatures)
    alone = _first_places(blocks)
    shares = np.zeros((0, FRAMES_A_BLOCK * len(blocks)), np.float32)
    if len(alone):
        stft, bins = for_mixture.stft(audio.rate), for_mixture.bins(audio.rate)
        frames = slice(1, 1 + shares.shape[1])
        channels = [stft.forward(audio.samples[channel])[frames, bins].T for channel in some_channels(audio.channels)]
        spectra = np.stack(channels, axis=1)
        mixture, speech = Cacgmm(spectra), above_noise(spectra, for_mixture.quiet_share)
        masks = mixture.first_masks(speech[:, None] * np.repeat(alone, FRAMES_A_BLOCK, axis=1), 1 - speech)
        masks *= speech[:, None]
        bias = np.log(speech)[:, None]  # or the places would share out the noise of the pauses among them
        slowness = max(1, round((6 / spectra.shape[1]) ** 1.5))  # with few channels, each bin tells less
        for iterations, least_blocks in _ROUNDS:
            masks = mixture.masks(masks, slowness * iterations, bias)
            groups = _distinct_places(_shares(masks), blocks, least_blocks)
            masks = groups.astype(np.float32) @ masks
            if not len(groups):
                break
        shares = _shares(masks)
        alone = _alone(shares)
    return Places(shares, alone, blocks.summed(alone), block_signatures(audio, for_bearings)[0].summed(alone))


def without_mixtures(places: Places, is_crowded: Bools) -> Places:
    """Two talkers who overlap for long get a class of their own. Its share goes to both of them.

    Its bearing is the sum of theirs, and they are heard alone for longer than it is. So is that of a quiet talker
    who sits between them. But a mixture `is_crowded` (places,): where it seems alone, the segmenter hears several.
    """
    similarities, sizes = places.bearings.similarities(places.bearings), places.alone.sum(axis=1)
    shares = places.shares.copy()
    kept = list(np.argsort(-sizes, kind="stable"))
    for place in reversed(kept[2:]):
        larger = kept[: kept.index(place)]
        parents = max(combinations(larger, 2), key=lambda pair: _explained(similarities, place, *pair))
        is_neither = similarities[place, larger].max() < _MIXTURE_SIMILARITY
        if is_crowded[place] and is_neither and _explained(similarities, place, *parents) > _MIXTURE_SIMILARITY:
            shares[list(parents)] += shares[place] / 2
            kept.remove(place)
    return replace(places, shares=shares)[np.sort(kept)]


def _explained(similarities: Floats, place: int, one: int, other: int) -> float:
    """The similarity of a place to the best sum of two others, or 0 if those are alike or one has little part in it."""
    between, to_both = similarities[one, other], similarities[place, [one, other]]
    if between > _APART:
        return 0.0
    weights = np.linalg.solve([[1, between], [between, 1]], to_both)
    return float(weights @ to_both) ** 0.5 if weights.min() > _LEAST_PART else 0.0


def _first_places(blocks: Signatures) -> Bools:
    """The blocks (places, blocks) of the largest clusters of windows."""
    weights = blocks.weights.sum(axis=1)
    is_speech = weights > _SPEECH_WEIGHT * np.quantile(weights, 0.9) if len(blocks) else np.zeros(0, bool)
    windows = windows_of(is_speech)
    if len(windows) < 2:
        return windows
    distances = 1 - blocks.summed(windows).contrasts()[np.triu_indices(len(windows), 1)]
    count = min(_FIRST_CLUSTERS, max(1, len(windows) // _WINDOWS_A_CLUSTER))
    labels = fcluster(linkage(np.maximum(distances, 0), "average"), count, "maxclust")
    members = (labels == np.unique(labels)[:, None]) @ windows
    sizes = members.sum(axis=1)
    largest = np.argsort(-sizes, kind="stable")[:_MOST_PLACES]
    return np.asarray(members[largest[sizes[largest] >= min(_LEAST_BLOCKS, sizes.max())]])


def _shares(masks: Floats) -> Floats:
    """(places, frames): each place's part of the bins, where that of all places in loud speech is 1."""
    shares = masks.mean(axis=0)
    return np.asarray(shares / max(float(np.quantile(shares.sum(axis=0), 0.9)), _LEAST_LOUD_SHARE))


def _by_block(shares: Floats) -> Floats:
    return np.asarray(shares.reshape(len(shares), shares.shape[1] // FRAMES_A_BLOCK, FRAMES_A_BLOCK).mean(axis=2))


def _alone(shares: Floats) -> Bools:
    by_block = _by_block(shares)
    return np.asarray((by_block > _ALONE * by_block.sum(axis=0)) & (by_block > _LEAST_SHARE))


def _distinct_places(shares: Floats, blocks: Signatures, least_blocks: int) -> Bools:
    """Which classes (places, classes) make up each place. One that is hardly ever heard alone is no place."""
    by_block = _by_block(shares)
    leads = (by_block == by_block.max(axis=0)) & (by_block > _LEAST_SHARE)
    groups = merged_places(blocks.summed(leads * by_block), np.eye(len(shares), dtype=bool), _LAST_MERGE)
    sizes = _alone(groups.astype(np.float32) @ shares).sum(axis=1)
    return np.asarray(groups[(sizes >= min(least_blocks, sizes.max())) & (sizes > 0)])
