import gzip

import pytest

from farfield.errors import InputError
from farfield.features.options import read_feature_options
from farfield.io.arpa import read_arpa
from farfield.io.lexicon import Spelling, read_lexicon

ARPA = "made by a tool\n\\data\\\nngram 1=3\n\n\\1-grams:\n-99 <s> -0.5\n-0.3\tA\n-0.3 </s>\n\n\\end\\\n"


def test_lexicons_read_with_variants_comments_and_probabilities(tmp_path):
    (tmp_path / "lexicon.txt").write_text(";;; comment\nA  AH\nA(2) EY\nA  AH\n")
    (tmp_path / "lexiconp.txt").write_text("A 1 AH\nA 0.5 EY\n")
    assert read_lexicon(tmp_path / "lexicon.txt") == {"A": {("AH",): 1, ("EY",): 1}}
    assert read_lexicon(tmp_path / "lexiconp.txt") == {"A": {("AH",): 1, ("EY",): 0.5}}


def test_arpa_reads_zipped_and_after_prose(tmp_path):
    (tmp_path / "lm.gz").write_bytes(gzip.compress(ARPA.encode()))
    assert read_arpa(tmp_path / "lm.gz") == {("<s>",): (-99, -0.5), ("A",): (-0.3, 0), ("</s>",): (-0.3, 0)}


def test_a_bad_arpa_line_is_named(tmp_path):
    (tmp_path / "lm").write_text(ARPA.replace("-0.3\tA", "-0,3 A"))
    with pytest.raises(InputError, match="lm:7"):
        read_arpa(tmp_path / "lm")


def test_spelling_matches_case_and_normal_form_only_where_unambiguous():
    assert Spelling(["CAFÉ", "US", "us"]).match(["cafe\u0301", "Us"], "text:1") == ("CAFÉ", "Us")


def test_option_files_take_kaldis_spellings_and_name_unknown_options(tmp_path):
    (tmp_path / "mfcc.conf").write_text("# comment\n--num_ceps=9  # why\n--htk-compat\n")
    options = read_feature_options(tmp_path / "mfcc.conf")
    assert (options.num_ceps, options.htk_compat) == (9, True)
    (tmp_path / "mfcc.conf").write_text("\n--num-cep=9\n")
    with pytest.raises(InputError, match=r'mfcc.conf:2.*"num-ceps"'):
        read_feature_options(tmp_path / "mfcc.conf")
