"""The generalised sidelobe canceller (Griffiths and Jim, 1982), adapted in pauses (Van Compernolle, 1990)."""

import numpy as np

from farfield.analysis.stft import Stft
from farfield.arrays import Audio, Bools, Complexes, Floats
from farfield.enhance.das import steered
from farfield.jit import vector_kernel
from farfield.settings.parsing import require

_FRAME_S = 0.032
_PAUSE_WITHIN_DB = 3.0  # of the beam's noise floor


def sidelobe_canceller(audio: Audio, *, loading: float = 0.1) -> Audio:
    """In each band, the least-squares filters of the pauses take the blocked channels' noise off the beam.

    `loading` holds them back, since reflections of the talker pass the blocking matrix too.
    """
    require(loading > 0, "loading", "must be above 0.")
    audio = steered(audio)
    if audio.channels == 1:
        return audio
    stft = Stft.lasting(_FRAME_S, audio.rate)
    spectra = stft.forward(audio.samples).transpose(2, 0, 1)
    beam = spectra.mean(axis=1, keepdims=True)  # the fixed beamformer: (bins, 1, frames)
    blocked = np.diff(spectra, axis=1)  # the blocking matrix: (bins, channels - 1, frames)
    pauses = _pause_frames(beam[:, 0])
    noise = blocked[..., pauses].astype(complex)
    covariance = noise @ noise.conj().mT
    power = (np.abs(beam[..., pauses]) ** 2).sum(axis=2, keepdims=True)
    covariance += (loading * power + 1e-20) * np.eye(audio.channels - 1)
    filters = np.linalg.solve(covariance, noise @ beam[..., pauses].conj().mT).astype(np.complex64)
    output = beam - filters.conj().mT @ blocked
    return Audio(stft.inverse(output.transpose(1, 2, 0), audio.length), audio.rate)


def adaptive_sidelobe_canceller(audio: Audio, *, taps: int = 32, step: float = 0.003) -> Audio:
    """The canceller as published: FIR filters that normalised LMS adapts at each sample of a pause.

    They start from zero in each utterance, and are frozen while the talker speaks. Nothing holds them back.
    """
    require(1 <= taps <= 1024, "taps", "must be from 1 to 1024.")
    require(0 < step < 2, "step", "must lie between 0 and 2.")
    audio = steered(audio)
    if audio.channels == 1:
        return audio
    beam = audio.samples.mean(axis=0)
    stft = Stft.lasting(_FRAME_S, audio.rate)
    pauses = _pause_frames(stft.forward(beam[None])[0].T)
    frame_of_sample = (np.arange(audio.length) + (stft.size - stft.hop) // 2) // stft.hop  # the nearest in time
    # The filters are centred on the beam's sample, since noise may reach a blocked channel after the beam.
    blocked = np.pad(np.diff(audio.samples, axis=0), [(0, 0), (taps // 2, taps)])
    output = _cancelled(beam.astype(float), blocked.astype(float), pauses[frame_of_sample], taps, float(step))
    return Audio(output[None].astype(np.float32), audio.rate)


def _pause_frames(beam: Complexes) -> Bools:
    """(frames,): where the fixed beam's spectra (bins, frames) are near their noise floor."""
    level_db = 10 * np.log10(np.abs(beam) ** 2 + 1e-20).mean(axis=0)
    return np.asarray(level_db <= np.quantile(level_db, 0.1) + _PAUSE_WITHIN_DB)


@vector_kernel
def _cancelled(beam: Floats, blocked: Floats, adapts: Bools, taps: int, step: float) -> Floats:
    """The beam (samples,) less the filtered blocked channels, which are padded so that each sample has all taps."""
    filters = np.zeros((len(blocked), taps))
    output = np.empty(len(beam))
    for sample in range(len(beam)):
        noise, energy = 0.0, 1e-12
        for channel in range(len(blocked)):
            for tap in range(taps):
                value = blocked[channel, sample + tap]
                noise += filters[channel, tap] * value
                energy += value * value
        output[sample] = beam[sample] - noise
        if adapts[sample]:
            change = step * output[sample] / energy
            for channel in range(len(blocked)):
                for tap in range(taps):
                    filters[channel, tap] += change * blocked[channel, sample + tap]
    return output
