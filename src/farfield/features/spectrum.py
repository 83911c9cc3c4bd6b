"""From samples to mel energies: frames, window, spectrum, filter bank."""

import zlib
from functools import cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from farfield.arrays import Complexes, Floats, rfft
from farfield.features.options import FeatureOptions

KALDI_SCALE = 32768.0  # from samples in ±1 to the range of 16-bit integers
TINY = float(np.finfo(np.float32).eps)


def cut_frames(samples: NDArray[Any], options: FeatureOptions) -> NDArray[Any]:
    """A view of samples (..., samples) as frames (..., frames, window)."""
    size, hop, length = options.window_size, options.hop, samples.shape[-1]
    count = max(0, 1 + (length - size) // hop) if options.snip_edges else (length + hop // 2) // hop
    if count == 0:
        return np.zeros((*samples.shape[:-1], 0, size), samples.dtype)
    if not options.snip_edges:
        first = hop // 2 - size // 2
        padding = [(0, 0)] * (samples.ndim - 1) + [(size, size + hop)]
        samples = np.pad(samples, padding, mode="symmetric")[..., size + first :]
    return sliding_window_view(samples, size, axis=-1)[..., ::hop, :][..., :count, :]


def centred(frames: Floats, options: FeatureOptions) -> Floats:
    """Frames in Kaldi's 16-bit range, dithered and without their mean."""
    frames = frames * KALDI_SCALE
    if options.dither:
        # Seeded by the audio itself, so that equal audio gives equal features.
        rng = np.random.default_rng(zlib.crc32(frames.tobytes()))
        noise = rng.standard_normal(frames.shape, np.float32)
        frames += options.dither * noise
    if options.remove_dc_offset:
        frames -= frames.mean(axis=-1, keepdims=True)
    return frames


@cache
def window(options: FeatureOptions) -> Floats:
    """(window size,): the taper that `window_type` names."""
    angle = np.linspace(0, 2 * np.pi, options.window_size)
    hann, blackman = 0.5 - 0.5 * np.cos(angle), options.blackman_coeff
    shapes = {
        "povey": hann**0.85,
        "hanning": hann,
        "hamming": 0.54 - 0.46 * np.cos(angle),
        "sine": np.sin(angle / 2),
        "blackman": blackman - 0.5 * np.cos(angle) + (0.5 - blackman) * np.cos(2 * angle),
        "rectangular": np.ones_like(angle),
    }
    return np.asarray(shapes[options.window_type])


def windowed(frames: Floats, options: FeatureOptions) -> Floats:
    """Centred frames, pre-emphasised and tapered."""
    emphasised = frames.copy()
    emphasised[..., 1:] -= options.preemphasis_coefficient * frames[..., :-1]
    emphasised[..., 0] *= 1 - options.preemphasis_coefficient
    emphasised *= window(options).astype(frames.dtype)
    return emphasised


def spectrum(frames: Floats, options: FeatureOptions) -> Complexes:
    """The DFT (..., frames, bins) of windowed frames."""
    return rfft(frames, options.fft_size)


def log_energy(frames: Floats, options: FeatureOptions) -> Floats:
    """(..., frames): the log of each frame's sum of squares, floored at `energy_floor`."""
    energy = np.einsum("...i,...i->...", frames, frames)
    return np.asarray(np.log(np.maximum(energy, max(TINY, options.energy_floor))))


def _mel(hertz: Floats) -> Floats:
    return 1127.0 * np.log1p(hertz / 700.0)


def _mel_edges(options: FeatureOptions) -> Floats:
    """(bands + 2,): the corners of the triangular filters, evenly spaced in mels."""
    low, high = _mel(np.array([options.low_freq, options.top_freq]))
    return np.linspace(low, high, options.num_mel_bins + 2)


def band_centres_hz(options: FeatureOptions) -> Floats:
    return 700.0 * np.expm1(_mel_edges(options)[1:-1] / 1127.0)


@cache
def mel_filters(options: FeatureOptions) -> Floats:
    """Triangular weights (bins, bands)."""
    edges = _mel_edges(options)
    mels = _mel(np.fft.rfftfreq(options.fft_size, 1 / options.sample_frequency))
    centres = edges[1:-1]
    spacing = edges[1] - edges[0]
    return np.maximum(0, 1 - np.abs(mels[:, None] - centres) / spacing).astype(np.float32)
