"""An MVDR beam for one of several sources, from the masks of a cACGMM that has a class for each."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from farfield.analysis.stft import Stft
from farfield.arrays import Audio, Complexes, Floats
from farfield.enhance.clustering import Cacgmm, above_noise
from farfield.enhance.mvdr import best_filters, covariance

MOST_CHANNELS = 12
_PRIOR_FRAMES = 100.0  # as which all of a talker's turns count toward each one's covariance
_CONTEXT_SHARE = 0.005  # of all the interference in a turn's, which makes that of a short turn invertible
_FRAME_S = 0.064
_ITERATIONS = 4
_LOADING = 1e-4


def beam_by_turns(spectra: Complexes, mask: Floats, turns: Sequence[slice], loading: float) -> Complexes:
    """One talker's speech (bins, frames) in spectra (bins, channels, frames). It is zero outside their `turns`.

    Each turn has covariances of its own, which lean on those of the whole where it is short.
    """
    beam = np.zeros(mask.shape, np.complex64)
    if not turns:
        return beam
    rests = [covariance(spectra[..., turn], 1 - mask[:, turn]) for turn in turns]
    owns = [covariance(spectra[..., turn], mask[:, turn]) for turn in turns]
    weights = [mask[:, turn].sum(axis=1)[:, None, None] for turn in turns]
    usual = sum(own * weight for own, weight in zip(owns, weights, strict=True)) / (sum(weights) + 1e-3)
    every_fourth = spectra[..., ::4]
    context = covariance(every_fourth, 1 - mask[:, ::4])
    for turn, own, weight, rest in zip(turns, owns, weights, rests, strict=True):
        speech = (own * weight + _PRIOR_FRAMES * usual) / (weight + _PRIOR_FRAMES)
        filters = best_filters(speech, rest + _CONTEXT_SHARE * context, count=1, rank_one=True, loading=loading)
        beam[:, turn] = (filters.conj().mT @ spectra[..., turn])[:, 0]
    return beam


def source_beams(
    pieces: Sequence[Audio], shares: Sequence[Floats], step_s: float, wanted: Sequence[int]
) -> list[Floats]:
    """For each piece, the beams (wanted, samples) of the sources with the `wanted` numbers.

    A piece's `shares` (sources, frames) say how much of every `step_s` each source holds. The mixture starts from them.
    """
    rate = pieces[0].rate
    stft = Stft.lasting(_FRAME_S, rate)
    parts = [stft.forward(piece.samples[:MOST_CHANNELS]).transpose(2, 0, 1).copy() for piece in pieces]
    starts = []
    for part, own in zip(parts, shares, strict=True):
        times_s = ((np.arange(part.shape[2]) + 1) * stft.hop - stft.size / 2) / rate
        odds = own[:, np.clip(np.rint(times_s / step_s).astype(int), 0, own.shape[1] - 1)] ** 2
        starts.append(above_noise(part, 0.1)[:, None] * (odds / (odds.sum(axis=0) + 1e-9)))
    turns = [slice(first, end) for first, end in pairwise(np.cumsum([0, *(part.shape[2] for part in parts)]))]
    spectra = np.concatenate(parts, axis=2)
    del parts
    masks = Cacgmm(spectra).masks(np.concatenate(starts, axis=2), _ITERATIONS)
    beams = np.array([beam_by_turns(spectra, masks[:, number], turns, _LOADING) for number in wanted])
    return [stft.inverse(beams[..., turn].mT, piece.length) for turn, piece in zip(turns, pieces, strict=True)]
