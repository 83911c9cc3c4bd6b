"""The likelihood of a state sequence as a function of the waveform, and its gradient.

No Jacobian is built: the error is pushed back through the front end, one operation at a time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from farfield.arrays import Floats, Ints
from farfield.errors import InputError
from farfield.features import spectrum
from farfield.features.cepstra import coefficients, cosine_transform
from farfield.features.options import FbankOptions, FeatureOptions, MfccOptions
from farfield.hmm.gmm import Gmms, scatter
from farfield.jit import vector_kernel
from farfield.limabeam.filters import Beamformer

_FIRST_STEP = 0.05  # of the output's amplitude


class StaticFeatures:
    """The static features of utterances that lie at `spans` (start, length) of one waveform."""

    def __init__(self, options: FeatureOptions, spans: Sequence[tuple[int, int]]) -> None:
        log_fbank = isinstance(options, FbankOptions) and options.use_log_fbank and options.use_power
        if options.htk_compat or not (log_fbank or isinstance(options, MfccOptions)):
            raise InputError("LIMABEAM needs a model of MFCCs or of a log filter bank, without --htk-compat.")
        self.options = replace(options, dither=0.0)
        parts = [spectrum.cut_frames(np.arange(start, start + size, dtype=np.int32), options) for start, size in spans]
        self._index = np.concatenate(parts)

    def __call__(self, samples: Floats) -> Floats:
        options, self._length = self.options, len(samples)
        raw = spectrum.centred(np.take(samples, self._index), options)
        tapered = spectrum.windowed(raw, options)
        self._bins = spectrum.spectrum(tapered, options)
        self._energies = (self._bins.real**2 + self._bins.imag**2) @ spectrum.mel_filters(options)
        self._measured = raw if options.raw_energy else tapered
        self._log_energy = spectrum.log_energy(self._measured, options)
        return coefficients(self._energies, self._log_energy, options)

    def backward(self, grad: Floats) -> Floats:
        """From a gradient by the features of the last call to the gradient by its samples."""
        options, grad = self.options, grad.astype(self._energies.dtype)
        used = int(options.use_energy)
        by_log = (
            grad[:, used:] @ cosine_transform(options).T[used:] if isinstance(options, MfccOptions) else grad[:, used:]
        )
        by_energies = np.where(self._energies > spectrum.TINY, by_log / np.maximum(self._energies, spectrum.TINY), 0)
        by_bins = self._bins * (by_energies @ spectrum.mel_filters(options).T * options.fft_size)
        by_bins[:, 0] *= 2
        by_bins[:, -1] *= 2 - options.fft_size % 2
        by_frames = np.fft.irfft(by_bins, options.fft_size)[:, : options.window_size]
        by_measured = 2 * (grad[:, :1] / np.exp(self._log_energy)[:, None]) * self._measured if used else None
        if by_measured is not None and not options.raw_energy:
            by_frames += by_measured
        by_frames = by_frames * spectrum.window(options).astype(by_frames.dtype)
        by_frames[:, 0] *= 1 - options.preemphasis_coefficient
        by_frames[:, :-1] -= options.preemphasis_coefficient * by_frames[:, 1:]
        if by_measured is not None and options.raw_energy:
            by_frames += by_measured
        if options.remove_dc_offset:
            by_frames -= by_frames.mean(axis=1, keepdims=True)
        result = np.zeros(self._length, np.float32)
        _add_at(result, self._index.ravel(), np.ascontiguousarray(by_frames, np.float32).ravel())
        return result * np.float32(spectrum.KALDI_SCALE)


@vector_kernel
def _add_at(totals: Floats, index: Ints, values: Floats) -> None:
    for place in range(len(index)):
        totals[index[place]] += values[place]


@dataclass(frozen=True, eq=False)
class Target:
    """What the static features should fit.

    They lose their mean if `centred`, and get `offset` (frames, dims). The frames `context` (frames, width)
    are then spliced and mapped by the affine `matrix`.
    """

    gmms: Gmms
    pdfs: Ints
    weights: Floats
    centred: bool
    offset: Floats
    context: Ints
    matrix: Floats

    def features(self, static: Floats) -> Floats:
        normalised = static - self.centred * static.mean(axis=0) + self.offset
        spliced = normalised[self.context].reshape(len(static), -1)
        return np.asarray(spliced @ self.matrix[:, :-1].T + self.matrix[:, -1])

    def score(self, static: Floats) -> tuple[float, Floats]:
        """The mean log likelihood of a frame, and its gradient by the static features (equation 13)."""
        features, dims = self.features(static), self.gmms.dims
        shares = self.gmms.posteriors(features, self.pdfs, self.weights)
        sums = scatter(self.gmms.coefficients, shares.gaussian, shares.frame, shares.weight, len(features))
        by_spliced = (sums[:, :dims] + 2 * sums[:, dims:-1] * features) @ self.matrix[:, :-1]
        places = np.arange(self.context.size)
        grad = scatter(
            by_spliced.reshape(len(places), -1), places, self.context.ravel(), np.ones(len(places)), len(static)
        )
        count = max(float(self.weights.sum()), 1.0)
        return shares.log_likelihood / count, (grad - self.centred * grad.mean(axis=0)) / count


def likelihood(
    beamformer: Beamformer, front_end: StaticFeatures, target: Target, weights: Floats
) -> tuple[float, Floats]:
    """Equation 8 for a frame on average, and its gradient by the weights."""
    value, grad = target.score(front_end(beamformer.output(weights)))
    return value, beamformer.backward(front_end.backward(grad))


def optimised(
    beamformer: Beamformer,
    front_end: StaticFeatures,
    target: Target,
    start: Floats,
    method: str,
    iterations: int,
    pull: float,
) -> Floats:
    """Weights after some iterations of one of SciPy's methods. Stopping early keeps them from overfitting."""
    from scipy.optimize import minimize

    whitening, pull = beamformer.whitening(), pull / len(target.pdfs)

    def cost(step: Floats) -> tuple[float, Floats]:
        value, gradient = likelihood(beamformer, front_end, target, start + _FIRST_STEP * whitening.change(step))
        return pull * float(step @ step) - value, 2 * pull * step - _FIRST_STEP * whitening.backward(gradient)

    step = minimize(
        cost, np.zeros(start.size), jac=True, method=method, options={"maxiter": iterations, "gtol": 1e-7}
    ).x
    return start + _FIRST_STEP * whitening.change(step)
