"""The manifests in lhotse/ were written by Lhotse 1.33.0, for three turns in silent files that the tests make."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from farfield.arrays import Audio
from farfield.io.audio import write_audio
from farfield.io.datadir import read_data_dir
from tests.support import command

STM = "array 1 anna 0.50 2.50 good morning\narray 1 josé_m 2.10 3.60 grüß dich\nsplit 1 anna 1.00 2.25 yes\n"


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(Path(__file__).with_name("lhotse"), tmp_path, dirs_exist_ok=True)
    for name, shape in {"array": (2, 64000), "m1": (1, 48000), "m2": (1, 48000)}.items():
        write_audio(tmp_path / f"{name}.wav", Audio(np.zeros(shape), 16000))
    return tmp_path


@pytest.mark.parametrize("sources", [["recordings.jsonl.gz", "supervisions.jsonl.gz"], ["cuts.jsonl"]])
def test_lhotses_manifests_become_a_data_dir(folder, sources):
    command("import", *sources, "out", cwd=folder)
    assert (folder / "out/stm").read_text() == STM
    items = read_data_dir(folder / "out")
    assert [[path.name for path in item.recording.files] for item in items[:2]] == [["array.wav"], ["m1.wav", "m2.wav"]]
    assert "3 utterances, no problems" in command("validate", "out", cwd=folder).stdout


def test_an_stm_as_users_save_it_finds_its_audio(folder):
    (folder / "in").mkdir()
    for old, new in {"array": "array", "m1": "split.Array1-01", "m2": "split.Array1-02"}.items():
        (folder / f"{old}.wav").rename(folder / f"in/{new}.wav")
    untidy = ";; comment\n" + STM.replace(" yes", "\t<o,f0,female> yes") + "split 1 inter_segment_gap 0 1\n"
    (folder / "in/all.stm").write_bytes(untidy.replace("\n", "\r\n").encode("utf-8-sig"))
    command("import", "in", "out", cwd=folder)
    assert (folder / "out/stm").read_text() == STM
    command("import", "out/rttm", "in/array.wav", *folder.glob("in/split*"), "turns", cwd=folder)
    assert (folder / "turns/segments").read_text() == (folder / "out/segments").read_text()
    assert not (folder / "turns/text").exists()


def test_each_recording_has_its_turns_once_and_headsets_are_no_part_of_the_array(folder):
    (folder / "in").mkdir()
    for old, new in {"array": "array", "m1": "split.Array1-01", "m2": "split.Headset-0"}.items():
        (folder / f"{old}.wav").rename(folder / f"in/{new}.wav")
    (folder / "in/a.stm").write_text("array 1 anna 0.50 2.50 good morning\n")
    (folder / "in/b.rttm").write_text("SPEAKER split 1 1 1 <NA> <NA> anna <NA> <NA>\n")
    assert "are not one array's microphones" in command("import", "in", "out", cwd=folder, status=2).stderr
    (folder / "in/split.Headset-0.wav").unlink()
    for output in ("in/data", "out"):
        assert "2 recording(s), 1 speaker(s), 2 utterance(s)" in command("import", "in", output, cwd=folder).stdout


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.stm", "array 1 anna 0,5 2 hello", 'a.stm:1: "0,5" is no time'),
        ("a.stm", "array 1 anna 1 9 hello", "a.stm:1: this turn ends at 9 s"),
        ("a.stm", "other 1 anna 0 1 hello", 'a.stm:1: no audio file is named after "other"'),
        ("a.rttm", "SPEAKER array 1 0 1", "a.rttm:1: expected SPEAKER"),
        ("a.rttm", "SPEAKER array 1 0 1 <NA> <NA> Ann Lee <NA> <NA>", "a.rttm:1: an RTTM has ten fields"),
        ("a.jsonl", '{"id": "x"}', "a.jsonl:1: this is no recording"),
        ("perturbed.jsonl", None, "perturbed.jsonl:1: array_sp1.1 is changed as it is read"),
        ("supervisions.jsonl.gz", None, "Give the manifest of the recordings too"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(folder, name, content, cause):
    if content:
        (folder / name).write_text(content)
    assert cause in command("import", name, "out", cwd=folder, status=2).stderr
    assert not (folder / "out").exists()
