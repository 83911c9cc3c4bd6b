"""Beamformers that need the array's geometry, and the MVDR beamformer with ideal masks. They are the usual references.

Positions are in metres, in the frame of the geometry (channels, 3).
"""

import numpy as np

from farfield.analysis.delays import phases
from farfield.analysis.stft import Stft
from farfield.arrays import SPEED_OF_SOUND, Audio, Complexes, Floats
from farfield.enhance.mvdr import covariance, souden_filters, with_loading
from farfield.settings.parsing import require

_FRAME_S = 0.032
_LOCATING_HZ = (300, 5000)
_AZIMUTHS_DEG, _ELEVATIONS_DEG = np.arange(0, 360, 2), np.arange(-45, 76, 15)
_FAR = 100.0  # metres, from where a wave is plane


def steered(audio: Audio, *, geometry: Floats, talker_position: Floats | None = None) -> Audio:
    """Delay-and-sum toward the talker or, without a position, toward the loudest direction."""
    return _beam(audio, geometry, talker_position, None)


def superdirective(
    audio: Audio, *, geometry: Floats, talker_position: Floats | None = None, loading: float = 0.01
) -> Audio:
    """The MVDR beamformer for diffuse noise (Cox, Zeskind and Owen, 1987). `loading` bounds its noise gain."""
    require(loading > 0, "loading", "must be above 0.")
    return _beam(audio, geometry, talker_position, loading)


def _beam(audio: Audio, geometry: Floats, position: Floats | None, loading: float | None) -> Audio:
    """w = Γ⁻¹ d / (dᴴ Γ⁻¹ d) for the steering vector d. Without `loading`, the coherence Γ is that of white noise."""
    stft = Stft.lasting(_FRAME_S, audio.rate)
    spectra = stft.forward(audio.samples).transpose(2, 0, 1)
    frequencies_hz = np.fft.rfftfreq(stft.size, 1 / audio.rate)
    if position is None:
        position = loudest_direction(spectra, frequencies_hz, geometry)
    steering = steering_vectors(geometry, position[None], frequencies_hz)
    weights = steering
    if loading is not None:
        distances = np.linalg.norm(geometry[:, None] - geometry, axis=2)
        coherence = np.sinc(2 * frequencies_hz[:, None, None] * distances / SPEED_OF_SOUND)
        weights = np.linalg.solve(coherence + loading * np.eye(len(geometry)), steering)
    beam = (weights / (steering.conj().mT @ weights)).conj().mT @ spectra
    return Audio(stft.inverse(beam.transpose(1, 2, 0), audio.length), audio.rate)


def steering_vectors(geometry: Floats, positions: Floats, frequencies_hz: Floats) -> Complexes:
    """(bins, channels, positions): the phases of each position's sound, against those at the first microphone."""
    distances = np.linalg.norm(geometry[:, None] - positions, axis=2)
    return np.asarray(np.exp(-2j * np.pi * frequencies_hz[:, None, None] * (distances - distances[0]) / SPEED_OF_SOUND))


def loudest_direction(spectra: Complexes, frequencies_hz: Floats, geometry: Floats) -> Floats:
    """A far point (3,) in the direction that SRP-PHAT finds in spectra (bins, channels, frames)."""
    azimuth, elevation = (each.ravel() for each in np.radians(np.meshgrid(_AZIMUTHS_DEG, _ELEVATIONS_DEG)))
    directions = np.column_stack(
        [np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation), np.sin(elevation)]
    )
    points = geometry.mean(axis=0) + _FAR * directions
    bins = np.flatnonzero((frequencies_hz >= _LOCATING_HZ[0]) & (frequencies_hz <= _LOCATING_HZ[1]))[::2]
    weighted = phases(spectra[bins].transpose(1, 2, 0)).transpose(2, 0, 1)
    cross = weighted @ weighted.conj().mT
    steering = steering_vectors(geometry, points, frequencies_hz[bins])
    return np.asarray(points[(steering.conj() * (cross @ steering)).real.sum(axis=(0, 1)).argmax()])


def ideal_mask_mvdr(
    audio: Audio, *, speech_image: Floats, noise_image: Floats, frame_ms: float = 64.0, loading: float = 1e-4
) -> Audio:
    """Souden's MVDR for the first microphone. Its mask is the speech's true share of the power at each point."""
    require(4 <= frame_ms <= 256, "frame_ms", "must be from 4 to 256.")
    stft = Stft.lasting(frame_ms / 1000, audio.rate)
    spectra = stft.forward(audio.samples).transpose(2, 0, 1)
    speech, noise = (np.square(np.abs(stft.forward(image))).sum(axis=0).T for image in (speech_image, noise_image))
    mask = speech / (speech + noise + 1e-20)
    of_noise = with_loading(covariance(spectra, 1 - mask), loading)
    filters = souden_filters(covariance(spectra, mask), of_noise)[..., :1]
    return Audio(stft.inverse((filters.conj().mT @ spectra).transpose(1, 2, 0), audio.length), audio.rate)
