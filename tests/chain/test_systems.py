import sys
from dataclasses import replace

import numpy as np
import pytest

from farfield.arrays import Audio
from farfield.chain.entry import MEETING_SLOTS, StepEntry, system_name
from farfield.chain.loading import make_step
from farfield.chain.run import Chain
from farfield.chain.system import parse_system, sweep_points
from farfield.chain.utterance import SpeakerBatch, Utterance
from farfield.errors import InputError
from farfield.recognisers.gmm.recogniser import HmmRecogniser
from farfield.registry import STEPS


@pytest.mark.parametrize(
    "name", [name for name, entry in STEPS.items() if entry.slot not in ("stream", *MEETING_SLOTS)]
)
def test_every_registered_step_loads_with_its_options(name):
    assert all(make_step(link) is not None for link in parse_system(name, STEPS))


@pytest.mark.parametrize(
    ("system", "message"),
    [
        ("dass", 'Did you mean "das"'),
        ("cmn+das", "must come before"),
        ("cmn+pdcmn", "both fill"),
        ("limabeam-unsup+mllr-online", "looks ahead"),
        ("wpe@tap=3", 'Did you mean "taps"'),
        ("limabeam-cal@taps=0", "from 1 to 512"),
        ("wpe@taps=$(id)", "expected @name=value"),
    ],
)
def test_a_wrong_system_is_explained(system, message):
    with pytest.raises(InputError, match=message):
        for link in parse_system(system, STEPS):
            make_step(link)


def test_a_sweep_has_a_point_for_each_combination():
    points = sweep_points(parse_system("wpe@taps=2,3@delay=1+map@utterances=1,5", STEPS))
    assert len(points) == 4 and system_name(points["taps=3,utterances=1"]) == "wpe@taps=3@delay=1+map@utterances=1"


def output(entry, system="mine"):
    batch = SpeakerBatch("speaker", [Utterance("key", Audio(np.full((2, 100), 0.25, np.float32), 8000))])
    return Chain(parse_system(system, {"mine": entry})).fit(batch).utterances[0].audio.samples


def test_a_users_function_takes_audio_or_samples_and_options(tmp_path):
    (tmp_path / "own.py").write_text(
        "def plain(samples, rate, gain=1.0):\n    return gain * samples[0] * rate / 8000\n"
        "def typed(audio, *, first: int = 1):\n    return audio.samples[:first]\n"
        "def broken(audio):\n    return 1 / 0\n"
        "def sideways(audio):\n    return audio.samples.T\n"
    )
    assert output(StepEntry(f"{tmp_path}/own.py:plain"), "mine@gain=2").tolist() == [[0.5] * 100]
    assert output(StepEntry(f"{tmp_path}/own.py:typed"), "mine@first=2").shape == (2, 100)
    for name, message in (
        ("broken", "own.py:6.*ZeroDivisionError"),
        ("sideways", "channels, samples"),
        ("gone", "Could not load"),
    ):
        with pytest.raises(InputError, match=message):
            output(StepEntry(f"{tmp_path}/own.py:{name}"))


def test_a_users_command_is_a_step_and_its_failure_is_shown():
    assert output(StepEntry(command="cat {input} > {output}")).tolist() == [[0.25] * 100] * 2
    with pytest.raises(InputError, match=r"(?s)status 1.*why"):
        output(StepEntry(command=f"{sys.executable} -c 'exit(\"why\")' {{input}} {{output}}"))


def test_an_installed_entry_point_is_a_step(tmp_path, monkeypatch):
    from farfield.workflow.config import load_config, step_entries

    (tmp_path / "theirs-1.0.dist-info").mkdir()
    (tmp_path / "theirs-1.0.dist-info/METADATA").write_text("Name: theirs\nVersion: 1.0\n")
    (tmp_path / "theirs-1.0.dist-info/entry_points.txt").write_text("[farfield.steps]\nnegate = theirs:negate\n")
    (tmp_path / "theirs.py").write_text("def negate(audio):\n    return -audio.samples\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert output(step_entries(load_config())["negate"])[0, 0] == -0.25


def test_systems_that_start_alike_share_that_start(tri1, speech):
    batch, memo = SpeakerBatch("speaker", [replace(each, words=None) for each in speech("pda-a")[:2]]), {}
    first, second = (
        Chain(parse_system(name, STEPS), HmmRecogniser.of(tri1)).fit(batch, memo)
        for name in ("das+cmn", "das+mllr-unsup")
    )
    assert first.utterances is second.utterances


def test_a_placeholder_that_nothing_fills_is_refused():
    with pytest.raises(InputError, match=r"nothing fills \{gain\}"):
        output(StepEntry(command="tool {gain} {input} {output}"))
    assert output(StepEntry(command="echo ${HOME} | awk '{print}'; cp {input} {output}")).shape == (2, 100)
