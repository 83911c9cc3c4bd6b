import gzip
import re
import subprocess

import numpy as np
import pytest

from farfield.arrays import Audio
from farfield.errors import InputError
from farfield.features.options import KINDS, read_feature_options
from farfield.hmm.grammar import read_grammar
from farfield.io.archive import read_ark
from farfield.io.audio import write_audio
from farfield.io.lexicon import Spelling, read_lexicon, read_symbols
from farfield.lm.arpa import read_arpa
from farfield.lm.editing import respelled
from farfield.lm.model import NgramModel
from farfield.stages.data import prepare
from tests.support import command, ngram_entries

ARPA = "made by a tool\n\\data\\\nngram 1=3\n\n\\1-grams:\n-99 <s> -0.5\n-0.3\tA\n-0.3 </s>\n\n\\end\\\n"


def test_lexicons_read_with_variants_comments_and_probabilities(tmp_path):
    (tmp_path / "lexicon.txt").write_text(";;; comment\nA  AH\nA(2) EY\nA  AH\n")
    (tmp_path / "lexiconp.txt").write_text("A 1 AH\nA 0.5 EY\n")
    assert read_lexicon(tmp_path / "lexicon.txt") == {"A": {("AH",): 1, ("EY",): 1}}
    assert read_lexicon(tmp_path / "lexiconp.txt") == {"A": {("AH",): 1, ("EY",): 0.5}}


def test_arpa_reads_zipped_and_after_prose(tmp_path):
    (tmp_path / "lm.gz").write_bytes(gzip.compress(ARPA.encode()))
    assert ngram_entries(read_arpa(tmp_path / "lm.gz")) == {
        ("<s>",): (-99, 0),
        ("A",): (-0.3, 0),
        ("</s>",): (-0.3, 0),
    }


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


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A\t0.9\t0.1\t1.5\t0.9\tEY\nA\tAH\nA\t0.5\tAA\n", {("EY",): 0.9, ("AH",): 1, ("AA",): 0.5}),
        (
            "A\t1\t0\t1\t1\tEY\nA\t0.5\t0.1\t1.5\t1\tAH\nA 1 AA\nA AE\n",
            {("EY",): 1, ("AH",): 0.5, ("AA",): 1, ("AE",): 1},
        ),
        ("A 0.5 3 l\nA 1.0 2 9 6\n", {("3", "l"): 0.5, ("2", "9", "6"): 1}),
        ("A 1 l\nA 2 l\n", {("1", "l"): 1, ("2", "l"): 1}),
        ("A 0.9 EY\nA(2) 0.1 EY\n", {("EY",): 0.9}),
    ],
)
def test_figures_are_told_from_phones(tmp_path, text, expected):
    (tmp_path / "lexicon.txt").write_text(text)
    assert read_lexicon(tmp_path / "lexicon.txt") == {"A": expected}


@pytest.mark.parametrize("line", ["B 0,5 B IY", "NEW\u00a0YORK N UW", "B 0.5"])
def test_a_lexicon_line_that_would_be_misread_is_named(tmp_path, line):
    (tmp_path / "lexicon.txt").write_text(f"A AH\n{line}\n")
    with pytest.raises(InputError, match=r"lexicon.txt:2"):
        read_lexicon(tmp_path / "lexicon.txt")


def test_a_word_in_two_normal_forms_keeps_both_pronunciations(tmp_path):
    (tmp_path / "lexicon.txt").write_text("é EY\ne\u0301 EH\nÉ IY\n")
    lexicon = read_lexicon(tmp_path / "lexicon.txt")
    assert lexicon == {"é": {("EY",): 1, ("EH",): 1}, "É": {("IY",): 1}}
    assert Spelling(lexicon).match(["e\u0301"], "text:1") == ("é",)


@pytest.mark.parametrize("word", ["A\u00a0!", "A\u00a0", "\u3000"])
def test_only_spaces_and_tabs_end_a_word_of_an_arpa_file_or_symbol_table(tmp_path, word):
    (tmp_path / "lm").write_text(ARPA.replace("-0.3 </s>", f"-0.3 </s>\n-6\t{word}"))
    ngrams = ngram_entries(read_arpa(tmp_path / "lm"))
    assert (ngrams["A",], ngrams[word,]) == ((-0.3, 0), (-6, 0))
    (tmp_path / "words.txt").write_text(f"A 1\n{word} 2\n")
    assert read_symbols(tmp_path / "words.txt") == {"A": 1, word: 2}


def test_words_that_become_one_add_their_probabilities():
    linear = {"a": (0.1, 0.5), "A": (0.3, 1), "B": (0.6, 0.5), "B a": (0.55, 1), "a B": (0.8, 1)}
    ngrams = {tuple(words.split()): tuple(np.log10(values)) for words, values in linear.items()}
    entries = ngram_entries(respelled(NgramModel.of(ngrams), {"a": "A"}))
    merged = {" ".join(words): 10 ** np.array(values) for words, values in entries.items()}
    assert merged.keys() == {"A", "B", "B A", "A B"}
    assert merged["A"][0] == pytest.approx(0.4, 1e-5)
    assert merged["B A"][0] == pytest.approx(0.55 + 0.5 * 0.3, 1e-5)
    assert merged["A B"][0] == pytest.approx(0.25 * 0.8 + 0.75 * 0.6, 1e-5)
    assert merged["A B"][0] + merged["A"][1] * merged["A"][0] == pytest.approx(1, 1e-5)


def test_a_text_fst_is_read_as_fstprint_writes_kaldis_grammars(tmp_path):
    (tmp_path / "G.txt").write_text("0\t1\tA\tA\t0.5\n0\t2\tA\tA\tInfinity\n1 0 #0 <eps> 2\n1 0 #0\n0\tInfinity\n1\n")
    grammar = read_grammar(tmp_path / "G.txt", {"<eps>": 0, "A": 1, "B": 2})
    assert (grammar.input.tolist(), grammar.cost.tolist()) == ([1, 0, 0], [0.5, 2, 0])
    assert grammar.final.tolist() == [np.inf, 0]
    (tmp_path / "G.txt").write_text("0 1 A B\n1\n")
    with pytest.raises(InputError, match=r"G.txt:1.*SAME WORD"):
        read_grammar(tmp_path / "G.txt", {"A": 1, "B": 2})


@pytest.mark.parametrize("kind", ["mfcc", "fbank", "plp"])
def test_every_option_of_kaldis_program_is_accepted_at_its_default(tmp_path, kaldi, kind):
    usage = subprocess.run([kaldi / f"compute-{kind}-feats", "--help"], capture_output=True, text=True).stderr
    defaults = re.findall(r"^  (--\S+) .*default = (.*)\)$", usage, re.MULTILINE)
    assert len(defaults) > 30
    (tmp_path / f"{kind}.conf").write_text("".join(f"{name}={value}\n" for name, value in defaults))
    assert read_feature_options(tmp_path / f"{kind}.conf") == KINDS[kind]()


@pytest.mark.parametrize("option", ["--vtln-warp=0.9", "--subtract-mean", "--channel=1"])
def test_a_model_refuses_an_option_that_it_would_not_follow(tmp_path, option):
    (tmp_path / "mfcc.conf").write_text(f"\n{option}\n")
    with pytest.raises(InputError, match=r"mfcc.conf:2.*farfield"):
        read_feature_options(tmp_path / "mfcc.conf")


def test_features_follows_channel_mean_and_duration_as_kaldi_does(tmp_path, kaldi):
    for key, length in (("long", 8000), ("short", 800)):
        write_audio(tmp_path / f"{key}.wav", Audio(np.random.default_rng(0).normal(0, 0.1, (2, length)), 16000))
    (tmp_path / "wav.scp").write_text("long long.wav\nshort short.wav\n")
    (tmp_path / "mfcc.conf").write_text("--dither=0\n--channel=1\n--subtract-mean\n--min-duration=0.1\n")
    program = [kaldi / "compute-mfcc-feats", "--config=mfcc.conf", "scp:wav.scp", "ark:theirs"]
    subprocess.run(program, cwd=tmp_path, check=True, capture_output=True)
    command("features", "--config", "mfcc.conf", "wav.scp", "ark:ours", cwd=tmp_path)
    ours, theirs = (dict(read_ark(tmp_path / name)) for name in ("ours", "theirs"))
    assert ours.keys() == theirs.keys() == {"long"}
    np.testing.assert_allclose(ours["long"], theirs["long"], atol=0.01)


def prepared(folder, transcripts, arpa=None):
    """The lang dir of a corpus without a lexicon, with one utterance in each set."""
    write_audio(folder / "a.wav", Audio(np.zeros((1, 1600)), 16000))
    for part, words in transcripts.items():
        (folder / part).mkdir()
        (folder / part / "wav.scp").write_text(f"{part} {folder}/a.wav\n")
        (folder / part / "text").write_text(f"{part} {words}\n")
    if arpa:
        (folder / "lm.arpa").write_text(arpa)
    prepare(folder / "out", "own", str(folder), download=False)
    return folder / "out/lang"


def test_without_a_lexicon_test_words_that_training_lacks_are_listed(tmp_path, caplog):
    prepared(tmp_path, {"train": "A B", "dev": "A", "test": "a C D D"})
    assert re.search(r"test/text:1: 3 word\(s\) of the test set .* errors: D, C\.", caplog.text)


def test_without_a_training_set_no_word_is_called_unknown(tmp_path, caplog):
    prepared(tmp_path, {"test": "A"})
    assert "errors" not in caplog.text


def test_without_a_lexicon_the_language_model_takes_the_spelling_of_the_transcripts(tmp_path):
    arpa = ARPA.replace("-0.3\tA", "-1 A\n-1 a\n-6 a\u00a0b")
    lang = prepared(tmp_path, {"train": "a", "dev": "a", "test": "a"}, arpa)
    assert list(read_lexicon(lang / "lexicon.txt")) == ["a"]
    assert 10 ** ngram_entries(read_arpa(lang / "lm.arpa"))["a",][0] == pytest.approx(0.2, 1e-5)
