"""Dereverberation by weighted prediction error (Nakatani et al., 2010; Yoshioka and Nakatani, 2012)."""

import numpy as np

from farfield.analysis.channels import array_channels
from farfield.analysis.stft import Stft
from farfield.arrays import Audio, Complexes, Floats
from farfield.enhance.bands import Bands, bin_groups, total_power
from farfield.enhance.hermitian import solve_positive
from farfield.errors import warn
from farfield.settings.parsing import require

_MIN_SECONDS = 0.6
_LOADING_FOR_SINGLE = 1e-4  # from here on, the loading is far above the rounding of single precision
_FRAMES_A_COEFFICIENT = 4  # with fewer, the filters predict the speech itself away


def dereverberate(
    audio: Audio,
    *,
    taps: int = 6,
    delay: int = 2,
    iterations: int = 2,
    floor: float = 1e-3,
    loading: float = 1e-4,
    frame_ms: float = 64.0,
) -> Audio:
    """All usable channels, less their late reverberation. Short audio and large arrays get fewer taps.

    `taps` and `delay` count STFT frames, which are a quarter of `frame_ms` apart. `wpe` explains the options.
    """
    return dereverberate_from(
        audio, None, taps=taps, delay=delay, iterations=iterations, floor=floor, loading=loading, frame_ms=frame_ms
    )


def dereverberate_from(
    audio: Audio,
    estimate: Floats | None,
    *,
    taps: int,
    delay: int,
    iterations: int,
    floor: float,
    loading: float,
    frame_ms: float,
) -> Audio:
    """The same, with the power of an `estimate` (samples,) of the speech in the first iteration."""
    require(1 <= taps <= 100, "taps", "must be from 1 to 100.")
    require(1 <= delay <= 100, "delay", "must be from 1 to 100.")
    require(4 <= frame_ms <= 256, "frame_ms", "must be from 4 to 256.")
    audio = array_channels(audio)
    stft = Stft.lasting(frame_ms / 1000, audio.rate)
    spectra = stft.forward(audio.samples)
    taps = wpe_taps(taps, spectra, audio.seconds)
    if not taps:
        warn("some audio is too short for wpe with this many channels, and is left as it is.", once="wpe")
        return audio
    power = None if estimate is None else np.square(np.abs(stft.forward(estimate))).T
    cleaned = wpe(
        spectra, taps=taps, delay=delay, iterations=iterations, floor=floor, loading=loading, first_power=power
    )
    return Audio(stft.inverse(cleaned, audio.length), audio.rate)


def wpe_taps(wanted: int, spectra: Complexes, seconds: float) -> int:
    """As many of the wanted taps as spectra (channels, frames, bins) can carry, or 0 if that is too few."""
    channels, frames, _ = spectra.shape
    taps = min(wanted, frames // (_FRAMES_A_COEFFICIENT * channels))
    return taps if taps >= 2 and seconds >= _MIN_SECONDS else 0


def wpe(
    spectra: Complexes,
    *,
    taps: int,
    delay: int,
    iterations: int,
    floor: float = 1e-10,
    loading: float = 0.0,
    first_power: Floats | None = None,
) -> Complexes:
    """Subtract from each frame what the `taps` frames that lie `delay` or more before it predict of it.

    The spectra and the result are (channels, frames, bins). In each bin, with ỹ the stacked earlier frames:

        x = y - Gᴴ ỹ        G = (Σ ỹ ỹᴴ / λ)⁻¹ Σ ỹ yᴴ / λ

    λ is the power of the last iteration's x, floored at `floor` times its mean. `loading` enlarges the diagonal
    of the inverted matrix by that share. With little or none, the sums need double precision, and take twice as long.
    The first iteration takes λ from `first_power` (bins, frames), or else from y.
    """
    channels, _, bins = spectra.shape
    precision = np.float32 if loading >= _LOADING_FOR_SINGLE else np.float64
    diagonal = np.arange(channels, (taps + 1) * channels)
    result = np.array(spectra.transpose(2, 0, 1), order="C")
    for group in bin_groups(bins):
        observed = estimate = result[group]
        bands = Bands(observed, [0, *range(delay, delay + taps)], precision)
        for iteration in range(iterations):
            power = total_power(estimate) if iteration or first_power is None else first_power[group]
            sums = bands.covariances(1 / np.maximum(power, floor * power.mean(axis=1, keepdims=True) + 1e-30))
            sums[:, diagonal, diagonal] *= 1 + loading
            filters, _ = solve_positive(sums[:, channels:, channels:], sums[:, channels:, :channels])
            estimate = observed - bands.filtered(filters)
        result[group] = estimate
    return result.transpose(1, 2, 0)
