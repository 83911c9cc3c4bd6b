"""The recording of a simulated meeting."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from farfield.arrays import Audio, Floats, fft_size
from farfield.room.conditions import Noisy
from farfield.room.conversation import draw_conversation
from farfield.room.decay import direct_path
from farfield.room.meeting import Meeting
from farfield.room.mixing import (
    Scene,
    all_noise,
    at_power,
    draw_snr_db,
    picked_up,
    power,
    reverberated,
    without_clipping,
)
from farfield.room.schedule import Turn, draw_turns, overlap_share
from farfield.room.simulator import Simulator
from farfield.seeds import generator, seed

_USUAL_POWER = 10 ** (-26 / 10)  # of a talker's dry speech
_MARGIN_S = 0.15  # of an utterance's own silence, that is kept on each side of its turn
_FADE_S = 0.02
_STEP_S = 0.02
_SPEECH_WITHIN_DB = 30.0  # of an utterance's loud frames


@dataclass(frozen=True, eq=False)
class RecordedMeeting:
    audio: Audio
    turns: list[Turn]
    truth: dict[str, Any]


def record_meeting(simulator: Simulator[Any], speech: Sequence[Sequence[Floats]], key: str) -> RecordedMeeting:
    """A meeting in the simulator's room. `speech` has each talker's utterances (samples,).

    A turn lasts from its utterance's first sound to its last, with the pauses between them.
    """
    meeting, context = simulator.condition.meeting, simulator.context
    rng, rate = generator(context.name, "meeting", key), context.rate
    trimmed = [[_trimmed(samples - samples.mean(), rate) for samples in utterances] for utterances in speech]
    dry = _at_levels(trimmed, meeting, rng)
    turns = draw_turns([[len(samples) / rate - 2 * _MARGIN_S for samples in each] for each in dry], meeting, rng)
    return _recorded(simulator, dry, turns, key, rng)


def record_conversation(
    simulator: Simulator[Any], speech: Sequence[Floats], word_times: Sequence[Floats], key: str
) -> tuple[RecordedMeeting, list[list[range]]]:
    """A conversation in the simulator's room, and which words each turn says (see `Conversation`).

    Each talker has their `speech` (samples,) and the start and end of its words (words, 2), in seconds.
    """
    meeting, context = simulator.condition.meeting, simulator.context
    rng, rate = generator(context.name, "meeting", key), context.rate
    conversation = draw_conversation(word_times, meeting, rng)
    phrases = [
        [_cut(samples - samples.mean(), times[words[0], 0], times[words[-1], 1], rate) for words in own]
        for samples, times, own in zip(speech, word_times, conversation.words, strict=True)
    ]
    return _recorded(simulator, _at_levels(phrases, meeting, rng), conversation.turns, key, rng), conversation.words


def _recorded(
    simulator: Simulator[Any], dry: Sequence[Sequence[Floats]], turns: list[Turn], key: str, rng: np.random.Generator
) -> RecordedMeeting:
    """`dry` has what each talker says in each of their turns, with `_MARGIN_S` on both sides."""
    condition: Noisy = simulator.condition
    meeting, context, rate = condition.meeting, simulator.context, simulator.context.rate
    assert meeting is not None
    seats = len(dry) + meeting.seat_changes
    scenes, truth = simulator.seated(seats, generator(context.name, "seats", key))
    truth |= {"overlap": round(overlap_share(turns), 3), "snr_db": None}
    length = round((max(turn.end for turn in turns) + 1 + scenes[0].t60) * rate)
    samples = np.zeros((len(dry) if meeting.headsets else scenes[0].channels, length), np.float32)
    heard: Floats
    heard_energy = 0.0
    for turn in turns:
        said = dry[turn.talker][turn.utterance]
        if meeting.headsets:
            heard = np.eye(len(dry), dtype=np.float32)[:, [turn.talker]] * said
        else:
            pose = seed(context.name, "pose", key, turn.talker, turn.utterance) % meeting.poses
            heard = _heard(said, scenes[pose * seats + _seat_of(turn, turns, meeting, len(dry))], rate, rng)
        first = round((turn.start - _MARGIN_S) * rate)
        samples[:, first : first + heard.shape[1]] += heard[:, : length - first]
        heard_energy += power(heard) * heard.shape[1]
    snr_db = draw_snr_db(condition, rng)
    if snr_db is not None and not meeting.headsets:
        talker_power = heard_energy / (sum(turn.end - turn.start for turn in turns) * rate)
        noise = all_noise(scenes[0], fft_size(length), context, rng)[:, :length]
        if scenes[0].spl_db is None:
            noise = at_power(noise, talker_power * 10 ** (-snr_db / 10))
        else:
            noise *= (_USUAL_POWER * 10 ** (-snr_db / 10)) ** 0.5
        truth["snr_db"] = round(float(10 * np.log10(talker_power / power(noise))), 2)
        samples += noise
    if not meeting.headsets:
        if scenes[0].gains_db is not None:
            samples *= 10 ** (scenes[0].gains_db[:, None] / 20)
        samples = at_power(samples, _USUAL_POWER)
    return RecordedMeeting(Audio(without_clipping(samples), rate), turns, truth)


def _at_levels(speech: Sequence[Sequence[Floats]], meeting: Meeting, rng: np.random.Generator) -> list[list[Floats]]:
    """Each talker's utterances, all scaled by one factor to a level that is drawn for that talker."""
    levels_db = meeting.level_spread_db * rng.uniform(-1, 1, len(speech))
    scaled = []
    for utterances, level_db in zip(speech, levels_db, strict=True):
        own_power = power(np.concatenate(utterances)) if utterances else 0.0
        gain = (_USUAL_POWER * 10 ** (level_db / 10) / (own_power or 1.0)) ** 0.5
        scaled.append([np.float32(gain) * samples for samples in utterances])
    return scaled


def _cut(samples: Floats, start_s: float, end_s: float, rate: int) -> Floats:
    """Some words, faded in and out beyond their ends, and with silence up to `_MARGIN_S`."""
    fade, margin = round(_FADE_S * rate), round(_MARGIN_S * rate)
    kept = np.pad(samples, fade)[round(start_s * rate) : round(end_s * rate) + 2 * fade]
    ramp = np.minimum(np.arange(len(kept), dtype=np.float32) / fade, 1)
    return np.pad(kept * ramp * ramp[::-1], margin - fade)


def _trimmed(samples: Floats, rate: int) -> Floats:
    step, margin = round(_STEP_S * rate), round(_MARGIN_S * rate)
    powers = np.square(np.pad(samples, (0, step - len(samples) % step))).reshape(-1, step).mean(axis=1)
    floor, loud = np.quantile(powers, [0.05, 0.95])
    threshold = min(max(loud * 10 ** (-_SPEECH_WITHIN_DB / 10), 8 * floor), loud)
    (sounding,) = np.nonzero(powers >= threshold)
    kept = np.pad(samples, (margin, margin + step))[sounding[0] * step : (sounding[-1] + 1) * step + 2 * margin]
    ramp = np.minimum(np.arange(len(kept), dtype=np.float32) / (margin / 2), 1)
    return np.asarray(kept * ramp * ramp[::-1])


def _seat_of(turn: Turn, turns: Sequence[Turn], meeting: Meeting, talkers: int) -> int:
    """The seats after the talkers' own are free at first."""
    own = [each for each in turns if each.talker == turn.talker]
    has_moved = turn.talker < meeting.seat_changes and own.index(turn) >= len(own) / 2
    return turn.talker + (talkers if has_moved else 0)


def _heard(said: Floats, scene: Scene, rate: int, rng: np.random.Generator) -> Floats:
    """An utterance at the microphones (channels, samples), with its direct sound's timing and its reverberation."""
    rirs = scene.talker.responses
    length = len(said) + max(each.shape[1] for each in rirs)
    size = fft_size(length)
    spectra = reverberated(np.pad(said, (0, size - len(said))), scene.talker, rate, rng)
    return picked_up(spectra, scene, size, rate)[:, direct_path(rirs[0]) : length]
