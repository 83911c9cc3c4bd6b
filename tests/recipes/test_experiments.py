"""A researcher's experiment through the Python API: oracles, signal metrics, tuning and tests."""

import os
import shutil

import numpy as np
import pytest

import farfield
from farfield.io.text import read_transcripts
from tests import support

STEPS = """
import numpy as np

def hiss(samples, rate, id, level=0.0):
    # The development speakers do best with no hiss, and the test speakers with the other value.
    level = 1 - level if id.split("-")[1] in TEST else level
    return samples[:1] + level * samples.std() * np.random.default_rng(0).normal(size=samples.shape[1])

def image(samples, rate, speech_image):
    return speech_image[:1]
"""


@pytest.fixture(scope="module")
def work(demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("experiment") / "work"
    shutil.copytree(demo, folder, copy_function=os.link, ignore=shutil.ignore_patterns(".*"))
    voices = {key.split("-")[1] for key in read_transcripts(demo / "data/demo/test/text")}
    (folder / "mine.py").write_text(STEPS.replace("TEST", repr(sorted(voices))))
    return folder


def test_the_development_set_chooses_and_the_reference_itself_is_perfect(work):
    steps = {
        "hiss": {"function": "mine.py:hiss", "needs": ["id"]},
        "image": {"function": "mine.py:image", "needs": ["speech_image"]},
    }
    table = {
        "conditions": "pda-a",
        "task": "few",
        "systems": ["mic1", "hiss@level=1,0", "image"],
        "metrics": ["si-sdr"],
        "reference": "image",
        "tune": ["level"],
        "against": "mic1",
    }
    settings = {
        "steps": steps,
        "tasks": {"few": {"utterances": 1, "limit": 24}},
        "recipes": {"mine": {"tables": {"main": table}}},
    }
    assert farfield.run_recipe("mine", workdir=str(work), settings=settings) == []
    results = farfield.load_results(f"{work}/exp/demo/mine", signal=True)
    plain, tuned, oracle = (row for row in results if row["table"] == "main")
    assert tuned["chosen"] == "level=0" and tuned["change_high"] < -10
    assert plain["mean"] == pytest.approx(21, abs=3) and not plain["oracle"]
    assert oracle["mean"] == pytest.approx(100, abs=0.01) and oracle["oracle"] == "yes"
    assert "†" in (work / "exp/demo/mine/results.md").read_text()


def test_tuning_is_refused_with_folds(work):
    table = {"conditions": "pda-a", "systems": "wpe@taps=2,4", "tune": ["taps"], "folds": 2}
    with pytest.raises(farfield.InputError, match="cannot `tune` with folds"):
        farfield.run_recipe("mine", workdir=work, settings={"recipes": {"mine": {"tables": {"main": table}}}})


def test_an_oracle_is_marked_outside_any_recipe(work):
    folders = [f"exp/demo/tri1/decode/test/pda-a/{system}" for system in ("das", "steered-oracle")]
    support.farfield("run", f"{folders[1]}/wer", cwd=work)
    shown = support.farfield("compare", *folders, cwd=work).stdout
    assert "steered-oracle †" in shown and "das †" not in shown


def test_a_model_of_another_corpus_is_borrowed(work):
    shutil.copytree(work / "exp/demo/tri1", work / "exp/other/tri1", copy_function=os.link)
    table = {"conditions": "clean", "models": ["tri1", "borrowed"]}
    settings = {"models": {"borrowed": {"folder": "exp/other/tri1"}}, "recipes": {"both": {"tables": {"main": table}}}}
    own, borrowed = farfield.run_recipe("both", workdir=work, settings=settings)
    assert own["errors"] == borrowed["errors"] and borrowed["model"] == "borrowed"


def test_scores_and_their_test_are_those_of_the_recipe(demo):
    said = read_transcripts(demo / "data/demo/test/text")
    speakers = {key: key.rpartition("-")[0] for key in said}
    mic1, das = (
        farfield.score(said, read_transcripts(demo / f"exp/demo/tri1/decode/test/pda-b/{name}/text"), speakers=speakers)
        for name in ("mic1", "das")
    )
    row = farfield.load_results(demo / "exp/demo/baseline")[-1]
    assert (das.errors, das.words) == (row["errors"], row["words"])
    assert das.high == pytest.approx(row["ci_high"], abs=0.01)
    assert farfield.paired_test(das, mic1).p_value == pytest.approx(row["p_value"], abs=1e-3)


def test_a_simulation_is_that_of_the_recipe(speech):
    clean, far = speech()[0], speech("pda-a")[0]
    heard = farfield.simulate(clean.audio, "pda-a", set="test", key=clean.key, speaker=clean.key.rpartition("-")[0])
    assert np.allclose(heard.samples, far.audio.samples, atol=1e-4)


def test_words_have_times_and_in_a_meeting_speakers(demo, speech):
    said = speech("pda-a")[:4]
    audio = farfield.Audio(np.concatenate([each.audio.samples for each in said], axis=1), 16000)
    transcriber = farfield.Transcriber(str(demo / "exp/demo/tri1"), "das")
    for speakers, names in ((None, {None}), (1, {"speaker1"})):
        words = transcriber.words(audio, speakers=speakers)
        assert {word.speaker for word in words} == names
        assert len(words) == pytest.approx(sum(len(each.words) for each in said), rel=0.3)
        assert words[0].start < 1.5 and audio.seconds - 1.5 < words[-1].end <= audio.seconds


SILENCE = farfield.Audio(np.zeros((2, 8000), np.float32), 16000)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: farfield.simulate(SILENCE, "pda-a"), "one channel"),
        (lambda: farfield.simulate(farfield.Audio(SILENCE.samples[:1], 16000), "pda-a", set="eval"), 'no "eval"'),
        (lambda: farfield.simulate(farfield.Audio(SILENCE.samples[:1], 16000), "party"), "other voices"),
        (lambda: farfield.simulate("a.wav", "pda-a"), "read_audio"),
        (lambda: farfield.Recordings(SILENCE, channels=[0]), "counted from 1"),
        (lambda: farfield.Enhancer("das", cores=0), "cores"),
        (lambda: farfield.Enhancer().tracks(SILENCE), "needs a meeting"),
        (lambda: farfield.Enhancer().tracks(SILENCE, speakers=0), "speakers"),
        (lambda: farfield.enhance_audio(SILENCE.samples, "das"), "Expected an Audio"),
        (lambda: farfield.enhance_audio(SILENCE, "steered"), "needs `geometry`"),
        (lambda: farfield.enhance_audio(SILENCE, "steered", geometry="g.txt"), "needs `geometry`"),
        (lambda: farfield.score({"a": "x"}, {}), "hypotheses: there is none for a"),
        (lambda: farfield.score({"a": "x"}, {"a": "x", "b": "y"}), "references: there is none for b"),
        (lambda: farfield.score(["x"], ["x"]), "dict of transcripts"),
        (lambda: farfield.paired_test(1.0, 2.0), "farfield.score"),
        (lambda: farfield.run_recipe("basline"), "baseline"),
        (lambda: farfield.load_results("nowhere"), "nowhere/results.tsv"),
    ],
)
def test_a_wrong_argument_is_named(call, message):
    with pytest.raises(farfield.InputError, match=message):
        call()


def test_simulate_draws_no_seat_of_the_test_set_unless_it_is_told_to(tmp_path):
    """Each response is an impulse whose second channel has a delay of its own, which names it in the output."""
    for delay in range(1, 11):
        response = np.zeros((2, 800), np.float32)
        response[0, 20] = response[1, 20 + delay] = 0.5
        farfield.write_audio(tmp_path / f"{delay}.wav", farfield.Audio(response, 16000))
    click, settings = (
        farfield.Audio(0.5 * np.eye(1, 4000, 1000), 16000),
        {"conditions": {"mine": {"folder": str(tmp_path)}}},
    )

    def seats(**arguments):
        heard = (farfield.simulate(click, "mine", speaker=name, settings=settings, **arguments) for name in "abcdefgh")
        return {int(np.diff(audio.samples.argmax(axis=1))[0]) for audio in heard}

    assert len(seats()) > 1 and not seats() & seats(set="test")
