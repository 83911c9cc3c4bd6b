"""The reverberation model (section 2.3): the mean and variance of the room's gain by delay and mel band."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from farfield.analysis.channels import first_channel
from farfield.arrays import Floats, rfft
from farfield.chain.utterance import Parameters, Utterance
from farfield.errors import InputError
from farfield.features.options import FbankOptions, FeatureOptions
from farfield.features.spectrum import band_centres_hz, mel_filters
from farfield.recognisers.gmm.recogniser import HmmRecogniser
from farfield.room.decay import direct_path, measure_t60

_LEAST_SPREAD = 0.2  # of a gain's mean, for when there are too few responses to tell


@dataclass(frozen=True, eq=False)
class Reverberation:
    """The means and variances of the room's power gain, both (delays in frames, bands)."""

    means: Floats
    variances: Floats

    @classmethod
    def of_t60(cls, t60: float, options: FeatureOptions) -> "Reverberation":
        """An exponential decay by 60 dB in `t60` seconds. It has no direct sound, as far from the talker."""
        step_s = options.frame_shift / 1000
        decay = 10 ** (-6 * step_s * np.arange(length_for(t60, options)) / t60)
        means = np.outer(decay / decay.sum(), np.ones(options.num_mel_bins))
        return cls(means, (0.5 * means) ** 2)

    def blunted(self, direct: int, widen: float) -> "Reverberation":
        """The first `direct` frames as one, and wider variances.

        `band_gains` gives the first frame 5 ms of the response, but a frame of speech is 25 ms long. Reflections
        within that time fall into the frame of their own direct sound, and cannot be predicted from earlier ones.
        To call them echo subtracts a frame from itself, through the frames that overlap it, and then divides what
        is left by a small gain. The clean estimates pass those errors on.
        """
        means, variances = self.means.copy(), widen * self.variances
        for values in (means, variances):
            values[0] = values[:direct].sum(axis=0)
            values[1:direct] = 0
        return Reverberation(means, variances)

    def convolved(self, clean: Floats) -> Floats:
        """Reverberant mel energies (frames + delays - 1, bands) from clean ones: equation 1 with the mean gains."""
        return np.column_stack([np.convolve(band, gains) for band, gains in zip(clean.T, self.means.T, strict=True)])


def length_for(t60: float, options: FeatureOptions) -> int:
    """About 43 dB of decay, in tens of frames: the paper's 20 frames for 0.3 s and 50 for 0.7 s."""
    return max(10, 10 * round(70 * t60 / options.frame_shift))


def band_gains(rir: Floats, options: FeatureOptions, frames: int) -> Floats:
    """(frames, bands): how much of a band's energy comes out so many frames after the direct sound.

    The speech front end would count pre-emphasis and the filters' areas twice, and its window would hide
    the direct sound. Here the squared windows are triangles that sum to one, so a unit impulse has a gain of 1.
    """
    hop = options.hop
    aligned = np.pad(rir, (hop, (frames + 1) * hop))[direct_path(rir[None]) :]
    window = np.sqrt(1 - np.abs(np.arange(2 * hop) / hop - 1))
    pieces = sliding_window_view(aligned, 2 * hop)[::hop][:frames] * window
    filters = mel_filters(options)
    return np.asarray(np.abs(rfft(pieces, options.fft_size)) ** 2 @ (filters / (filters.sum(axis=0) + 1e-9)))


def prepare(groups: Iterable[Sequence[Utterance]], recogniser: HmmRecogniser) -> Parameters:
    """Estimate the model from utterances whose audio is an impulse response, each scaled to keep speech's power."""
    options = recogniser.acoustic.front_end.options
    rirs = [first_channel(utterance.audio).samples[0] for utterance in chain.from_iterable(groups)]
    rirs = [rir for rir in rirs if rir.any()]
    if not rirs:
        raise InputError("The impulse responses are silent.")
    t60 = float(np.median([measure_t60(rir[None], options.sample_frequency) for rir in rirs]))
    frames = length_for(min(t60, 5.0), options)
    gains = np.array([band_gains(rir, options, frames) for rir in rirs])
    gains /= (gains.sum(axis=1) @ _speech_spectrum(recogniser))[:, None, None]
    means = gains.mean(axis=0)
    return {"means": means, "variances": np.maximum(gains.var(axis=0), (_LEAST_SPREAD * means) ** 2)}


def is_linear(options: FeatureOptions) -> bool:
    """Whether the features are mel energies with no logarithm, which the paper's search needs."""
    return isinstance(options, FbankOptions) and not options.use_log_fbank


def _speech_spectrum(recogniser: HmmRecogniser) -> Floats:
    """Each band's share of speech's power before pre-emphasis. Only linear features depend on it."""
    options, mean = recogniser.acoustic.front_end.options, recogniser.acoustic.training_mean
    phasors = np.exp(2j * np.pi * band_centres_hz(options) / options.sample_frequency)
    preemphasis_gain = np.abs(1 - options.preemphasis_coefficient * phasors) ** 2
    energies = mean if is_linear(options) and mean is not None else 1
    shares = energies / preemphasis_gain
    return np.asarray(shares / shares.sum())
