"""From mel energies to MFCC, filter-bank and PLP coefficients."""

from functools import cache

import numpy as np

from farfield.arrays import Floats
from farfield.features.options import FbankOptions, FeatureOptions, MfccOptions, PlpOptions
from farfield.features.spectrum import TINY, band_centres_hz


def log_mel(energies: Floats) -> Floats:
    """The natural logarithm of mel energies, floored as in Kaldi."""
    return np.log(np.maximum(energies, TINY))


def _lifter(options: MfccOptions | PlpOptions) -> Floats:
    """(cepstra,): the sinusoidal weights that raise the higher cepstra. A width of 0 gives ones."""
    width = options.cepstral_lifter
    return 1 + 0.5 * width * np.sin(np.pi * np.arange(options.num_ceps) / (width or 1))


@cache
def cosine_transform(options: MfccOptions) -> Floats:
    """The liftered DCT (bands, cepstra)."""
    bands = options.num_mel_bins
    basis = np.cos(np.pi / bands * np.outer(np.arange(bands) + 0.5, np.arange(options.num_ceps)))
    basis[:, 0] /= np.sqrt(2)
    return np.asarray(basis * np.sqrt(2 / bands) * _lifter(options), np.float32)


def coefficients(energies: Floats, log_energy: Floats, options: FeatureOptions) -> Floats:
    """Static features (frames, dims) from mel energies (frames, bands) and each frame's log energy."""
    if isinstance(options, FbankOptions):
        result = log_mel(energies) if options.use_log_fbank else energies
        if not options.use_energy:
            return result
        result = np.column_stack([log_energy, result])
    else:
        if isinstance(options, PlpOptions):
            result = _plp(energies, options)
        else:
            assert isinstance(options, MfccOptions)
            result = log_mel(energies) @ cosine_transform(options)
            if options.htk_compat:
                result[:, 0] *= np.sqrt(2)
        if options.use_energy:
            result[:, 0] = log_energy
    return np.roll(result, -1, axis=1) if options.htk_compat else result


def _plp(energies: Floats, options: PlpOptions) -> Floats:
    """PLP cepstra (frames, cepstra) from mel energies (frames, bands) (Hermansky, 1990)."""
    hertz_squared = band_centres_hz(options) ** 2
    equal_loudness = (
        (hertz_squared / (hertz_squared + 1.6e5)) ** 2 * (hertz_squared + 1.44e6) / (hertz_squared + 9.61e6)
    )
    compressed = (np.maximum(energies, TINY) * equal_loudness) ** options.compress_factor
    auditory = np.pad(compressed, [(0, 0), (1, 1)], "edge")  # the outer bands repeat at 0 Hz and at half the rate
    autocorrelation = np.fft.irfft(auditory)[:, : options.lpc_order + 1]
    predictor, error = levinson(autocorrelation)
    cepstra = np.zeros((len(energies), options.lpc_order + 1))
    for n in range(1, options.lpc_order + 1):  # the recursion from an all-pole model to its cepstrum
        earlier = np.arange(1, n)
        cepstra[:, n] = -predictor[:, n] - (earlier * cepstra[:, earlier] * predictor[:, n - earlier]).sum(1) / n
    cepstra[:, 0] = np.log(error)
    return cepstra[:, : options.num_ceps] * _lifter(options) * options.cepstral_scale


def levinson(autocorrelation: Floats) -> tuple[Floats, Floats]:
    """The prediction-error filters (frames, order + 1) of autocorrelations, and their residual energies."""
    predictor = np.zeros_like(autocorrelation)
    predictor[:, 0] = 1
    error = autocorrelation[:, 0].copy()
    for order in range(1, autocorrelation.shape[1]):
        reflection = -(predictor[:, :order] * autocorrelation[:, order:0:-1]).sum(axis=1) / error
        predictor[:, 1 : order + 1] += reflection[:, None] * predictor[:, order - 1 :: -1]
        error *= np.maximum(1 - reflection**2, 1e-5)
    return predictor, error
