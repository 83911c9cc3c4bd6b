import numpy as np
import pytest

from farfield.arrays import Audio
from farfield.io.audio import write_audio
from tests.support import command

TABLES = {
    "wav.scp": "ra good.wav\nrb {second}\n",
    "segments": "b-1 rb 0 1\na-1 ra 0 -1\n",
    "utt2spk": "a-1 a\nb-1 b\n",
    **dict.fromkeys(["text", "utt2dur", "utt2uniq", "utt2pos", "feats.scp", "vad.scp"], "b-1 1\na-1 1\n"),
    **dict.fromkeys(["spk2gender", "spk2warp", "cmvn.scp"], "b f\na f\n"),
    **dict.fromkeys(["reco2dur", "reco2file_and_channel"], "rb 1\nra 1\n"),
}


def data_dir(folder, second="good.wav"):
    write_audio(folder / "good.wav", Audio(np.zeros((1, 16000)), 16000))
    (folder / "cut.wav").write_bytes((folder / "good.wav").read_bytes()[:500])
    for name, text in TABLES.items():
        (folder / name).write_text(text.format(second=second))


def ids(path):
    return [line.split()[0] for line in path.read_text().splitlines()]


@pytest.mark.parametrize("second", ["cut.wav", "gone.wav", "text"])
def test_bad_audio_is_dropped_from_every_table(tmp_path, second):
    data_dir(tmp_path, second)
    (tmp_path / "utt2dur.old").write_text("b-1 1\n")
    command("validate", ".", "--fix", cwd=tmp_path)
    assert all(ids(tmp_path / name) in (["a-1"], ["a"], ["ra"]) for name in [*TABLES, "spk2utt"])
    assert (tmp_path / "segments").read_text() == "a-1 ra 0 1.0\n"
    assert ids(tmp_path / "utt2dur.old") == ["b-1"]


@pytest.mark.parametrize(("second", "flags"), [("cat good.wav |", []), ("good.wav", ["--channels", "2"])])
def test_sound_audio_is_not_dropped_for_a_fault_of_the_command_line(tmp_path, second, flags):
    data_dir(tmp_path, second)
    command("validate", ".", "--fix", *flags, cwd=tmp_path, status=2)
    assert ids(tmp_path / "wav.scp") == ["ra", "rb"]


@pytest.mark.parametrize(
    ("name", "line", "kept"),
    [("feats.scp", "a-1 1", ["a-1"]), ("spk2gender", "a f", ["a-1"]), ("reco2dur", "ra 1", ["a-1", "b-1"])],
)
def test_no_table_that_kaldi_checks_is_left_with_a_gap(tmp_path, name, line, kept):
    data_dir(tmp_path)
    (tmp_path / name).write_text(f"{line}\n")
    command("validate", ".", cwd=tmp_path)
    command("validate", ".", "--fix", cwd=tmp_path)
    assert ids(tmp_path / "text") == kept
    assert (tmp_path / name).exists() == (name != "reco2dur") and (tmp_path / ".backup" / name).exists()


def test_the_speaker_tables_that_kaldi_needs_are_written(tmp_path):
    data_dir(tmp_path)
    (tmp_path / "d").mkdir()
    (tmp_path / "d/wav.scp").write_text("u good.wav\n")
    command("validate", "d", "--fix", cwd=tmp_path)
    assert (tmp_path / "d/utt2spk").read_text() == (tmp_path / "d/spk2utt").read_text() == "u u\n"


def test_an_empty_segment_goes_and_a_table_of_other_ids_stays(tmp_path):
    data_dir(tmp_path)
    (tmp_path / "segments").write_text("b-1 rb 1 1\na-1 ra 0 1\n")
    (tmp_path / "utt2spk_old").write_text("x y\n")
    command("validate", ".", "--fix", cwd=tmp_path)
    assert ids(tmp_path / "text") == ["a-1"] and ids(tmp_path / "utt2spk_old") == ["x"]
