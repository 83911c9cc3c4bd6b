"""The simulator's realistic parts, against acoustic theory and against a measured room."""

from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy.signal import butter, coherence, sosfilt

from farfield.arrays import Audio
from farfield.errors import InputError
from farfield.io.audio import write_audio
from farfield.room.conditions import WALLS, Room
from farfield.room.context import Context
from farfield.room.decay import Acoustics, measure_t60
from farfield.room.geometry import Array, Noise, Talker
from farfield.room.images import Images, Radiation
from farfield.room.simulator import simulator_for
from farfield.settings.overrides import read_overrides
from farfield.settings.parsing import parse
from farfield.workflow.conditions import resolve
from farfield.workflow.config import load_config
from farfield.workflow.plan import Plan
from tests.support import bursts

ROOM = Room(
    size=(7, 5, 3), t60=0.5, scattering=0.3, array=Array((2, 2, 1.2), count=2, spacing=0.1), talker=Talker((4, 3, 1.5))
)
DRY = replace(ROOM, t60=0)
CLEAN = Audio(bursts()[None], 16000)
SOURCE, MICROPHONES = np.array(ROOM.talker.position), np.array(ROOM.array.microphones)


def record(condition, group="test", key="key"):
    return simulator_for(condition, Context("name", group, 16000)).record(CLEAN, key, "speaker")


def responses(room, radiation=None, source=SOURCE):
    return Images(room, 16000, None).responses(source, np.array(room.array.microphones), radiation)


def in_octave(samples, centre_hz):
    return sosfilt(butter(4, [centre_hz / 1.41, centre_hz * 1.41], "bandpass", fs=16000, output="sos"), samples)


def level_db(samples):
    return 10 * np.log10(np.square(samples).sum())


def test_the_ratios_are_measured_right_on_a_planted_response():
    response = np.zeros((1, 4000))
    response[0, [300, 700, 2000]] = 1, 0.5, 0.25
    acoustics = Acoustics.of(response, 16000)
    assert acoustics.drr_db == pytest.approx(10 * np.log10(1 / (0.5**2 + 0.25**2)), abs=0.1)
    assert acoustics.c50_db == pytest.approx(10 * np.log10((1 + 0.5**2) / 0.25**2), abs=0.1)


def test_a_scattering_room_has_its_t60_and_the_reverberant_energy_of_sabines_theory():
    truth = record(ROOM).truth
    critical_distance = 0.057 * np.sqrt(7 * 5 * 3 / 0.5)
    expected_db = 20 * np.log10(critical_distance / np.linalg.norm(SOURCE - ROOM.array.centre))
    assert truth["t60"] == pytest.approx(0.5, rel=0.04)
    assert truth["drr_db"] == pytest.approx(expected_db, abs=1.5)


def test_the_tail_is_diffuse_between_microphones_and_between_places_of_the_source():
    room = replace(ROOM, t60=1.5)
    here, there = responses(room), responses(room, source=SOURCE + np.array([0.1, 0, 0]))
    undone = 10 ** (3 * np.arange(2000, 20000) / 16000 / 1.5)
    for other in (here[1], there[0]):
        hertz, found = coherence(here[0, 2000:20000] * undone, other[2000:20000] * undone, 16000, nperseg=128)
        np.testing.assert_allclose(found[2:], np.sinc(2 * hertz[2:] * 0.1 / 343) ** 2, atol=0.12)


def test_octaves_materials_and_air_shape_the_decay():
    def fall(room):
        low, high = (measure_t60(in_octave(responses(room), hertz), 16000) for hertz in (500, 4000))
        return high / low

    assert fall(ROOM) == pytest.approx(1, abs=0.08)
    assert fall(replace(ROOM, octave_t60=(1, 1, 1, 0.7, 0.5, 0.5, 0.5))) == pytest.approx(0.5, abs=0.08)
    assert fall(replace(ROOM, walls=dict.fromkeys(WALLS, "carpet_thin"))) < 0.5
    assert fall(replace(ROOM, t60=1.5, air=True)) < 0.85 * fall(replace(ROOM, t60=1.5))


def test_a_head_is_duller_behind_and_excites_the_room_less():
    toward, away = (responses(DRY, Radiation("head", angle)) for angle in (206.6, 26.6))
    losses = [level_db(in_octave(toward, hertz)) - level_db(in_octave(away, hertz)) for hertz in (250, 4000)]
    assert losses == pytest.approx([4, 17], abs=1.5)
    directive = replace(ROOM, talker=replace(ROOM.talker, directivity="head"))
    assert record(directive).truth["drr_db"] > record(ROOM).truth["drr_db"] + 3


def test_a_cardioid_hears_a_third_of_a_diffuse_field_and_nothing_from_behind():
    def cardioids(room, facing_deg):
        return responses(replace(room, array=replace(room.array, pattern="cardioid", facing_deg=facing_deg)))

    assert level_db(cardioids(DRY, 206.6)) < level_db(cardioids(DRY, 26.6)) - 25
    assert level_db(cardioids(ROOM, 0)[:, 2000:]) - level_db(responses(ROOM)[:, 2000:]) == pytest.approx(-4.8, abs=1)


def test_unequal_microphones_differ_in_gain_and_phase_within_their_bounds():
    unequal = replace(DRY.array, gains_db=(0, 6), ripple_db=1, phase_spread_deg=10)
    plain, changed = (np.fft.rfft(record(replace(DRY, array=array)).audio.samples) for array in (DRY.array, unequal))
    ratios = (changed[1] / changed[0] * plain[0] / plain[1])[500:]
    gains_db, phases_deg = np.quantile([20 * np.log10(np.abs(ratios)), np.angle(ratios, True)], [0.05, 0.95], axis=1).T
    assert 4 < gains_db[0] < gains_db[1] - 0.3 < 8
    assert -20 < phases_deg[0] < phases_deg[1] - 3 < 20


def test_a_swaying_talker_is_no_fixed_filter_at_high_frequencies():
    still, swaying = (record(replace(ROOM, talker=replace(ROOM.talker, sway=sway))).audio.samples for sway in (0, 0.06))
    hertz, found = coherence(still[0], swaying[0], 16000)
    assert found[(hertz > 100) & (hertz < 400)].mean() > 0.95 and found[hertz > 4000].mean() < 0.7


def test_with_levels_at_the_sources_twice_the_distance_costs_6_db():
    def snr_db(distance, noise):
        return record(replace(DRY, talker=Talker((4, 2, 1.2), distance, spl_db=60), noise=(noise,))).truth["snr_db"]

    diffuse, point = Noise(spl_db=40), Noise(position=(2, 4, 1.2), spl_db=40)
    assert [snr_db(1, diffuse), snr_db(2, diffuse), snr_db(1, point)] == pytest.approx([20, 14, 26], abs=0.4)


def test_a_sweep_of_distance_at_a_fixed_snr_is_warned_of(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)

    def note(condition):
        config = load_config(read_overrides([], [f"recipes.mine.tables.main.conditions={condition}"]))
        (job,) = Plan(config).targets("mine")
        return job.settings["spec"]["tables"][0]["note"]

    assert note("studio@t60=0.3,0.4") == "" and not caplog.text
    assert "holds the SNR fixed" in note("studio@talker.distance=1,3") and "spl_db" in caplog.text


@pytest.mark.parametrize("position", [None, (5, 1, 1)])
def test_each_set_hears_its_own_part_of_a_recorded_noise(tmp_path, position):
    time = np.arange(160000) / 16000
    tones = 0.1 * np.sin(2 * np.pi * np.select([time < 4, time < 6], [1000, 2000], 3000) * time)
    write_audio(tmp_path / "noise.wav", Audio(tones[None], 16000))
    room = replace(DRY, snr_db=-10, noise=(Noise(file=str(tmp_path / "noise.wav"), position=position),))
    for group, hertz in (("test", 1000), ("dev", 2000), ("train", 3000)):
        samples = record(room, group).audio.samples[0]
        assert np.abs(np.fft.rfft(samples)).argmax() * 16000 / len(samples) == pytest.approx(hertz, abs=2)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"walls": dict.fromkeys(WALLS, "carpet_thinn")}, 'Did you mean "carpet_thin"'),
        ({"array": {"centre": [2, 2, 1], "preset": "respeaker"}}, "Did you mean"),
        ({"talker": {"position": [4, 3, 1.5], "spl_db": 60}}, "needs one too"),
        ({"talker": {"position": [4, 3, 1.5], "spl_db": 60}, "snr_db": 10}, "decides the SNR"),
        ({"talker": {}}, "give a position"),
    ],
)
def test_mistakes_are_named(keys, cause):
    with pytest.raises(InputError, match=cause):
        parse(Room, asdict(ROOM) | keys)


def test_the_simulated_lab_has_the_measured_ones_acoustics_with_the_walls_it_was_not_fitted_to(r3vival):
    conditions = load_config().conditions

    def measured(name, **keys):
        simulator = simulator_for(replace(resolve(name, conditions), **keys), Context("lab", "dev", 16000))
        truths = [Acoustics.of(each, 16000) for each in simulator.responses()]
        return np.median([[truth.drr_db, truth.c50_db, 20 * truth.coherence] for truth in truths], axis=0)

    real = measured("lab-soft", folder=str(r3vival))
    np.testing.assert_allclose(measured("lab-soft-real", snr_db=None), real, atol=2)
    assert measured("lab-soft-specular", snr_db=None)[0] < real[0] - 4


def octave_levels_db(samples):
    filters = (butter(4, [hz / 1.4, hz * 1.4], "band", fs=16000, output="sos") for hz in (250, 500, 1000, 2000, 4000))
    return np.array([10 * np.log10(np.mean(sosfilt(each, samples) ** 2)) for each in filters])


def test_an_equalised_room_loses_its_colour_and_keeps_its_decay():
    coloured = replace(ROOM, talker=replace(ROOM.talker, directivity="loudspeaker"), seats=1)
    before, after = (
        next(simulator_for(replace(coloured, equalised=each), Context("name", "test", 16000)).responses())
        for each in (False, True)
    )
    impulse_db = octave_levels_db(np.eye(1, before.shape[1], 100)[0])
    assert np.ptp(octave_levels_db(before) - impulse_db) > 4
    assert np.ptp(octave_levels_db(after) - impulse_db) < 1.5
    assert measure_t60(after, 16000) == pytest.approx(measure_t60(before, 16000), rel=0.1)


def test_the_microphones_of_an_array_can_share_a_colour():
    plain, coloured = (
        record(replace(DRY, array=replace(DRY.array, octave_db=gains))).audio.samples
        for gains in ((), (-6, -6, -6, 0, 6, 6, 6))
    )
    for channel in range(2):
        change_db = octave_levels_db(coloured[channel]) - octave_levels_db(plain[channel])
        assert change_db[-1] - change_db[0] == pytest.approx(12, abs=0.5)
