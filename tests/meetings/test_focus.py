"""One talker among other voices. The scenes are mixed here, so what each voice says, and when, is known."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import fftconvolve

from farfield import Enhancer, Transcriber, enhance_audio
from farfield.analysis.stft import Stft
from farfield.arrays import Audio, unit
from farfield.chain.recogniser import Recogniser, Transcript
from farfield.chain.run import Chain
from farfield.chain.system import parse_system
from farfield.chain.utterance import SpeakerBatch, Utterance
from farfield.enhance.sources import Source
from farfield.errors import InputError
from farfield.io import recordings
from farfield.io.audio import read_audio, write_audio
from farfield.io.datadir import by_speaker
from farfield.io.words import Word
from farfield.meetings.intrusion import intrudes
from farfield.registry import STEPS
from farfield.room.context import Context
from farfield.room.geometry import Noise
from farfield.room.meeting import Meeting
from farfield.room.noise import source_spectra
from farfield.room.simulator import simulator_for
from tests.meetings.conftest import ROOM
from tests.support import command

RATE = 16000
BEFORE = "wpe-pooled+mvdr"


@pytest.fixture(scope="module")
def voices(development_speech):
    """For three people: 12 s of speech at one level, and another utterance as a sample."""
    speakers, found = by_speaker(development_speech), {}
    for name, speaker in (("alan", "1272"), ("beth", "84"), ("carl", "2902")):
        *others, last = (recordings.load(item).samples[0] for item in speakers[speaker])
        speech = np.concatenate([samples[6000:-6000] for samples in others])[: 12 * RATE]
        found[name] = 0.03 * speech / speech.std(), Audio(last[None, : 6 * RATE], RATE)
    return found


@pytest.fixture(scope="module")
def scene(voices):
    """Mixes people, each given as (name, start in seconds, gain in dB), and returns their dry tracks too."""
    room = replace(ROOM, array=replace(ROOM.array, count=6), meeting=Meeting(3))
    seats, _ = simulator_for(room, Context("focus", "dev", RATE)).seated(3, np.random.default_rng(0))
    responses = dict(zip(voices, (seat.talker.responses[0] for seat in seats), strict=True))

    def mixed(*parts, seconds=13):
        dry = {name: np.zeros(seconds * RATE) for name, _, _ in parts}
        for name, start_s, gain_db in parts:
            place = dry[name][round(start_s * RATE) :][: 12 * RATE]
            place += voices[name][0][: len(place)] * 10 ** (gain_db / 20)
        images = [fftconvolve(track[None], unit(responses[name].ravel()).reshape(6, -1)) for name, track in dry.items()]
        samples = sum(image[:, : seconds * RATE] for image in images)
        samples += 3e-4 * np.random.default_rng(0).standard_normal(samples.shape)
        return Audio(samples.astype(np.float32), RATE), dry

    return mixed


def trace_of(track, audio):
    """How much of a dry track is in the audio: the correlation of their spectrograms, from about 0 to 1."""
    magnitudes = [np.abs(Stft(1024, 2).forward(each))[:, 20:200].T for each in (track, audio.samples[0])]
    first, second = (unit(each - each.mean(axis=1, keepdims=True)) for each in magnitudes)
    return (first * second).sum(axis=1).mean()


def test_best_keeps_the_louder_of_two_voices_at_once_and_says_so_once(scene, caplog):
    audio, dry = scene(("alan", 0.5, 0), ("beth", 0, -5))
    before, after = enhance_audio(audio, BEFORE), enhance_audio(audio, "best")
    assert trace_of(dry["beth"], after) < trace_of(dry["beth"], before) / 2
    assert 1 - trace_of(dry["alan"], after) < (1 - trace_of(dry["alan"], before)) / 2
    assert caplog.text.count("--speakers") == 1


@pytest.mark.parametrize("parts", [[("alan", 0.5, 0)], [("alan", 0.5, 0), ("beth", 11.5, -8)]], ids=["one", "in-turn"])
def test_nothing_changes_where_nobody_speaks_over_another(scene, parts, caplog):
    audio, _ = scene(*parts, seconds=24)
    assert np.array_equal(enhance_audio(audio, "best").samples, enhance_audio(audio, BEFORE).samples)
    assert not caplog.text


def test_dishes_are_no_voice_however_loud(scene, noises, caplog):
    audio, _ = scene(("alan", 0.5, 0))
    dishes = read_audio(noises / "doing_the_dishes.wav", start=40, end=54).samples[0]
    delayed = np.array([dishes[delay : delay + audio.length] for delay in (0, 2, 4, 5, 3, 1)])
    noisy = Audio(audio.samples + delayed * (1.5 * audio.samples.std() / delayed.std()), RATE)
    assert np.array_equal(enhance_audio(noisy, "best").samples, enhance_audio(noisy, BEFORE).samples)
    assert not caplog.text


def test_two_who_take_turns_beside_a_television_are_both_kept(scene):
    audio, dry = scene(
        ("alan", 0.5, 0), ("beth", 12.5, -2), ("carl", 0, -7), ("carl", 12, -7), ("carl", 24, -7), seconds=25
    )
    traces = {name: trace_of(track, enhance_audio(audio, "best")) for name, track in dry.items()}
    assert min(traces["alan"], traces["beth"]) > 0.35 and traces["carl"] < 0.1


def test_a_television_is_muted_while_the_talker_is_away(scene):
    audio, dry = scene(("alan", 8, 0), ("carl", 0, -5), ("carl", 12, -5), ("carl", 24, -5), seconds=28)
    output = enhance_audio(audio, "best")
    assert not output.samples[0, : 6 * RATE].any() and not output.samples[0, 22 * RATE :].any()
    assert output.samples[0, 8 * RATE : 20 * RATE].all() and trace_of(dry["alan"], output) > 0.6


@pytest.mark.parametrize(("wanted", "other"), [("alan", "beth"), ("beth", "alan")])
@pytest.mark.parametrize(("start_s", "channels"), [(0, 6), (12.5, 6), (12.5, 1)], ids=["at-once", "in-turn", "mono"])
def test_a_sample_picks_out_its_talker_even_the_quieter(scene, voices, encoder, wanted, other, start_s, channels):
    audio, dry = scene(("alan", 0.5, 0), ("beth", start_s, -5), seconds=round(13 + start_s))
    output = Enhancer("best", voice=voices[wanted][1]).audio(Audio(audio.samples[:channels], RATE))
    assert trace_of(dry[wanted], output) > 0.45 and trace_of(dry[other], output) < 0.15


def test_a_loud_remark_does_not_take_a_speaker_s_place(scene):
    audio, _ = scene(("alan", 0.5, 0), ("alan", 12.5, 0), ("beth", 21, 4), seconds=25)
    assert enhance_audio(audio, "best").samples[0, RATE : 24 * RATE].all()


def test_a_sample_picks_its_channel_of_a_call(voices, encoder, tmp_path):
    call = np.zeros((2, 25 * RATE), np.float32)
    call[0, : 12 * RATE], call[1, 13 * RATE :] = voices["alan"][0], voices["beth"][0]
    write_audio(tmp_path / "call.wav", Audio(call, RATE))
    write_audio(tmp_path / "beth.wav", voices["beth"][1])
    command("enhance", "call.wav", "out.wav", "--voice", "beth.wav", cwd=tmp_path)
    output = read_audio(tmp_path / "out.wav")
    assert output.channels == 1 and trace_of(call[1], output) > 0.9


def test_nobody_is_muted_for_a_sample_of_someone_who_is_not_there(scene, voices, encoder, caplog):
    audio, dry = scene(("alan", 0.5, 0), ("beth", 12.5, 0), seconds=25)
    output = Enhancer("best", voice=voices["carl"][1]).audio(audio)
    assert min(trace_of(track, output) for track in dry.values()) > 0.35 and "sounds like the sample" in caplog.text


def test_a_sample_that_is_called_as_another_talker_does_not_merge_them(scene, voices, encoder):
    audio, _ = scene(("alan", 0.5, 0), ("beth", 13, 0), seconds=26)
    tracks = Enhancer(voice={"speaker2": voices["alan"][1]}).tracks(audio, speakers=2)
    assert set(tracks) == {"speaker2", "speaker3"} and not tracks["speaker2"].samples[0, 14 * RATE :].any()


class Partial(Recogniser):
    """It is the surer of a beam, the more the beam's spectrum is like that of one track."""

    rate = RATE

    def __init__(self, liked, other):
        self._spectra = [self._spectrum(track) for track in (liked, other)]

    @staticmethod
    def _spectrum(samples):
        return unit(np.abs(Stft(2048).forward(samples))[:, 10:40].mean(axis=0))  # where the pitch is

    def transcribe(self, utterances, *, timed=False):
        liked, other = (spectrum @ self._spectrum(utterances[0].audio.samples[0]) for spectrum in self._spectra)
        return [Transcript((Word("word", 0, 1, 0.9 if liked > other else 0.6),))]


@pytest.mark.parametrize(("liked", "other"), [("alan", "beth"), ("beth", "alan")])
def test_the_judge_decides_between_voices_of_one_level(scene, liked, other):
    audio, dry = scene(("alan", 0, 0), ("beth", 0, 0), seconds=12)
    chain = Chain(parse_system("wpe-pooled+focus-judged", STEPS), Partial(dry[liked], dry[other]))
    (output,) = chain.fit(SpeakerBatch("s", [Utterance("u", audio)])).utterances
    assert trace_of(dry[liked], output.audio) > 0.5 > 0.15 > trace_of(dry[other], output.audio)


def test_no_later_step_brings_a_suppressed_voice_back(scene, voices, encoder):
    audio, dry = scene(("alan", 0.5, 0), ("beth", 0, -5))
    assert trace_of(dry["alan"], Enhancer("wpe+mvdr+wpd", voice=voices["beth"][1]).audio(audio)) < 0.15


@pytest.mark.parametrize("channels", [6, 1])
def test_samples_name_the_talkers_of_a_meeting(scene, voices, encoder, tmp_path, channels):
    audio, _ = scene(("alan", 0.5, 0), ("beth", 13, 0), seconds=26)
    write_audio(tmp_path / "talk.wav", Audio(audio.samples[:channels], RATE))
    for name, file in (("beth", "Beth Ann.wav"), ("carl", "carl.wav")):
        write_audio(tmp_path / file, voices[name][1])
    flags = "--speakers", "auto", "--voice", "Beth Ann.wav", "--voice", "carl.wav"
    result = command("transcribe", "talk.wav", *flags, "--format", "rttm", cwd=tmp_path)
    turns = {(float(fields[3]) > 12, fields[7]) for fields in map(str.split, result.stdout.splitlines())}
    assert turns == {(False, "speaker1"), (True, "Beth_Ann")} and "sounds like carl" in result.stderr
    command("enhance", "talk.wav", "tracks", *flags, cwd=tmp_path)
    assert {path.stem for path in tmp_path.glob("tracks/wav/*")} == {"talk-speaker1", "talk-Beth_Ann"}


def test_words_carry_the_names_and_only_the_wanted_voice_is_written(scene, voices, encoder, whisper, tmp_path):
    audio, _ = scene(("alan", 0.5, 0), ("beth", 13, 0), seconds=26)
    write_audio(tmp_path / "talk.wav", audio)
    write_audio(tmp_path / "beth.wav", voices["beth"][1])
    named = Transcriber(whisper, voice={"Beth": voices["beth"][1]}).words(audio, speakers="auto")
    assert {(word.start > 12.7, word.speaker) for word in named} == {(False, "speaker1"), (True, "Beth")}
    result = command(
        "transcribe", "talk.wav", "--model", whisper, "--voice", "beth.wav", "--format", "json", cwd=tmp_path
    )
    starts = [word["start"] for utterance in json.loads(result.stdout) for word in utterance["words"]]
    assert len(starts) > 15 and min(starts) > 12


def test_samples_that_cannot_be_used_are_refused_by_name(voices, encoder, tmp_path):
    write_audio(tmp_path / "silent.wav", Audio(np.zeros((1, 3 * RATE), np.float32), RATE))
    with pytest.raises(InputError, match=r"silent\.wav holds 0\.0 s of speech"):
        Enhancer("best", voice=tmp_path / "silent.wav")
    with pytest.raises(InputError, match=r"missing\.wav"):
        Enhancer("best", voice=tmp_path / "missing.wav")
    with pytest.raises(InputError, match="--speakers"):
        Enhancer("best", voice={name: sample for name, (_, sample) in voices.items()}).audio(voices["alan"][1])


@pytest.mark.parametrize("seconds", [0.0, 0.05, 1.6])
def test_scraps_of_audio_beside_a_long_utterance_keep_their_lengths(scene, seconds):
    audio, _ = scene(("alan", 0.5, 0), ("beth", 0, -5))
    scrap = Audio(audio.samples[:, 2 * RATE : round((2 + seconds) * RATE)], RATE)
    for pieces in ([scrap], [scrap, audio, scrap]):
        batch = SpeakerBatch("s", [Utterance(str(number), piece) for number, piece in enumerate(pieces)])
        outputs = [each.audio for each in Chain(parse_system("focus", STEPS)).fit(batch).utterances]
        assert [each.length for each in outputs] == [each.length for each in pieces]
        assert all(np.isfinite(each.samples).all() for each in outputs)


def test_a_neighbour_comes_and_goes():
    context = Context("n", "dev", RATE, other_speech=lambda rng: rng.standard_normal(RATE))
    spectra = source_spectra(Noise("neighbour"), 1, 120 * RATE, context, np.random.default_rng(0))
    is_speaking = np.fft.irfft(spectra)[0].reshape(-1, 1600).std(axis=1) > 0.1
    assert is_speaking[:9].all() and 0.5 < is_speaking.mean() < 0.75


def spoken(*spans):
    """A source that is active in these spans of 40 s, with frames of 0.1 s."""
    is_active = np.zeros(400, bool)
    for start, end in spans:
        is_active[round(10 * start) : round(10 * end)] = True
    return Source(is_active, is_active, is_active, 0.0)


@pytest.mark.parametrize(
    ("talker", "voice", "expected"),
    [
        pytest.param([(1, 39)], [(5, 9), (20, 24)], True, id="a neighbour, heard only over the talker"),
        pytest.param([(10, 20)], [(0, 14), (15, 40)], True, id="a television, which goes on regardless"),
        pytest.param([(10, 14)], [(0, 40)], False, id="a speaker who goes on through a loud remark"),
        pytest.param([(0, 20)], [(19, 40)], False, id="a partner who takes over"),
        pytest.param([(5, 6), (15, 16), (30, 31)], [(0, 40)], False, id="a speaker whose listener says yes"),
        pytest.param([(0, 24)], [(2, 4), (8, 10), (14, 16), (22, 28)], False, id="a listener with one turn"),
    ],
)
def test_a_partner_in_conversation_is_no_intruder(talker, voice, expected):
    assert intrudes(spoken(*voice), spoken(*talker), 0.1) == expected
