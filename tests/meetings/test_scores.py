"""The scores of meetings, against counts made by hand."""

import pytest

from tests.support import command

pytest.importorskip("meeteval", reason="the extra `meetings` is not installed")

REFERENCE = "m 1 anna 0 4 one two three\nm 1 ben 3 8 four five\nm 1 anna 20 22 six\n"


def score(folder, hypothesis, *flags):
    (folder / "ref.stm").write_text(REFERENCE)
    (folder / "hyp").write_text(hypothesis)
    return command("score", "ref.stm", "hyp", *flags, cwd=folder).stdout


def test_cpwer_takes_the_best_naming_and_counts_a_wrong_speaker_twice(tmp_path):
    renamed = REFERENCE.replace("anna", "s2").replace("ben", "s1")
    assert "%cpWER 0.00 [ 0 / 6," in score(tmp_path, renamed, "--metric", "cpwer")
    third = renamed.replace("s2 20", "s3 20")
    assert "[ 2 / 6, 1 ins, 1 del, 0 sub ]" in score(tmp_path, third, "--metric", "cpwer")
    assert "[ 6 / 6, 0 ins, 6 del" in score(tmp_path, "", "--metric", "cpwer")


def test_tcpwer_counts_a_right_word_at_the_wrong_time(tmp_path):
    late = REFERENCE.replace("20 22 six", "40 42 Six.")
    assert "%cpWER 0.00" in score(tmp_path, late, "--metric", "cpwer", "--normalise", "basic")
    assert "%tcpWER 33.33" in score(tmp_path, late, "--metric", "tcpwer", "--normalise", "basic")
    assert "%tcpWER 0.00" in score(tmp_path, late, "--metric", "tcpwer", "--normalise", "basic", "--collar", "30")


def test_der_counts_overlap_and_leaves_the_collar_out(tmp_path):
    def rttm(*turns):
        return "".join(f"SPEAKER m 1 {start} {end - start} <NA> <NA> {name} <NA> <NA>\n" for name, start, end in turns)

    found = rttm(("a", 0, 3), ("b", 3, 9), ("b", 20, 22))
    assert "[ 4.00 / 11.00 s, 1.00 missed, 1.00 false, 2.00 confused ]" in score(
        tmp_path, found, "--metric", "der", "--collar", "0"
    )
    nearly = rttm(("a", 0.2, 4.2), ("b", 2.8, 8), ("a", 20, 21.8))
    assert "%DER 0.00" in score(tmp_path, nearly, "--metric", "der")
    assert "%DER 100.00" in score(tmp_path, "", "--metric", "der")
