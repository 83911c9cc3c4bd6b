"""The talkers of a few minutes of a recording, each at one place and with their turns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.ndimage import uniform_filter1d

from farfield.analysis.signatures import Signatures, block_length
from farfield.analysis.voice_activity import speech_probabilities
from farfield.arrays import Bools, Floats, Ints, runs, unit
from farfield.meetings.segmenter import FRAME_S, Segmenter
from farfield.meetings.spatial import FRAMES_A_BLOCK, find_places, without_mixtures
from farfield.meetings.stretch import Stretch
from farfield.meetings.voices import WINDOW_S, VoiceEncoder, voice_likeness
from farfield.room.meeting import MAX_TALKERS

_SPEECH_PROBABILITY = 0.3  # on average, of a place that is a talker and no door or dishwasher
_CROWDED = 0.35  # a probability of overlap
_FAINT_SPEECH = 0.15  # a probability that every turn has to reach somewhere
_SMOOTHING_FRAMES = 5
_HEARD_SHARE, _SURE_SHARE = 0.015, 0.1  # a turn lasts while its share is above the first, and reaches the second
_LEAST_WINDOWS = 4  # of each voice, for a place to be split
_K_MEANS_ROUNDS = 3
SAME_VOICE = 0.92  # the `voice_likeness` above which two clusters are one talker, if nothing else is known
_SAME_VOICE_AT_A_PLACE = 0.85  # a place seldom has two talkers


@dataclass(frozen=True, eq=False)
class Appearance:
    """One voice at one place. `spans` (turns, 2) are seconds, and `voice` (windows, dims) has its embeddings.

    The `signature` of its place changes when the talker leans or turns, and that of its `bearing` hardly does.
    `crowding` is the segmenter's mean probability that several speak while it is heard.
    """

    spans: Floats
    voice: Floats
    signature: Signatures | None = None
    bearing: Signatures | None = None
    crowding: float = 1.0


@dataclass(frozen=True)
class Networks:
    segmenter: Segmenter
    encoder: VoiceEncoder


def find_appearances(stretch: Stretch, networks: Networks | None) -> Iterator[Appearance]:
    """With `networks`, a place that has several voices is split between them. With no places, all is one talker."""
    audio, encoder = stretch.audio, networks.encoder if networks else None
    length = block_length(audio.rate)
    blocks = audio.samples[0, : audio.length // length * length].reshape(-1, length)
    if not len(blocks):
        return
    by_frame = speech_probabilities(blocks.ravel()).reshape(len(blocks) * FRAMES_A_BLOCK, -1).mean(axis=1)
    by_block = by_frame.reshape(len(blocks), -1).mean(axis=1)
    frame_s = length / FRAMES_A_BLOCK / audio.rate
    crowding = np.ones(len(by_frame))
    places: list[tuple[Floats, Bools, Signatures | None, Signatures | None]] = []
    if audio.channels > 1:
        found = find_places(audio, stretch.top_hz)
        is_spoken_from = [bool(alone.any() and by_block[alone].mean() >= _SPEECH_PROBABILITY) for alone in found.alone]
        found = found[np.flatnonzero(is_spoken_from)]
        if networks and len(found.alone) > 1:
            overlap = networks.segmenter.segment(audio.samples[0]).at_least(2)
            crowding = np.interp(np.arange(len(by_frame)) * frame_s / FRAME_S, np.arange(len(overlap)), overlap)
            when_alone = found.alone @ crowding[::FRAMES_A_BLOCK] / found.alone.sum(axis=1)
            found = without_mixtures(found, when_alone > _CROWDED)
        places = [
            (found.shares[place], alone, found.signatures[[place]], found.bearings[[place]])
            for place, alone in enumerate(found.alone)
        ]
    if not places and (by_block > 0.5).any():
        places = [(1.0 * (by_frame > 0.5), by_block > 0.5, None, None)]
    for shares, alone, signature, bearing in places:
        is_heard = _heard(shares, by_frame)
        windows = _windows_of(alone, length / audio.rate)
        voice = encoder.embed([blocks[window].ravel() for window in windows]) if encoder else np.zeros((0, 1))
        labels = _voices_of(voice, _SAME_VOICE_AT_A_PLACE)
        owners = _owners(windows, labels, len(is_heard)) if labels.any() else np.zeros(len(is_heard), int)
        for label in np.unique(owners):
            if (is_own := is_heard & (owners == label)).any():
                spans = stretch.times.in_recording(runs(is_own) * frame_s)
                yield Appearance(spans, voice[labels == label], signature, bearing, float(crowding[is_own].mean()))


def _windows_of(is_alone: Bools, block_s: float) -> list[Ints]:
    """The blocks of each window of about `WINDOW_S` that is embedded."""
    blocks = np.flatnonzero(is_alone)
    return np.array_split(blocks, max(1, round(len(blocks) * block_s / WINDOW_S)))


def _heard(shares: Floats, speech: Floats) -> Bools:
    """In which frames a place is heard, from its share (frames,) of each and their probability of `speech`.

    In a stretch with little speech, a place also gets a share of the noise.
    """
    smooth = uniform_filter1d(shares, _SMOOTHING_FRAMES)
    is_heard = np.zeros(len(shares), bool)
    for first, end in runs(smooth > _HEARD_SHARE):
        is_heard[first:end] = smooth[first:end].max() > _SURE_SHARE and speech[first:end].max() > _FAINT_SPEECH
    return is_heard


def _voices_of(voice: Floats, same_voice: float) -> Ints:
    """A label (windows,) for each embedding of one place: the most clusters that are all distinct voices."""
    labels = np.zeros(len(voice), int)
    if len(voice) < 2 * _LEAST_WINDOWS:
        return labels
    tree = linkage(unit(voice - voice.mean(axis=0)), "ward")
    for count in range(2, min(MAX_TALKERS, len(voice) // _LEAST_WINDOWS) + 1):
        trial = fcluster(tree, count, "maxclust")
        for _ in range(_K_MEANS_ROUNDS):
            centres = unit(np.array([voice[trial == label].mean(axis=0) for label in np.unique(trial)]))
            trial = (voice @ centres.T).argmax(axis=1)
        clusters = [voice[trial == label] for label in np.unique(trial)]
        are_distinct = all(voice_likeness(*pair) < same_voice for pair in combinations(clusters, 2))
        if len(clusters) > 1 and are_distinct and min(map(len, clusters)) >= _LEAST_WINDOWS:
            labels = trial
    return labels


def _owners(windows: Sequence[Ints], labels: Ints, frames: int) -> Ints:
    """The label (frames,) of the window that is nearest to each frame. A window is a list of blocks."""
    blocks = np.concatenate(windows)
    block_labels = np.repeat(labels, [len(window) for window in windows])
    nearest = np.searchsorted((blocks[1:] + blocks[:-1]) / 2, np.arange(frames) // FRAMES_A_BLOCK)
    return np.asarray(block_labels[nearest])
