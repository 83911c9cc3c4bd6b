import csv
import io
import json
import re

import pytest

from farfield.io import atomic
from farfield.scoring.per_utterance import Scored, write_scored
from tests.support import command

HOSTILE = "=<script>a&b_c%d|e"


def decode(folder, wrong, word="ONE", speakers=6):
    """Each speaker says four utterances of two words, and has one word wrong in the first `wrong` of them."""
    said = [word, "TWO"]
    scored = [
        Scored.of(f"s{s}-{n}", f"s{s}", said, [word, "TEN"] if n < wrong + s % 2 else said)
        for s in range(speakers)
        for n in range(4)
    ]
    write_scored(folder / "errors.tsv", scored)
    return scored


def compared(tmp_path, *arguments, status=0):
    return command("compare", *arguments, cwd=tmp_path, status=status)


def test_rows_of_two_trees_are_lined_up_and_tested(tmp_path):
    for work, wrong in (("a", 2), ("b", 0)):
        for system in ("das", "mic1"):
            decode(tmp_path / work / f"exp/c/tri1/decode/test/room/{system}", wrong if system == "das" else 3)
    found = {
        (row["dir"], row["system"]): row
        for row in json.loads(compared(tmp_path, "a/exp", "b/exp", "--format", "json").stdout)
    }
    assert (found["b/exp", "das"]["change"], found["b/exp", "mic1"]["change"], found["a/exp", "das"]["change"]) == (
        -25,
        0,
        None,
    )
    assert found["b/exp", "das"]["p_value"] < 0.05 < found["b/exp", "mic1"]["p_value"]
    table = compared(tmp_path, "a/exp", "b/exp", "--system", "das", "--pivot", "dir").stdout
    assert "mic1" not in table and re.search(r"31\.2 ±\S+ +6\.2 ±\S+ ▼", table)


@pytest.mark.parametrize(
    ("other", "why"), [({"speakers": 5}, "in only one of them"), ({"word": "UNO"}, "references of 24")]
)
def test_results_on_other_utterances_or_references_are_not_paired(tmp_path, other, why):
    decode(tmp_path / "a", 1)
    decode(tmp_path / "b", 1, **other)
    assert why in compared(tmp_path, "a", "b", status=2).stderr


def test_a_kaldi_decode_dir_is_paired_with_ours(tmp_path):
    scored, scoring = decode(tmp_path / "ours", 0), tmp_path / "tri1/decode/scoring_kaldi"
    (scoring / "penalty_0.0").mkdir(parents=True)
    (scoring / "test_filt.txt").write_text("".join(f"{each.key} {each.reference}\n" for each in scored))
    for weight, words in ((9, ""), (10, "ONE")):
        (scoring / f"penalty_0.0/{weight}.txt").write_text("".join(f"{each.key} {words}\n" for each in scored))
    theirs, ours = json.loads(compared(tmp_path, "tri1/decode", "ours", "--format", "json").stdout)
    assert (theirs["wer"], ours["change"]) == (50, -43.75)


def test_the_settings_that_differ_are_shown(demo):
    folder = "exp/demo/tri1/decode/test"
    assert (
        "snr_db: 21.0 -> 13.0" in compared(demo, f"{folder}/pda-a/das", f"{folder}/pda-b/das", "--format", "tsv").stdout
    )


def test_a_recipe_dir_gives_the_figures_of_its_table(demo):
    from tests.support import rows

    found = json.loads(compared(demo, "exp/demo/baseline", "--baseline", "mic1", "--format", "json").stdout)
    stored = rows(demo / "exp/demo/baseline/results.tsv")
    assert [(row["wer"], row["change"]) for row in found] == [
        (float(row["wer"]), float(row["change"]) if row["change"] else None) for row in stored
    ]


def test_names_and_words_stay_text_in_every_format(tmp_path):
    decode(tmp_path / "a", 2, HOSTILE)
    decode(tmp_path / HOSTILE, 1, HOSTILE)
    out = {
        form: compared(tmp_path, "a", HOSTILE, "--format", form).stdout
        for form in ("text", "md", "tsv", "json", "latex", "html")
    }
    assert HOSTILE in out["text"] and json.loads(out["json"])[1]["dir"] == HOSTILE
    assert r"=&lt;script&gt;a&amp;b\_c%d\|e" in out["md"] and HOSTILE not in out["md"]
    assert r"=\textless{}script\textgreater{}a\&b\_c\%d\textbar{}e" in out["latex"] and r"\toprule" in out["latex"]
    assert f"'{HOSTILE}" in out["tsv"] and not any(
        cell.startswith("=") for row in csv.reader(io.StringIO(out["tsv"]), delimiter="\t") for cell in row
    )
    assert "=&lt;script&gt;a&amp;b_c%d|e" in out["html"] and out["html"].count("<script>") == 1


def test_word_ids_are_spelt_by_the_table_that_kaldi_used_or_not_at_all(tmp_path):
    files = {
        "graph_a/words.txt": "AND 1\nBUT 2\n",
        "graph_b/words.txt": "NO 1\nYES 2\n",
        "decode/scoring/test_filt.txt": "a-1 YES NO\nb-1 NO\n",
        "decode/wer_10": "%WER 0.00 [ 0 / 3, 0 ins, 0 del, 0 sub ]\n",
        "decode/scoring/10.tra": "a-1 2 1\nb-1 1\n",
    }
    for name, text in files.items():
        atomic.write_bytes(tmp_path / "moved" / name, text.encode())
    assert re.search("graph_a.*graph_b", compared(tmp_path, "moved/decode", status=2).stderr)
    log = "# lattice-best-path --word-symbol-table=exp/tri/graph_b/words.txt"
    atomic.write_lines(tmp_path / "moved/decode/scoring/log/best_path.10.log", [log])
    assert json.loads(compared(tmp_path, "moved/decode", "--format", "json").stdout)[0]["wer"] == 0
    (tmp_path / "moved/graph_b/words.txt").write_text("NO 1\n")
    assert "has no word 2" in compared(tmp_path, "moved/decode", status=2).stderr


def test_holm_multiplies_the_least_p_value_by_the_number_of_comparisons(tmp_path):
    for name, speakers in (("a", 0), ("b", 3), ("c", 4)):
        lines = (f"s{number}-1 {'NO' if number < speakers else 'YES'}\n" for number in range(8))
        (tmp_path / name).write_text("".join(lines))

    def p_values(*flags):
        text = command("compare", "a", "b", "c", "--reference", "a", "--format", "json", *flags, cwd=tmp_path).stdout
        return [float(value) for value in re.findall(r'"p_value": "?([\d.]+)', text)]

    larger, least = p_values()
    assert p_values("--correction", "holm") == pytest.approx([max(larger, 2 * least), 2 * least], abs=1e-3)
