"""Blocks in, phrases out, through the Python API."""

import gc
import tracemalloc
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import farfield
from farfield import Audio, InputError, Transcriber
from farfield.scoring.wer import count_errors
from tests.support import copy_of, rows
from tests.support import farfield as program


def phrases_of(transcriber, audio, size=1600, **arguments):
    stream = transcriber.live(audio.rate, **arguments)
    blocks = (audio.samples[:, first : first + size] for first in range(0, audio.length, size))
    return [phrase for block in blocks for phrase in stream.push(block)] + stream.finish()


def words_of(phrases):
    return [word.text for phrase in phrases for word in phrase.words]


def errors(talk, phrases):
    return count_errors(talk.words, words_of(phrases)).total


def seconds_heard(samples, rate):
    """A recogniser without times, whose one word is the length of what it gets."""
    return f"{len(samples) / rate:.4f}"


def timer(system="mic1"):
    return Transcriber("timer", system, settings={"models": {"timer": {"function": f"{__name__}:seconds_heard"}}})


@pytest.fixture(scope="module")
def transcriber(talk):
    return Transcriber(talk.model, "mvdr")


@pytest.fixture(scope="module")
def phrases(transcriber, talk):
    return phrases_of(transcriber, talk.audio)


def test_each_utterance_is_a_phrase_that_comes_soon_after_its_end(talk, phrases):
    assert len(phrases) == len(talk.utterances)
    for phrase, end_s in zip(phrases, talk.ends_s, strict=True):
        assert end_s - 0.7 < phrase.end < end_s + 0.1 and phrase.heard < end_s + 0.9


def test_it_is_as_good_as_the_whole_file_and_has_the_arrays_gain(talk, transcriber, phrases):
    offline = count_errors(talk.words, transcriber.transcribe([talk.audio])[0]).total
    assert errors(talk, phrases) <= offline + 2
    assert errors(talk, phrases) < 0.6 * errors(talk, phrases_of(Transcriber(talk.model, "mic1"), talk.audio))


@pytest.mark.parametrize("size", [157, 10**7])
def test_the_size_of_the_blocks_does_not_matter(talk, transcriber, phrases, size):
    assert phrases_of(transcriber, talk.audio, size) == phrases


def test_no_word_depends_on_audio_after_its_phrase_was_given_out(talk, transcriber, phrases):
    heard = round(phrases[3].heard * 16000)
    other_future = np.hstack([talk.audio.samples[:, :heard], 3 * talk.audio.samples[::-1, :80000]])
    assert phrases_of(transcriber, Audio(other_future, 16000), 10**7)[:4] == phrases[:4]


def test_provisional_words_come_early_and_change_nothing(talk, transcriber, phrases):
    stream, middle = transcriber.live(16000), round((talk.ends_s[0] - 0.1) * 16000)
    assert stream.push(talk.audio.samples[:, :middle]) == []
    assert stream.provisional().split()[0] == talk.words[0]
    assert stream.push(talk.audio.samples[:, middle : round(phrases[1].heard * 16000)]) == phrases[:2]


def test_a_minute_without_a_pause_comes_in_phrases_and_keeps_its_words(talk, speech):
    def trimmed(samples):
        loud = np.flatnonzero(np.abs(samples[0]) > 0.02 * np.abs(samples).max())
        return samples[:, loud[0] : loud[-1] + 800]

    utterances = 5 * speech()
    audio = Audio(np.hstack([trimmed(each.audio.samples) for each in utterances]), 16000)
    transcriber = Transcriber(talk.model, "live@longest_s=6+mic1")
    found = phrases_of(transcriber, audio)
    assert audio.seconds > 60 and np.diff([0, *(phrase.heard for phrase in found)]).max() < 6.5
    assert all(one.end <= other.start + 1e-3 for one, other in pairwise(found))
    said = [word for each in utterances for word in each.words]
    offline = count_errors(said, Transcriber(talk.model, "mic1").transcribe([audio])[0]).total
    assert count_errors(said, words_of(found)).total <= offline + 0.02 * len(said)


def test_a_model_without_times_gets_all_speech_once(talk):
    found = phrases_of(timer(), talk.audio)
    assert [float(phrase.text) for phrase in found] == pytest.approx(
        [each.end - each.start for each in found], abs=1e-3
    )
    assert found[0].start == 0 and found[-1].end > talk.ends_s[-1] - 0.3
    assert [phrase.start for phrase in found[1:]] == pytest.approx([phrase.end for phrase in found[:-1]])


@pytest.mark.parametrize(
    ("heard", "expected"),
    [
        pytest.param([("that", 1.6), ("Day,", 2.0), ("let", 2.4)], ["let"], id="timed later"),
        pytest.param([("day", 1.6), ("day", 2.0), ("let", 2.4)], ["day", "let"], id="said twice"),
        pytest.param([("that", 1.6), ("day", 2.6)], ["day"], id="after a pause"),
    ],
)
def test_the_last_word_of_a_phrase_is_not_given_out_again(heard, expected):
    from farfield.io.words import Word
    from farfield.live.session import new_words

    words = [Word(text, start, start + 0.3) for text, start in heard]
    assert [word.text for word in new_words(words, 2.0, "day.")] == expected


def test_noise_and_silence_give_no_words(transcriber):
    noise = np.random.default_rng(0).normal(size=(4, 320000)) * np.repeat([0, 0.01, 0.1, 0.01, 0.01], 64000)
    assert phrases_of(transcriber, Audio(noise, 16000)) == []


def test_the_array_is_checked_as_it_comes_and_a_fault_is_told_once(talk, caplog):
    transcriber = Transcriber(talk.model, "das")
    faulty = talk.audio.samples * np.array([[0], [-1], [1], [1]], np.float32)
    sound = phrases_of(transcriber, Audio(talk.audio.samples[1:], 16000))
    assert errors(talk, phrases_of(transcriber, Audio(faulty, 16000))) <= errors(talk, sound) + 1
    assert caplog.text.count("opposite polarity") == 1


def test_a_talker_who_moves_is_followed(talk, transcriber, phrases):
    """Swapping two microphones of the line stands for another place."""
    moved = talk.audio.samples.copy()
    for start_s, end_s in zip(talk.ends_s[0::2] + 0.2, talk.ends_s[1::2] + 0.2, strict=True):
        span = slice(round(start_s * 16000), round(end_s * 16000))
        moved[:, span] = talk.audio.samples[[0, 3, 2, 1], span]
    assert errors(talk, phrases_of(transcriber, Audio(moved, 16000))) <= errors(talk, phrases) + 3


def fails_later(samples, rate):
    if samples.shape[1] > 6 * rate:
        raise ValueError("too long")
    return samples[1:2]


def test_a_step_that_fails_midway_costs_no_phrase(talk, phrases, caplog):
    transcriber = Transcriber(talk.model, "own", settings={"steps": {"own": {"function": f"{__name__}:fails_later"}}})
    assert len(phrases_of(transcriber, talk.audio)) == len(phrases) and "too long" in caplog.text


def test_another_rate_gives_the_same_words(talk, transcriber, phrases):
    from farfield.io.audio import resample

    found = phrases_of(transcriber, resample(talk.audio, 44100))
    assert count_errors(words_of(phrases), words_of(found)).total <= 2
    assert (found[0].end, found[-1].end) == pytest.approx((phrases[0].end, phrases[-1].end), abs=0.1)


def test_memory_stays_flat_though_the_collector_seldom_runs(talk):
    stream, peaks = timer("das").live(16000), []
    stream.push(talk.audio.samples)
    gc.disable()
    tracemalloc.start()
    try:
        for _ in range(6):
            stream.push(talk.audio.samples)
            peaks.append(tracemalloc.get_traced_memory()[1])
    finally:
        tracemalloc.stop()
        gc.enable()
    assert peaks[-1] < 1.1 * peaks[2]


@pytest.mark.parametrize(
    ("block", "message"),
    [(np.zeros((1600, 4)), "shape"), (np.zeros((4, 9), np.int16), "floats"), (np.full((4, 9), np.nan), "NaN")],
)
def test_a_bad_block_is_refused(transcriber, block, message):
    stream = transcriber.live(16000)
    with pytest.raises(InputError, match=message):
        stream.push(block)
    assert stream.push(np.zeros((4, 1600))) == []


def test_talkers_keep_their_labels(development_speech, r3vival, whisper):
    from farfield.io.datadir import by_speaker
    from farfield.io.recordings import load

    talkers = list(by_speaker(development_speech).values())[:3]
    turns = [own[turn] for turn in range(3) for own in talkers]
    room = {"condition": "lab@channels=6", "settings": {"rir_dir": str(r3vival)}}
    heard = [farfield.simulate(load(replace(item, end=3.0)), speaker=item.speaker, **room) for item in turns]
    ends_s = np.cumsum([audio.seconds for audio in heard])
    audio = Audio(np.hstack([audio.samples for audio in heard]), 16000)
    found = phrases_of(Transcriber(whisper, "das"), audio, speakers="auto")
    words = [word for phrase in found for word in phrase.words]
    right = [word.speaker == f"speaker{1 + np.searchsorted(ends_s, word.start + 0.05) % 3}" for word in words]
    assert len(words) > 40 and np.mean(right) > 0.9


def test_live_is_a_system_in_a_table(demo, tmp_path):
    work = copy_of(demo, tmp_path / "work")
    table = "recipes.mine.tables.main={conditions: clean, systems: [mic1, live+mic1], against: mic1}"
    shown = program("run", "mine", "--set", table, "--limit", "24", cwd=work).stdout
    (results,) = work.glob("exp/demo/mine*/results.tsv")
    offline, live = (float(row["wer"]) for row in rows(results))
    assert live < offline + 10
    median_s = float(next(line for line in reversed(shown.splitlines()) if line.startswith("live+mic1")).split()[2])
    assert "median delay" in shown and 0.1 < median_s < 2
