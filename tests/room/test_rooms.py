from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import coherence

from farfield.arrays import Audio
from farfield.io.audio import write_audio
from farfield.room.conditions import Measured, RandomRooms, Room, Varying
from farfield.room.context import Context
from farfield.room.decay import measure_t60
from farfield.room.geometry import Array, Noise, Talker
from farfield.room.images import Images, Radiation
from farfield.room.simulator import simulator_for
from tests.support import bursts

ROOM = Room(
    size=(5, 4, 2.8),
    t60=0.25,
    array=Array((2, 1, 1), count=3, spacing=0.1),
    talker=Talker((3, 2.5, 1.5), session_spread=0.1),
)
CLEAN = Audio(bursts()[None], 16000)


def record(condition, group="test", key="key"):
    return simulator_for(condition, Context("name", group, 16000)).record(CLEAN, key, "speaker")


def test_t60_is_measured_right_on_a_planted_decay():
    time = np.arange(16000) / 16000
    response = np.random.default_rng(0).standard_normal((4, 16000)) * 10 ** (-3 * time / 0.5)
    assert measure_t60(response, 16000) == pytest.approx(0.5, rel=0.03)


@pytest.mark.parametrize(("size", "t60"), [((5, 4, 2.8), 0.25), ((8, 6, 3.5), 0.7), ((3.5, 3.45, 2.6), 0.15)])
def test_rooms_have_the_t60_that_is_asked_for(size, t60):
    from pyroomacoustics.experimental import measure_rt60
    from scipy.signal import butter, sosfilt

    band = butter(4, [100, 7000], "bandpass", fs=16000, output="sos")
    responses = next(simulator_for(replace(ROOM, size=size, t60=t60), Context("name", "test", 16000)).responses())
    assert np.median([measure_rt60(sosfilt(band, each), 16000, 30) for each in responses]) == pytest.approx(
        t60, rel=0.1
    )


def test_without_echoes_three_microphones_hear_the_geometrys_delays_and_the_clean_timing():
    mixture = record(replace(ROOM, t60=0))
    metres = np.linalg.norm(np.array(mixture.truth["microphones"]) - mixture.truth["talker"], axis=1)
    lags = [np.argmax(np.correlate(each, CLEAN.samples[0, 20:-20], "valid")) - 20 for each in mixture.audio.samples]
    np.testing.assert_allclose(lags, (metres - metres.min()) / 343 * 16000, atol=1)


def test_the_snr_is_as_asked_and_diffuse_noise_has_its_coherence():
    quiet, noisy = (record(replace(ROOM, snr_db=snr, noise=(Noise("white"),))).audio.samples for snr in (None, 12))
    noise = noisy - quiet
    assert 10 * np.log10((quiet**2).sum() / CLEAN.length / (noise**2).mean(axis=1).sum()) == pytest.approx(12, abs=0.2)
    hertz, found = coherence(noise[0], noise[1], 16000)
    np.testing.assert_allclose(found[2:], np.sinc(2 * hertz[2:] * 0.1 / 343) ** 2, atol=0.12)


def test_takes_repeat_exactly_and_groups_share_no_position():
    condition = replace(ROOM, snr_db=10)
    np.testing.assert_array_equal(record(condition).audio.samples, record(condition).audio.samples)
    assert record(condition).truth["talker"] != record(condition, "train").truth["talker"]


def test_a_response_is_simulated_once(tmp_path, monkeypatch):
    place = np.array(ROOM.talker.position), np.array(ROOM.array.microphones)
    first = Images(ROOM, 16000, tmp_path).responses(*place)
    monkeypatch.setattr(Images, "_simulated", None)
    np.testing.assert_array_equal(Images(ROOM, 16000, tmp_path).responses(*place), first)


def test_a_talker_who_faces_away_loses_high_frequencies():
    images, place = Images(replace(ROOM, t60=0), 16000, None), (np.array([2.0, 3, 1]), np.array([[2.0, 1, 1]]))
    front, back = (
        np.abs(np.fft.rfft(images.responses(*place, Radiation(facing_deg=angle))[0], 1600)) for angle in (270, 90)
    )
    assert back[20] / front[20] > 0.9 and back[600] / front[600] < 0.3


def test_measured_responses_are_dealt_out_to_the_groups(tmp_path):
    for number in range(5):
        write_audio(tmp_path / f"{number}.wav", Audio(0.5 * np.eye(400)[[10, 12 + number]], 16000))
    sites = [Context("name", group, 16000) for group in ("train", "dev", "test")]
    taps = [
        int(each[1].argmax())
        for context in sites
        for each in simulator_for(Measured(folder=str(tmp_path)), context).responses()
    ]
    assert sorted(taps) == [12, 13, 14, 15, 16]


def test_no_noise_of_the_training_set_comes_from_a_test_seat(tmp_path):
    """Each seat has its own delay between the two microphones, which the noise then shows."""
    for delay in range(1, 7):
        write_audio(tmp_path / f"{delay}.wav", Audio(0.5 * np.eye(40)[[10, 10 + delay]], 16000))
    room = Measured(folder=str(tmp_path), snr_db=0, noise=(Noise("white"),))

    def delays(group, image):
        simulator = simulator_for(room, Context("name", group, 16000, tells_scene=True))
        images = (simulator.record(CLEAN, "key", str(speaker)).scene[image] for speaker in range(30))
        return {int(np.argmax([one @ np.roll(other, -delay) for delay in range(8)])) for one, other in images}

    test_seats, noise_seats = delays("test", "speech_image"), delays("train", "noise_image")
    assert test_seats and len(noise_seats) > 1 and test_seats.isdisjoint(noise_seats)


def test_the_truth_of_varying_noise_and_channel_explains_the_audio():
    mixture = record(Varying(lead_in=0))
    samples, dry = mixture.audio.samples[0], CLEAN.samples[0] - CLEAN.samples.mean()
    residuals = [
        samples[at - 80 : at + 80] - np.convolve(dry, row[1:])[at - 80 : at + 80]
        for at, row in zip(range(160, 31000, 160), mixture.frames[1:], strict=False)
    ]
    ratios = np.var(residuals, axis=1) / mixture.frames[1 : len(residuals) + 1, 0]
    assert np.mean(ratios) == pytest.approx(1, abs=0.1) and np.ptp(
        10 * np.log10(mixture.frames[:, 0])
    ) == pytest.approx(10, abs=0.1)


def test_random_rooms_differ_between_speakers_and_keep_to_their_ranges():
    context = Context("name", "train", 16000, other_speech=lambda rng: bursts())
    simulator = simulator_for(RandomRooms(t60=(0.2, 0.3), channels=(2, 3)), context)
    takes = [simulator.record(CLEAN, "key", speaker) for speaker in "abc"]
    assert len({tuple(mixture.truth["talker"]) for mixture in takes}) == 3
    assert all(mixture.audio.channels in (2, 3) and 0.15 < mixture.truth["t60"] < 0.36 for mixture in takes)
