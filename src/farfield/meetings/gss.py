"""Guided source separation (Boeddeker et al., 2018): each turn of a meeting with the other talkers taken out.

WPE takes off the late reverberation. A cACGMM has a class for each talker, which is allowed only within that
talker's turns, and one for the noise. Its masks give an MVDR beamformer for each turn.

The paper does all of this anew for every turn, with 15 s on each side. Here one WPE and one mixture serve all the
turns of a block, so that each second is worked on once.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from farfield.analysis.channels import array_channels
from farfield.analysis.silence import digital_silence
from farfield.analysis.stft import Stft
from farfield.arrays import Audio, Bools, Complexes, Floats
from farfield.chain.meeting import MeetingRecording, MeetingStep, Part
from farfield.enhance.clustering import Cacgmm, above_noise
from farfield.enhance.source_beams import MOST_CHANNELS, beam_by_turns
from farfield.enhance.wpe import wpe, wpe_taps
from farfield.errors import muted, warn
from farfield.io.segments import Segment
from farfield.settings.parsing import require

_FADE_S = 0.25  # from one block to the next
_ONE_CHANNEL = "gss one channel"
_CONTEXT_S = 0.5  # read on each side of a block, which holds half of a fade and the past that WPE needs
_REVERBERATION_S = 0.2  # for which a talker's class is allowed after a turn
_FORBIDDEN = np.float32(-1e4)  # as log odds


@dataclass(frozen=True)
class Separator(MeetingStep):
    """`taps` are those of WPE, which 0 turns off. `block_s` is the longest block for eight channels."""

    iterations: int = 4
    taps: int = 6
    frame_ms: float = 128.0
    block_s: float = 45.0
    loading: float = 1e-4

    def __post_init__(self) -> None:
        require(0 <= self.iterations <= 100, "iterations", "must be from 0 to 100.")
        require(0 <= self.taps <= 100, "taps", "must be from 0 to 100.")
        require(4 <= self.frame_ms <= 256, "frame_ms", "must be from 4 to 256.")
        require(5 <= self.block_s <= 300, "block_s", "must be from 5 to 300 seconds.")
        require(self.loading > 0, "loading", "must be above 0.")

    def apply(self, meeting: MeetingRecording) -> MeetingRecording:
        return replace(meeting, parts=self._parts(meeting))

    def _parts(self, meeting: MeetingRecording) -> Iterator[Part]:
        """The speech of the meeting's turns, block by block."""
        turns, read, seconds = meeting.turns, meeting.read, meeting.seconds
        probe = read(0, min(seconds, 0.01))
        load = (min(meeting.channels, MOST_CHANNELS) / 8) ** 2 * probe.rate / 16000  # the memory of a second
        edges = _block_edges(turns, seconds, self.block_s / max(load, 1))

        def blocks() -> Iterator[tuple[Audio, float, tuple[float, float], list[Segment]]]:
            for start, end in pairwise(edges):
                first_s = max(0.0, start - _CONTEXT_S)
                inside = [turn for turn in turns if turn.start < end + _CONTEXT_S and turn.end > first_s]
                if inside:
                    kept = (start if start else -math.inf, end if end < seconds else math.inf)
                    yield read(first_s, end + _CONTEXT_S), first_s, kept, inside

        def separated(block: tuple[Audio, float, tuple[float, float], list[Segment]]) -> list[Part]:
            with muted([_ONE_CHANNEL] if meeting.strands > 1 else []):  # a call's talkers are apart already
                return self._separated(*block)

        for parts in meeting.each(separated, blocks()):
            yield from parts

    def _separated(self, audio: Audio, first_s: float, kept: tuple[float, float], turns: list[Segment]) -> list[Part]:
        """The parts of a block that begins at `first_s`, faded in and out at the times `kept`."""
        if digital_silence(audio).all():
            return []
        if audio.channels > MOST_CHANNELS:
            warn(f"gss uses the first {MOST_CHANNELS} channels.", once="gss channels")
        if audio.channels > 1:
            audio = array_channels(Audio(audio.samples[:MOST_CHANNELS], audio.rate))
        if audio.channels == 1:
            warn("gss has one channel to use, so it cuts out the turns and separates nothing.", once=_ONE_CHANNEL)
        stft = Stft.lasting(self.frame_ms / 1000, audio.rate)
        spectra = stft.forward(audio.samples)
        if taps := wpe_taps(self.taps, spectra, audio.seconds):
            spectra = wpe(spectra, taps=taps, delay=2, iterations=2, floor=0.05, loading=1e-4)
        spectra = np.ascontiguousarray(spectra.transpose(2, 0, 1))
        times_s = first_s + ((np.arange(spectra.shape[2]) + 1) * stft.hop - stft.size / 2) / audio.rate
        within = frames_of_turns(turns, times_s, stft.size / 2 / audio.rate)
        speakers = sorted({turn.speaker for turn in turns})
        is_own = np.array([[turn.speaker == speaker for turn in turns] for speaker in speakers])
        frame_centres = np.clip(np.rint((times_s - first_s) * audio.rate).astype(int), 0, audio.length - 1)
        is_sounding = ~digital_silence(audio)[frame_centres]  # the rest would pass for the noise floor
        masks = self._masks(spectra, allowed_frames(turns, within, is_own, times_s), is_sounding)
        offset = round(first_s * audio.rate)
        sample_times_s = (offset + np.arange(audio.length)) / audio.rate
        fade = np.clip(np.minimum(sample_times_s - kept[0], kept[1] - sample_times_s) / _FADE_S + 0.5, 0, 1)
        parts = []
        for number, speaker in enumerate(speakers):
            spans = [slice(each[0], each[-1] + 1) for each in map(np.flatnonzero, within[is_own[number]]) if len(each)]
            beam = beam_by_turns(spectra, masks[:, number], spans, self.loading)
            samples = stft.inverse(beam.T, audio.length) * fade.astype(np.float32)
            (sounding,) = np.nonzero(samples)
            if len(sounding):
                parts.append(Part(speaker, offset + int(sounding[0]), samples[sounding[0] : sounding[-1] + 1]))
        return parts

    def _masks(self, spectra: Complexes, allowed: Bools, is_sounding: Bools) -> Floats:
        """The talkers' masks (bins, talkers, frames), given in which frames (talkers, frames) each may be heard."""
        speech = above_noise(spectra, 0.1, is_sounding if is_sounding.any() else ~is_sounding)[:, None]
        start = speech * (allowed / np.maximum(allowed.sum(axis=0), 1)).astype(np.float32)
        if spectra.shape[1] == 1:
            return start
        return Cacgmm(spectra).masks(start, self.iterations, np.where(allowed, np.float32(0), _FORBIDDEN))


def frames_of_turns(turns: Sequence[Segment], times_s: Floats, reach_s: float) -> Bools:
    """(turns, frames): the frames that hold some of each turn. A frame reaches `reach_s` to each side of its time."""
    return np.array([(times_s > turn.start - reach_s) & (times_s < turn.end + reach_s) for turn in turns])


def allowed_frames(turns: Sequence[Segment], within: Bools, is_own: Bools, times_s: Floats) -> Bools:
    """(talkers, frames): where each talker may be active, which is within their turns and while the room rings on.

    This is the guidance of the method's name. `within` is (turns, frames), and `is_own` (talkers, turns).
    """
    ringing = np.array([(times_s > turn.end) & (times_s < turn.end + _REVERBERATION_S) for turn in turns])
    return np.array([(within | ringing)[own].any(axis=0) for own in is_own])


def _block_edges(turns: Sequence[Segment], seconds: float, longest_s: float) -> list[float]:
    """Times that divide a recording into blocks of about equal length, each where the fewest talkers speak."""
    count = math.ceil(seconds / longest_s)
    starts, ends = np.sort([turn.start for turn in turns]), np.sort([turn.end for turn in turns])
    edges = [0.0]
    for nominal in np.arange(1, count) * seconds / max(count, 1):
        shifts = np.linspace(-0.1, 0.1, 41) * longest_s
        speaking = np.searchsorted(starts, nominal + shifts) - np.searchsorted(ends, nominal + shifts)
        edges.append(round(float(nominal + shifts[np.argmin(speaking + np.abs(shifts) / longest_s)]), 2))
    return [*edges, seconds]
