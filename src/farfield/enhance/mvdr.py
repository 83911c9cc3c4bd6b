"""The MVDR beamformer of Souden, Benesty and Affes (2010), which needs no geometry."""

from collections.abc import Callable
from functools import partial

import numpy as np

from farfield.analysis.channels import array_channels
from farfield.analysis.stft import Stft
from farfield.arrays import Audio, Complexes, Floats
from farfield.enhance.bands import Bands
from farfield.enhance.clustering import speech_mask
from farfield.errors import warn
from farfield.settings.parsing import require

_MAX_CHANNELS = 16  # clustering costs the square of their number
_FRAMES_A_CHANNEL = 5


def mvdr(
    audio: Audio,
    *,
    iterations: int = 5,
    frame_ms: float = 64.0,
    rank_one: bool = True,
    loading: float = 1e-4,
    reference: int = 0,
) -> Audio:
    """The beam for the `reference` microphone, counted from 1. With 0, that is the one that gives the best SNR."""
    masks = partial(speech_mask, iterations=iterations)
    return masked_beams(audio, masks, frame_ms=frame_ms, rank_one=rank_one, loading=loading, reference=reference)[0]


def mvdr_beams(
    audio: Audio,
    *,
    count: int = 3,
    iterations: int = 5,
    frame_ms: float = 64.0,
    rank_one: bool = True,
    loading: float = 1e-4,
) -> list[Audio]:
    """One-channel beams for the `count` reference microphones with the best output SNR, the best first.

    The mask is a cACGMM's, after `iterations` of EM.
    """
    masks = partial(speech_mask, iterations=iterations)
    return masked_beams(audio, masks, count=count, frame_ms=frame_ms, rank_one=rank_one, loading=loading)


def masked_beams(
    audio: Audio,
    mask_of: Callable[[Complexes], Floats],
    *,
    count: int = 1,
    frame_ms: float,
    rank_one: bool,
    loading: float,
    reference: int = 0,
) -> list[Audio]:
    """Beams for any source of masks. `mask_of` takes spectra (bins, channels, frames), and gives (bins, frames).

    `rank_one` reduces the covariance of speech to one direction. `loading` is added to the diagonal of the noise's,
    as a share of its mean power.
    """
    require(count >= 1, "count", "must be at least 1.")
    require(4 <= frame_ms <= 256, "frame_ms", "must be from 4 to 256.")
    is_known = 0 <= reference <= min(audio.channels, _MAX_CHANNELS) or audio.channels == 1
    require(is_known, "reference", f"must be from 1 to {min(audio.channels, _MAX_CHANNELS)}, or 0 for the best.")
    if reference and audio.channels > 1:  # as the first channel it keeps its place where others are left out
        audio = Audio(np.roll(audio.samples, 1 - reference, axis=0), audio.rate)
    audio = array_channels(audio)
    stft = Stft.lasting(frame_ms / 1000, audio.rate)
    estimable_channels = max(1, audio.length // stft.hop // _FRAMES_A_CHANNEL)
    channels = min(audio.channels, _MAX_CHANNELS, estimable_channels)
    if channels < audio.channels:
        warn(f"mvdr uses at most {_MAX_CHANNELS} channels, and fewer in very short audio.", once="mvdr")
    if channels == 1:
        return [Audio(audio.samples[:1], audio.rate)]
    spectra = np.ascontiguousarray(stft.forward(audio.samples[:channels]).transpose(2, 0, 1))
    mask = mask_of(spectra)
    speech, noise = covariance(spectra, mask), covariance(spectra, 1 - mask)
    filters = best_filters(speech, noise, count=count, rank_one=rank_one, loading=loading, keeps_order=reference > 0)
    beams = filters.conj().mT @ spectra
    return [Audio(samples[None], audio.rate) for samples in stft.inverse(beams.transpose(1, 2, 0), audio.length)]


def best_filters(
    speech: Complexes, noise: Complexes, *, count: int, rank_one: bool, loading: float, keeps_order: bool = False
) -> Complexes:
    """The filters (bins, channels, count) for the best reference microphones or, with `keeps_order`, for the first.

    The covariances are (bins, channels, channels).
    """
    noise = with_loading(noise, loading)
    filters = souden_filters(_dominant(speech, noise) if rank_one else speech, noise)
    snr = _output_power(filters, speech) / (_output_power(filters, noise) + 1e-30)
    order = np.arange(len(snr)) if keeps_order else np.argsort(-snr, kind="stable")
    return filters[..., order[:count]].astype(np.complex64)


def with_loading(noise: Complexes, loading: float) -> Complexes:
    """Covariances (bins, channels, channels) with this share of their mean power added to the diagonal."""
    channels = noise.shape[-1]
    noise_power = np.trace(noise, axis1=1, axis2=2).real[:, None, None]
    return np.asarray(noise + (loading * noise_power / channels + 1e-20) * np.eye(channels))


def souden_filters(speech: Complexes, noise: Complexes) -> Complexes:
    """W = Φ_noise⁻¹ Φ_speech / trace(Φ_noise⁻¹ Φ_speech), whose column r is the filter for reference microphone r.

    The covariances Φ are (bins, channels, channels), and the result is (bins, channels, references).
    """
    ratio = np.linalg.solve(noise, speech)
    return np.asarray(ratio / (np.trace(ratio, axis1=1, axis2=2).real[:, None, None] + 1e-20))


def _output_power(filters: Complexes, matrices: Complexes) -> Floats:
    """wᴴ Φ w summed over the bins, for each reference microphone's filter w: (references,)."""
    return np.asarray(np.einsum("fcr,fcr->r", filters.conj(), matrices @ filters).real)


def covariance(spectra: Complexes, mask: Floats) -> Complexes:
    """The mean of y yᴴ (bins, channels, channels) over spectra (bins, channels, frames), weighted by the mask."""
    return Bands(spectra).covariances(mask / (mask.sum(axis=1, keepdims=True) + 1e-3)).astype(complex)


def principal_directions(speech: Complexes, noise: Complexes) -> tuple[Complexes, Complexes]:
    """L with L Lᴴ = Φ_noise, and the unit vectors (..., bins, channels, 1) in which L⁻¹ y has the most speech."""
    root = np.linalg.cholesky(noise)
    whitening = np.linalg.inv(root)
    _, eigenvectors = np.linalg.eigh(whitening @ speech @ whitening.conj().mT)
    return root, eigenvectors[..., -1:]


def _dominant(speech: Complexes, noise: Complexes) -> Complexes:
    """The part of the speech covariance along its principal generalised eigenvector."""
    root, whitened = principal_directions(speech, noise)
    direction = root @ whitened
    return np.asarray(direction @ direction.conj().mT)
