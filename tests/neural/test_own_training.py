"""A user's training as a job, and the mixtures that it gets. The corpus is of tones, and the "network" is a number."""

import re
import shutil

import numpy as np
import pytest

from farfield.arrays import Audio
from farfield.io.audio import read_audio, write_audio
from farfield.io.stamp import read_stamp
from farfield.stages.mixture_set import mixture_set
from tests.support import command, farfield, rows, wers

CONFIG = """
corpus: tones
conditions:
  box: {size: [4, 3, 2.5], t60: 0.1, seats: 3, poses: 1, snr_db: 10, array: {centre: [2, 1, 1], count: 2},
        talker: {position: [2, 1.8, 1.2], spread: 0.3}}
steps:
  scaled: {function: "net.py:scale", train: {function: "net.py:train", conditions: [box], options: {epochs: 4}}}
models:
  fixed: {command: "test -s {input} && echo other"}
  parrot: {function: "parrot.py:repeat", train: &listen {function: "parrot.py:listen", conditions: [box], stored: true}}
  cat: {command: "test -s {input} && cat {trained}/word", train: *listen}
recipes:
  mine: {tables: {main: {conditions: box, models: fixed, systems: [mic1, scaled], metrics: [wer, si-sdr]}}}
  models: {skip: [language-model, single-utterances], tables: {main: {models: [parrot, cat], against: cat}}}
"""
NET = """
import os, random, signal
from pathlib import Path

def train(job, epochs=1):
    state = {"gain": 0.0}
    for epoch in job.epochs(epochs, state):
        with open("epochs", "a") as file:
            file.write(str(epoch))
        state["gain"] += random.random() * float(job.train[0]["noise"].std())
        if epoch == 3 and Path("kill").exists():
            os.kill(os.getpid(), signal.SIGKILL)
        job.log(loss=1 / epoch, dev_loss=job.dev[0]["noise"].std())
    (job.folder / "gain").write_text(repr(state["gain"]))

def scale(samples, rate, trained):
    return samples[:1] * float((trained / "gain").read_text())
"""
PARROT = """
def listen(job):
    (job.folder / "word").write_text(job.train[0]["text"])

def repeat(samples, rate, trained):
    return (trained / "word").read_text()
"""
TRAINED = "exp/tones/trained/step/scaled"


@pytest.fixture(scope="module")
def unrun(tmp_path_factory):
    corpus, folder = tmp_path_factory.mktemp("tones"), tmp_path_factory.mktemp("work")
    tone = Audio(0.1 * np.sin(np.arange(16000) / 9)[None], 16000)
    for part in ("train", "dev", "test"):
        (corpus / part).mkdir()
        keys = [f"{part}{speaker}-{number}" for speaker in range(4) for number in range(2)]
        for key in keys:
            write_audio(corpus / part / f"{key}.wav", tone)
        for name, line in (("wav.scp", "{0} {0}.wav"), ("text", "{0} tone"), ("utt2spk", "{0} {1}")):
            (corpus / part / name).write_text("".join(line.format(key, key[:-2]) + "\n" for key in keys))
    (folder / "config").mkdir()
    for name, text in {"config/mine.yaml": f"{CONFIG}corpus_dir: {corpus}", "net.py": NET, "parrot.py": PARROT}.items():
        (folder / name).write_text(text)
    return folder


@pytest.fixture(scope="module")
def finished(unrun, tmp_path_factory):
    work = shutil.copytree(unrun, tmp_path_factory.mktemp("finished") / "work")
    farfield("run", "mine", cwd=work)
    return work


@pytest.fixture
def work(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "work")


@pytest.fixture
def sets(finished, monkeypatch):
    """The training and the development set, as the job got them."""
    monkeypatch.chdir(finished)
    settings = read_stamp(finished / TRAINED / "learn.json").settings
    return mixture_set(settings["train"]), mixture_set(settings["dev"])


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_the_step_gets_its_weights_and_the_report_its_curve(work):
    command("enhance", "--method", "scaled", "data/tones/test_box/wav/test0-0.wav", "out.wav", cwd=work)
    before, after = (read_audio(work / name).samples[0] for name in ("data/tones/test_box/wav/test0-0.wav", "out.wav"))
    assert after.std() / before.std() == pytest.approx(float((work / TRAINED / "gain").read_text()), rel=0.01)
    curve = rows(work / TRAINED / "curve.tsv")
    assert [row["loss"] for row in curve] == ["1", "0.5", "0.333333", "0.25"]
    assert len({row["dev_loss"] for row in curve}) == 1
    assert "Training" in (work / "exp/tones/mine/report.html").read_text()


def test_other_weights_can_be_named(work):
    given = ("data/tones/test_box/wav/test0-0.wav", "out.wav")
    assert "no folder zero" in command("enhance", "--method", "scaled@trained=zero", *given, cwd=work, status=2).stderr
    (work / "zero").mkdir()
    (work / "zero/gain").write_text("0")
    command("enhance", "--method", "scaled@trained=zero", *given, cwd=work)
    assert not read_audio(work / "out.wav").samples.any()


def test_an_edit_reruns_the_training_and_its_rows_and_nothing_else(work):
    edit(work / "net.py", '"gain": 0.0', '"gain": 0.5')
    jobs = re.findall(r"^\[\d+/\d+\] (\w+) (\S+)", farfield("run", "mine", cwd=work).stderr, re.MULTILINE)
    assert {"learn", "enhance", "decode", "signal", "report"} <= {rule for rule, _ in jobs}
    assert [folder for rule, folder in jobs if "scaled" not in folder and rule != "report"] == []
    assert (work / "epochs").read_text() == "12341234"


def test_a_killed_training_resumes_and_ends_in_the_same_weights(unrun, finished, tmp_path):
    work = shutil.copytree(unrun, tmp_path / "work")
    (work / "kill").touch()
    farfield("run", TRAINED, cwd=work, status=1)
    assert not (work / TRAINED / "gain").exists()
    (work / "kill").unlink()
    farfield("run", TRAINED, cwd=work)
    assert (work / "epochs").read_text() == "12334"
    for name in ("gain", "curve.tsv"):
        assert (work / TRAINED / name).read_text() == (finished / TRAINED / name).read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("loss=1 / epoch", "loss=float('nan')", "diverged"),
        ('(job.folder / "gain").write_text', "print", "wrote nothing"),
        ("job.dev[0]", "job.dev[99]", "net.py"),
    ],
)
def test_a_faulty_training_is_named(work, old, new, message):
    edit(work / "net.py", old, new)
    assert message in farfield("run", TRAINED, cwd=work, status=2).stderr


def test_models_are_trained_too_and_stored_mixtures_are_data_dirs(work):
    farfield("run", "models", cwd=work)
    assert [row["wer"] for row in rows(work / "exp/tones/models/results.tsv")] == ["0.00", "0.00"]
    assert wers(work / "exp/tones/mine/results.tsv")["box", "mic1"] == 100
    stored = work / "data/tones/mixtures/train_box"
    mixture, speech, noise = (read_audio(stored / name / "wav/train0-0.wav") for name in ("mixture", "speech", "noise"))
    np.testing.assert_allclose(mixture.samples, speech.samples + noise.samples, atol=1e-4)
    for name in ("early", "dry"):
        command("validate", stored / name, cwd=work)
    assert command("transcribe", "--model", "cat", stored / "dry/wav/train0-0.wav", cwd=work).stdout.endswith("tone\n")


def test_an_example_has_its_signals_and_each_epoch_has_its_own(sets):
    train, _ = sets
    first = train[0]
    np.testing.assert_allclose(first["mixture"], first["speech"] + first["noise"], atol=1e-4)
    assert 10 * np.log10(first["speech"].var() / first["noise"].var()) == pytest.approx(10, abs=0.1)
    assert first["mixture"].shape == (2, *first["early"].shape) and first["dry"].ndim == 1
    assert (len(train), first["id"], first["text"], first["rate"]) == (8, "train0-0", "tone", 16000)
    train.set_epoch(1)
    assert abs(np.corrcoef(train[0]["noise"][0], first["noise"][0])[0, 1]) < 0.3
    train.set_epoch(0)
    assert np.array_equal(train[0]["mixture"], first["mixture"])


def test_no_epoch_has_a_seat_of_the_test_set(finished, sets):
    """All utterances are the same tone, so the talker's sound at the microphones tells the seat."""

    def seats(speech):
        examples = []
        for epoch in range(6):
            speech.set_epoch(epoch)
            examples += speech
        return {tuple(np.round(each["speech"][:, 4000] / each["speech"].std(), 3)) for each in examples}

    source = read_stamp(finished / "data/tones/test_box/simulate.json").settings["source"]
    train, dev, test = map(seats, (*sets, mixture_set({"box": source})))
    assert len(train) == len(test) == 3
    assert train.isdisjoint(test) and dev.isdisjoint(test)


def test_a_data_loaders_workers_give_the_epochs_examples(sets):
    torch = pytest.importorskip("torch")
    train, _ = sets
    train.set_epoch(3)
    (batch,) = torch.utils.data.DataLoader(train, batch_size=8, num_workers=1)
    assert np.array_equal(batch["mixture"][5], train[5]["mixture"]) and batch["id"][5] == train[5]["id"]
