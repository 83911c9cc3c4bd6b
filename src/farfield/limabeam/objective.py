"""The likelihood of a state sequence as a function of the waveform, and its gradient.

No Jacobian is built: the gradient is propagated backward through the front end, one operation at a time.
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
    """A differentiable front end for utterances that lie at `spans` (start, length), in samples, of one waveform."""

    def __init__(self, options: FeatureOptions, spans: Sequence[tuple[int, int]]) -> None:
        log_fbank = isinstance(options, FbankOptions) and options.use_log_fbank and options.use_power
        if options.htk_compat or not (log_fbank or isinstance(options, MfccOptions)):
            raise InputError("LIMABEAM needs a model of MFCCs or of a log filter bank, without --htk-compat.")
        self.options = replace(options, dither=0.0)
        parts = [spectrum.cut_frames(np.arange(start, start + size, dtype=np.int32), options) for start, size in spans]
        self._index = np.concatenate(parts)

    def __call__(self, samples: Floats) -> Floats:
        """From (samples,) to the features (frames, dims) of all spans. It keeps what `backward` needs."""
        options = self.options
        self._length = len(samples)
        raw = spectrum.centred(np.take(samples, self._index), options)
        tapered = spectrum.windowed(raw, options)
        self._bins = spectrum.spectrum(tapered, options)
        self._energies = (self._bins.real**2 + self._bins.imag**2) @ spectrum.mel_filters(options)
        self._measured = raw if options.raw_energy else tapered
        self._log_energy = spectrum.log_energy(self._measured, options)
        return coefficients(self._energies, self._log_energy, options)

    def backward(self, grad: Floats) -> Floats:
        """From a gradient by the features of the last call to the gradient by its samples."""
        options = self.options
        grad = grad.astype(self._energies.dtype)
        grad_frames = self._backward_to_windowed_frames(grad)
        grad_measured = None  # by the frames whose energy is the first feature
        if options.use_energy:
            grad_measured = 2 * (grad[:, :1] / np.exp(self._log_energy)[:, None]) * self._measured
        if grad_measured is not None and not options.raw_energy:
            grad_frames += grad_measured
        grad_frames = grad_frames * spectrum.window(options).astype(grad_frames.dtype)
        grad_frames[:, 0] *= 1 - options.preemphasis_coefficient
        grad_frames[:, :-1] -= options.preemphasis_coefficient * grad_frames[:, 1:]
        if grad_measured is not None and options.raw_energy:
            grad_frames += grad_measured
        if options.remove_dc_offset:
            grad_frames -= grad_frames.mean(axis=1, keepdims=True)
        grad_samples = np.zeros(self._length, np.float32)
        _add_at(grad_samples, self._index.ravel(), np.ascontiguousarray(grad_frames, np.float32).ravel())
        return grad_samples * np.float32(spectrum.KALDI_SCALE)

    def _backward_to_windowed_frames(self, grad: Floats) -> Floats:
        """Back through the DCT, the logarithm, the mel filters and the power spectrum, to (frames, window size)."""
        options = self.options
        first = 1 if options.use_energy else 0
        grad_log_mel = grad[:, first:]
        if isinstance(options, MfccOptions):
            grad_log_mel = grad_log_mel @ cosine_transform(options).T[first:]
        above_floor = self._energies > spectrum.TINY
        grad_energies = np.where(above_floor, grad_log_mel / np.maximum(self._energies, spectrum.TINY), 0)
        grad_bins = self._bins * (grad_energies @ spectrum.mel_filters(options).T * options.fft_size)
        # The inverse FFT counts every bin twice but those at 0 Hz and at half the rate.
        grad_bins[:, 0] *= 2
        if options.fft_size % 2 == 0:
            grad_bins[:, -1] *= 2
        return np.fft.irfft(grad_bins, options.fft_size)[:, : options.window_size]


@vector_kernel
def _add_at(totals: Floats, index: Ints, values: Floats) -> None:
    """A faster `np.add.at`."""
    for place in range(len(index)):
        totals[index[place]] += values[place]


@dataclass(frozen=True, eq=False)
class Target:
    """The state sequence that the static features should fit, and the way from them to the model's features.

    `pdfs` and `weights` are (frames,). The static features lose their mean if `centred`, and get `offset`
    (frames, dims). The frames `context` (frames, width) are then spliced and mapped by the affine `matrix`.
    """

    gmms: Gmms
    pdfs: Ints
    weights: Floats
    centred: bool
    offset: Floats
    context: Ints
    matrix: Floats

    def features(self, static: Floats) -> Floats:
        """From static features (frames, static dims) to those that `gmms` score (frames, dims)."""
        if self.centred:
            static = static - static.mean(axis=0)
        normalised = static + self.offset
        spliced = normalised[self.context].reshape(len(static), -1)
        return np.asarray(spliced @ self.matrix[:, :-1].T + self.matrix[:, -1])

    def score(self, static: Floats) -> tuple[float, Floats]:
        """The mean log likelihood of a frame, and its gradient by the static features (equation 13)."""
        features = self.features(static)
        dims = self.gmms.dims
        posteriors = self.gmms.posteriors(features, self.pdfs, self.weights)
        # A Gaussian's log density is linear in (x, x², 1). These are each frame's posterior-weighted coefficients.
        sums = scatter(self.gmms.coefficients, posteriors.gaussian, posteriors.frame, posteriors.weight, len(features))
        linear, quadratic = sums[:, :dims], sums[:, dims:-1]
        grad_spliced = (linear + 2 * quadratic * features) @ self.matrix[:, :-1]
        slots = np.arange(self.context.size)
        grad_slots = grad_spliced.reshape(len(slots), -1)
        grad = scatter(grad_slots, slots, self.context.ravel(), np.ones(len(slots)), len(static))
        if self.centred:
            grad = grad - grad.mean(axis=0)
        count = max(float(self.weights.sum()), 1.0)
        return posteriors.log_likelihood / count, grad / count


def likelihood(
    beamformer: Beamformer, front_end: StaticFeatures, target: Target, weights: Floats
) -> tuple[float, Floats]:
    """The log likelihood of the beamformer's output (equation 8) per frame, and its gradient by the weights."""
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
    """The weights after `iterations` of SciPy's `method` from `start`. Stopping early keeps them from overfitting.

    `pull` weighs a penalty on the squared length of the whitened step against the log likelihood of all frames.
    """
    from scipy.optimize import minimize

    whitening = beamformer.whitening()
    frame_pull = pull / len(target.pdfs)

    def weights_after(step: Floats) -> Floats:
        return start + _FIRST_STEP * whitening.change(step)

    def cost_and_grad(step: Floats) -> tuple[float, Floats]:
        log_likelihood, grad = likelihood(beamformer, front_end, target, weights_after(step))
        cost = frame_pull * float(step @ step) - log_likelihood
        return cost, 2 * frame_pull * step - _FIRST_STEP * whitening.backward(grad)

    options = {"maxiter": iterations, "gtol": 1e-7}
    optimum = minimize(cost_and_grad, np.zeros(start.size), jac=True, method=method, options=options)
    return weights_after(optimum.x)
