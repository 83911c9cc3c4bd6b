"""Distortions of log mel spectra, which stand for the voices and microphones that a small corpus lacks."""

import torch
from torch import Tensor

_WARP_BINS = 0.6  # by which the middle of the spectrum moves at most, as with another length of the vocal tract
_COLOUR = 0.18  # the deviation of each cosine's weight, in the features' natural logarithm
_COLOUR_COSINES = 4
_MASKED_BINS = 0.07  # the most that one mask hides, as a share
_MASKED_FRAMES = 0.03
_MASKS = 2


def augmented(features: Tensor, strength: float) -> Tensor:
    """Each of a batch (batch, bins, frames) warped in frequency, coloured, and masked (Park et al., 2019).

    The colour stands for the error of a mean that was taken over little speech.
    """
    batch, bins, frames = features.shape
    with torch.device(features.device):
        angles = torch.pi * torch.linspace(0, 1, bins)
        moves = strength * _WARP_BINS * (2 * torch.rand(batch, 1) - 1)
        read_at = torch.arange(bins) + moves * angles.sin()
        interpolation = (1 - (read_at[:, :, None] - torch.arange(bins)).abs()).clamp(min=0)
        cosines = (torch.arange(_COLOUR_COSINES)[:, None] * angles).cos()
        colour = strength * _COLOUR * torch.randn(batch, _COLOUR_COSINES) @ cosines
        kept_bins = _unmasked(batch, bins, strength * _MASKED_BINS)
        kept_frames = _unmasked(batch, frames, strength * _MASKED_FRAMES)
    return (interpolation @ features + colour[:, :, None]) * kept_bins[:, :, None] * kept_frames[:, None, :]


def _unmasked(batch: int, length: int, widest: float) -> Tensor:
    """(batch, length): false within `_MASKS` random stretches."""
    widths = widest * torch.rand(batch, _MASKS, 1)
    starts = (1 - widths) * torch.rand(batch, _MASKS, 1)
    places = (torch.arange(length) + 0.5) / length
    return ((places < starts) | (places >= starts + widths)).all(dim=1)
