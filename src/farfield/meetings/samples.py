"""Finding people by a few seconds of their voices."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, count

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.signal import fftconvolve, lfilter

from farfield.analysis.channels import first_channel
from farfield.analysis.voice_activity import HOP, RATE, speech_probabilities
from farfield.arrays import Audio, Bools, Floats, Read, runs, widened
from farfield.chain.meeting import MeetingRecording
from farfield.chain.utterance import Utterance
from farfield.enhance.sources import Source
from farfield.errors import InputError, warn
from farfield.io.audio import resample
from farfield.io.segments import Segment
from farfield.meetings.diarize import Diarizer
from farfield.meetings.rivals import Rivals
from farfield.meetings.voices import WINDOW_S, voice_encoder, voice_likeness

_LEAST_SAMPLE_S = 1.0
_MOST_S = 20.0  # of a voice, that is embedded
_HEARD_S = 15.0  # of each source of an array
_SAME_VOICE = 0.04  # a mean cosine so near to the best one is the same person again
_STRANGER = 0.76  # under this `voice_likeness`
_MOVED = 0.82  # the likeness of one person at two places of a room. Two people there have 0.6 to 0.8
# A sample is mostly close-talk speech, and the encoder hears a room as part of a voice. So the sample is also put
# into these rooms, each given by its direct-to-reverberant ratio in dB, its T60 and its SNR in dB.
_ROOMS = ((6, 0.15, 15), (3, 0.3, 25), (0, 0.5, 15))


def speech_of_sample(audio: Audio, name: str) -> Floats:
    """The speech (samples,) of a sample that a user has given, at 16 kHz."""
    speech = _speech_in(audio)
    if len(speech) < _LEAST_SAMPLE_S * RATE:
        raise InputError(
            f"{name} holds {len(speech) / RATE:.1f} s of speech, but a sample of a voice needs {_LEAST_SAMPLE_S:g} s, "
            "and is best with 5 or more."
        )
    return speech


def embeddings_of_sample(sample: Utterance) -> Floats:
    """(windows, dims), as it is and as it would sound from a distance."""
    speech, rng = speech_of_sample(sample.audio, sample.key)[: round(_MOST_S * RATE)], np.random.default_rng(0)
    return np.concatenate([_embeddings(each) for each in (speech, *(_distant(speech, *room, rng) for room in _ROOMS))])


def _distant(speech: Floats, drr_db: float, t60: float, snr_db: float, rng: np.random.Generator) -> Floats:
    """Speech (samples,) with a decaying noise as its reverberation, and with a dull noise added."""
    times_s = np.arange(round(t60 * RATE)) / RATE
    tail = rng.standard_normal(len(times_s)) * 10 ** (-3 * times_s / t60)
    response = np.append(1, tail * 10 ** (-drr_db / 20) / np.linalg.norm(tail))
    heard = fftconvolve(speech, response)[: len(speech)]
    noise = lfilter([1], [1, -0.9], rng.standard_normal(len(speech)))
    return np.asarray(heard + noise * (heard.std() / noise.std() * 10 ** (-snr_db / 20)), np.float32)


def are_wanted(sample: Floats, voices: Sequence[Floats]) -> Bools:
    """Which of one recording's voices, each given by its embeddings, may be the sample's person.

    That is the one that is most like the sample, and any that is nearly as like it, or is like that one. If even the
    likest is a stranger, nothing can be told, and all are.
    """
    cosines = np.array([_mean_cosine(sample, voice) for voice in voices])
    if not cosines.any():
        return np.ones(len(voices), bool)
    likest = voices[int(cosines.argmax())]
    if voice_likeness(sample, likest) < _STRANGER:
        warn(
            "in some audio nobody is found who sounds like the sample, so other people's words are kept.", once="unlike"
        )
        return np.ones(len(voices), bool)
    has_moved = [len(voice) > 0 and voice_likeness(likest, voice) >= _MOVED for voice in voices]
    return np.asarray((cosines >= cosines.max() - _SAME_VOICE) | has_moved)


def wanted_sources(rivals: Rivals, sample: Floats) -> list[Source]:
    """The voices of an array that may be the sample's person. Of two that intrude on each other, the liker is kept."""
    voices = [_embeddings(_speech_in(rivals.excerpt(voice, _HEARD_S))) for voice in rivals.voices]
    in_turn = rivals.taking_turns(np.array([_mean_cosine(sample, voice) for voice in voices]))
    return [source for source in compress(rivals.voices, are_wanted(sample, voices)) if source in in_turn]


def wanted_strands(sample: Utterance, speech: Sequence[Audio]) -> Bools:
    """Which channels of a call may be the sample's person, given some of the speech of each."""
    return are_wanted(embeddings_of_sample(sample), [_embeddings(_speech_in(audio)) for audio in speech])


def without_other_talkers(pieces: list[Audio], sample: Floats) -> list[Audio] | None:
    """Pieces of one channel, muted where only other people than the sample's speak. None if no others do."""
    whole = Audio(np.concatenate([piece.samples for piece in pieces], axis=1), pieces[0].rate)

    def read(start_s: float, end_s: float) -> Audio:
        return Audio(whole.samples[:, round(start_s * whole.rate) : round(end_s * whole.rate)], whole.rate)

    turns = Diarizer().turns(MeetingRecording("", whole.seconds, read))
    voices = _talkers_voices(turns, read)
    others = set(compress(voices, ~are_wanted(sample, list(voices.values()))))
    if not others:
        return None
    samples = whole.samples.copy()
    is_kept = np.ones(whole.length, bool)
    for turn in sorted(turns, key=lambda turn: turn.speaker not in others):
        is_kept[round(turn.start * whole.rate) : round(turn.end * whole.rate)] = turn.speaker not in others
    samples[:, ~is_kept] = 0
    ends = np.cumsum([piece.length for piece in pieces])
    return [Audio(part, whole.rate) for part in np.split(samples, ends[:-1], axis=1)]


def with_names(strands: Sequence[MeetingRecording], given: Sequence[Utterance]) -> list[MeetingRecording]:
    """A recording's strands, in which the talker who is most like each `given` sample has its key as a name."""
    samples = {sample.key: embeddings_of_sample(sample) for sample in given}
    found = (_talkers_voices(strand.turns, strand.read) for strand in strands)
    voices = [(talker, voice) for own in found for talker, voice in own.items() if len(voice)]
    cosines = np.array([[_mean_cosine(sample, voice) for _, voice in voices] for sample in samples.values()])
    names = {}
    for row, column in zip(*linear_sum_assignment(cosines, maximize=True), strict=True):
        name, (talker, voice) = list(samples)[row], voices[column]
        if voice_likeness(samples[name], voice) >= _STRANGER:
            names[talker] = name
    for name in samples:
        if name not in names.values():
            warn(f"{strands[0].key}: no talker is found who sounds like {name}.")
    # A sample may be called as an unnamed talker is, who then gets another number.
    key, talkers = strands[0].key, {turn.speaker for strand in strands for turn in strand.turns}
    taken = {f"{key}-{name}" for name in samples}
    free = (label for number in count(1) if (label := f"{key}-speaker{number}") not in taken | talkers)
    names = dict(zip(sorted((talkers & taken) - set(names)), free, strict=False)) | names
    return [
        replace(strand, turns=[replace(turn, speaker=names.get(turn.speaker, turn.speaker)) for turn in strand.turns])
        for strand in strands
    ]


def _talkers_voices(turns: Sequence[Segment], read: Read) -> dict[str, Floats]:
    """Each talker's embeddings, from the stretches in which they speak alone for longest."""
    edges = np.unique([time_s for turn in turns for time_s in (turn.start, turn.end)])
    talkers = sorted({turn.speaker for turn in turns})
    is_speaking = np.zeros((len(talkers), len(edges)), bool)
    for turn in turns:
        first, end = np.searchsorted(edges, (turn.start, turn.end))
        is_speaking[talkers.index(turn.speaker), first:end] = True
    voices = {}
    for talker, own in zip(talkers, is_speaking, strict=True):
        alone = own & (is_speaking.sum(axis=0) == 1)
        spans = edges[runs(alone if alone.any() else own)].tolist()
        speech, left_s = [], _MOST_S
        for start_s, end_s in sorted(spans, key=lambda span: span[0] - span[1]):
            if left_s > 0:
                speech.append(_speech_in(read(start_s, min(end_s, start_s + _MOST_S / 2))))
                left_s -= min(end_s - start_s, _MOST_S / 2)
        voices[talker] = _embeddings(np.concatenate(speech))
    return voices


def _speech_in(audio: Audio) -> Floats:
    """The first channel (samples,) at 16 kHz, without its pauses."""
    samples = resample(first_channel(audio), RATE).samples[0]
    if len(samples) < HOP:
        return samples[:0]
    is_speech = widened(speech_probabilities(samples) > 0.3, 2, 2)
    return np.asarray(samples[np.repeat(is_speech, HOP)[: len(samples)]])


def _embeddings(speech: Floats) -> Floats:
    """(windows, dims) for speech (samples,), in windows that overlap by half. No speech has none."""
    speech, width = speech[: round(_MOST_S * RATE)], round(WINDOW_S * RATE)
    firsts = range(0, max(len(speech) - width // 2, min(len(speech), 1)), width // 2)
    return voice_encoder().embed([speech[first : first + width] for first in firsts])


def _mean_cosine(sample: Floats, voice: Floats) -> float:
    """It is low for a source of changing voices, such as a television, whose mean voice is like anybody's."""
    return float(sample.mean(axis=0) @ voice.mean(axis=0)) if len(voice) else 0.0
