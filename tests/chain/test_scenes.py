"""What a step may ask for, and the reference beamformers that do."""

from dataclasses import replace

import numpy as np
import pytest

from farfield.chain.entry import StepEntry
from farfield.chain.run import Chain
from farfield.chain.system import parse_system
from farfield.chain.utterance import SpeakerBatch, Utterance
from farfield.errors import InputError
from farfield.registry import STEPS
from farfield.room.conditions import Room
from farfield.room.context import Context
from farfield.room.simulator import simulator_for
from farfield.scoring.signal import aligned, measure
from farfield.settings.parsing import parse

ROOM = {
    "size": [5, 4, 2.8],
    "t60": 0,
    "array": {"centre": [2, 1.5, 1.2], "shape": "circle", "count": 6, "radius": 0.05, "gain_spread_db": 0},
    "talker": {"position": [3, 2.5, 1.3]},
    "snr_db": 0,
    "noise": [{"sound": "pink"}, {"sound": "sensor", "level_db": -30}],
}


@pytest.fixture(scope="module")
def utterance(speech):
    room = parse(Room, ROOM)
    told, plain = (
        simulator_for(room, Context("room", "test", 16000, tells_scene=tells)).record(speech()[0].audio, "a-1", "a")
        for tells in (True, False)
    )
    assert np.array_equal(told.audio.samples, plain.audio.samples) and not plain.scene
    return Utterance("a-1", told.audio, scene=told.scene | {"id": "a-1", "geometry": np.array(room.microphone_places)})


def output(system, utterance, steps=STEPS):
    return Chain(parse_system(system, steps)).fit(SpeakerBatch("a", [utterance])).utterances[0].audio


def si_sdr(system, utterance):
    reference = utterance.scene["references"]["early"]
    return measure("si-sdr", aligned(output(system, utterance).samples[0], reference, 16000), reference, 16000)


def test_the_images_add_up_to_the_recording_at_its_snr(utterance):
    speech, noise = utterance.scene["speech_image"], utterance.scene["noise_image"]
    assert np.allclose(speech + noise, utterance.audio.samples, atol=1e-6)
    assert abs(10 * np.log10(speech.var() / noise.var())) < 1
    assert abs(np.corrcoef(speech[0], noise[0])[0, 1]) < 0.1


@pytest.mark.parametrize(
    ("system", "control"),
    [
        ("steered", "mic1"),
        ("steered-oracle", "mic1"),
        ("superdirective", "steered"),
        ("superdirective-oracle", "steered-oracle"),
        ("mvdr-oracle", "steered-oracle"),
    ],
)
def test_a_reference_beats_its_control(utterance, system, control):
    assert si_sdr(system, utterance) > si_sdr(control, utterance) + 0.5


def test_an_oracle_beam_goes_where_it_is_told(utterance):
    misled = replace(utterance, scene=utterance.scene | {"talker_position": -utterance.scene["talker_position"]})
    assert si_sdr("superdirective-oracle", misled) < si_sdr("superdirective-oracle", utterance) - 3


def test_a_function_gets_what_it_asks_for_and_no_more(utterance, tmp_path):
    path = tmp_path / "steps.py"
    path.write_text(
        "def image(samples, rate, speech_image=None):\n    return samples if speech_image is None else speech_image\n"
    )
    steps = {"asks": StepEntry(f"{path}:image", "", needs=("speech_image",)), "silent": StepEntry(f"{path}:image", "")}
    assert np.array_equal(output("asks", utterance, steps).samples, utterance.scene["speech_image"])
    assert np.array_equal(output("silent", utterance, steps).samples, utterance.audio.samples)


def test_a_command_gets_files(utterance, tmp_path):
    command = f"test -s {{input}} && cp {{noise_image}} {{output}} && cp {{geometry}} {tmp_path}/{{id}}"
    steps = {"mine": StepEntry("", "", needs=("id", "geometry", "noise_image"), command=command)}
    assert np.array_equal(output("mine", utterance, steps).samples, utterance.scene["noise_image"])
    assert np.allclose(np.loadtxt(tmp_path / "a-1"), utterance.scene["geometry"], atol=1e-6)


def test_a_geometry_that_is_missing_or_does_not_fit_is_refused(utterance):
    with pytest.raises(InputError, match="needs the geometry"):
        output("steered", replace(utterance, scene={}))
    with pytest.raises(InputError, match="before any step that changes the channels"):
        output("das+steered", utterance)


def test_the_beamformer_is_as_good_as_the_masks_of_the_step_before_it(utterance):
    ideal = si_sdr("speech-oracle+masked-mvdr@reference=1@rank_one=false", utterance)
    assert abs(ideal - si_sdr("mvdr-oracle", utterance)) < 1
    assert ideal > si_sdr("mic1+masked-mvdr", utterance) + 3  # whose mask is 1 everywhere
    swapped = replace(utterance, scene=utterance.scene | {"speech_image": utterance.scene["noise_image"]})
    assert si_sdr("speech-oracle+masked-mvdr", swapped) < ideal - 10


def test_the_level_and_the_delay_of_an_estimate_do_not_change_its_beam(utterance):
    moved = 0.01 * np.roll(utterance.scene["speech_image"], 5, axis=1)
    other = replace(utterance, scene=utterance.scene | {"speech_image": moved})
    assert abs(si_sdr("speech-oracle+masked-mvdr", other) - si_sdr("speech-oracle+masked-mvdr", utterance)) < 0.2


def test_a_masked_step_with_no_estimate_before_it_is_refused(utterance):
    with pytest.raises(InputError, match=r"das\+masked-mvdr"):
        output("masked-mvdr", utterance)


@pytest.mark.parametrize("reference", [1, 3, 6])
def test_the_beam_has_the_timing_of_its_reference_microphone(utterance, reference):
    beam = output(f"mvdr@reference={reference}", utterance).samples[0]
    assert (
        np.argmax(utterance.scene["speech_image"] @ beam / np.linalg.norm(utterance.scene["speech_image"], axis=1))
        == reference - 1
    )
    with pytest.raises(InputError, match="from 1 to 6"):
        output("mvdr@reference=7", utterance)


def test_wpe_with_the_power_of_the_early_sound_beats_wpe_with_the_microphone_s(speech):
    room = parse(Room, ROOM | {"t60": 0.6, "scattering": 0.3, "snr_db": 40})
    told = simulator_for(room, Context("room", "test", 16000, tells_scene=True)).record(speech()[0].audio, "a-1", "a")
    early = np.tile(told.scene["references"]["early"], (6, 1))
    heard = Utterance("a-1", told.audio, scene=told.scene | {"speech_image": early})
    assert output("speech-oracle+masked-wpe", heard).channels == 6
    assert si_sdr("speech-oracle+masked-wpe", heard) > si_sdr("mic1+masked-wpe", heard) + 0.5
