import gzip
import os
import pickle
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from farfield.errors import InputError
from farfield.io import text
from farfield.io.archive import _import_kaldi_io, read_ark, read_matrix, write_ark
from farfield.io.tsv import Number, read_tsv, write_tsv
from tests.support import read_scp

SAME = {
    **dict.fromkeys(["double.ark", "text.ark", "text.scp", "float.scp", "float.ark.gz"], "float.ark"),
    **{f"{name}.ark": f"{name}.decoded.ark" for name in ("cm", "cm2", "cm3", "cm-auto-mixed")},
    **{f"{name}.scp": f"{name}.expected.ark" for name in ("ranges", "ranges-cm")},
}


def entries(name):
    return dict((read_scp if name.endswith(".scp") else read_ark)(Path("formats", name)))


@pytest.mark.parametrize("name", SAME)
def test_every_form_of_kaldis_reads_right(golden, name):
    found, expected = entries(name), entries(SAME[name])
    assert list(found) == list(expected)
    for key in expected:
        np.testing.assert_allclose(found[key], expected[key], rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("name", ["empty.ark", "empty-middle.ark", "empty-cm.ark", "empty.txt.ark"])
def test_empty_matrices_keep_their_place(golden, name):
    assert (0, 0) in [matrix.shape for matrix in entries(name).values()]


def test_single_matrices_and_alignments_read_right(golden):
    np.testing.assert_allclose(read_matrix(Path("formats/text.mat")), read_matrix(Path("formats/float.mat")), rtol=1e-5)
    expected = {key: list(map(int, row)) for key, row in text.read_transcripts(Path("ali/ali.in.txt")).items()}
    for read, name in ((read_ark, "ali.ark"), (read_ark, "ali.txt.ark"), (read_ark, "ali.1.gz"), (read_scp, "ali.scp")):
        assert {key: row.tolist() for key, row in read(Path("ali", name), integers=True)} == expected


def test_a_range_past_the_end_is_refused(golden):
    with pytest.raises(InputError, match=r"ranges-bad.scp:1: the range"):
        entries("ranges-bad.scp")


def test_kaldiio_reads_what_we_write_with_any_ids(tmp_path):
    import kaldiio

    written = {key: np.full((2, 3), number, np.float32) for number, key in enumerate(["007", "josé", "話者"])}
    write_ark(tmp_path / "a.ark", written.items(), scp=tmp_path / "a.scp")
    for found in (dict(kaldiio.load_ark(str(tmp_path / "a.ark"))), dict(read_scp(tmp_path / "a.scp"))):
        assert list(found) == list(written) and all((found[key] == written[key]).all() for key in written)


@pytest.mark.parametrize(
    ("reader", "values"),
    [
        ("read_mat_ark", np.arange(6, dtype=np.float32).reshape(2, 3).T),
        ("read_mat_ark", np.arange(6, dtype=np.float64).reshape(2, 3) / 7),
        ("read_vec_flt_ark", np.array([0.5, -1], np.float32)),
        ("read_vec_int_ark", np.array([3, 1, 2], np.int64)),
    ],
)
@pytest.mark.parametrize("name", ["a.ark", "a.ark.gz"])
def test_kaldi_io_reads_what_we_write(tmp_path, name, reader, values):
    write_ark(tmp_path / name, [("first", values), ("second", 2 * values)])
    read_back = dict(getattr(_import_kaldi_io(), reader)(str(tmp_path / name)))
    assert list(read_back) == ["first", "second"]
    np.testing.assert_array_equal(read_back["first"], values)
    np.testing.assert_array_equal(read_back["second"], 2 * values)


def test_writing_prints_no_banner_and_leaves_the_environment_alone():
    script = (
        "import os, numpy; from farfield.io.archive import write_ark; before = dict(os.environ); "
        "write_ark(None, [('josé', numpy.zeros((0, 3), numpy.float32))]); assert dict(os.environ) == before"
    )
    environment = {name: value for name, value in os.environ.items() if name != "KALDI_ROOT"}
    process = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, check=True)
    assert process.stderr == b""
    assert process.stdout == "josé ".encode() + b"\0BFM " + struct.pack("<bibi", 4, 0, 4, 0)


def test_a_pickle_is_never_loaded(tmp_path):
    class Touch:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    (tmp_path / "a.ark").write_bytes(b"key PKL" + pickle.dumps(Touch()))
    with pytest.raises(InputError, match="not a Kaldi matrix"):
        list(read_ark(tmp_path / "a.ark"))
    assert not (tmp_path / "ran").exists()


def test_a_command_in_an_index_runs_only_when_allowed(tmp_path):
    (tmp_path / "a.scp").write_text(f"key touch {tmp_path}/ran; echo '[ 1 2 ]' |\n")
    with pytest.raises(InputError, match=r"(?s)a.scp:1.*touch.*--allow-pipes"):
        list(read_scp(tmp_path / "a.scp"))
    assert not (tmp_path / "ran").exists()
    assert dict(read_scp(tmp_path / "a.scp", allow_pipes=True))["key"].tolist() == [[1, 2]]


def test_a_header_cannot_ask_for_more_than_the_file_has(tmp_path):
    (tmp_path / "a.ark").write_bytes(b"key \0BFM " + struct.pack("<bibi", 4, 2**31 - 1, 4, 2**31 - 1))
    with pytest.raises(InputError, match="cut off or damaged"):
        list(read_ark(tmp_path / "a.ark"))


def test_a_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_UNZIPPED_BYTES", 1000)
    (tmp_path / "a.gz").write_bytes(gzip.compress(b" " * 1001))
    with pytest.raises(InputError, match="unpacks to more"):
        text.read_bytes(tmp_path / "a.gz")


@given(st.text(st.sampled_from("=+-@'\" a1|<"), min_size=1))
def test_text_in_a_tsv_is_no_formula_and_reads_back(tmp_path_factory, value):
    path = tmp_path_factory.getbasetemp() / "cells.tsv"
    write_tsv(path, ["key", "text", "number"], [["k", value, Number("-1.5")]])
    _, cell, number = path.read_text().splitlines()[1].split("\t")
    assert not cell.lstrip().startswith(("=", "+", "-", "@", '"')) and number == "-1.5"
    assert next(read_tsv(path, ["text"]))[1]["text"] == value
