"""One small table for each paper's kind of row. The whole recipes run in the slow tier."""

import contextlib

import pytest

from farfield.io.audio import read_audio
from farfield.io.datadir import read_data_dir
from farfield.tasks.words import PAUSE_S
from tests.support import farfield, rows, wers

RECIPE = """
conditions:
  areas: {seats: 1, talker: {areas: {columns: 2, rows: 1}}}
  room-b: {seats: 3}
tasks:
  other-words: {limit: 40}
  every-word: {takes: 2, limit: 20}
  long: {kind: joined, seconds: 8}
  long-words: {takes: 1}
  few: {utterances: 1, limit: 4}
models:
  tri1-words: {same_as: tri1, task: words, language_model: one-word}
  tri1-any: {same_as: tri1, language_model: any-word}
recipes:
  sampler:
    tables:
      enrolment:
        task: enrol
        conditions: pda-b
        systems: [das, "das+mllr8mv@utterances=1,7,15"]
        against: das
        across: setting
        paper: {das+mllr8mv: [3, 2, 1]}
      words:
        task: words
        conditions: areas
        models: tri1-words
        systems: [das+cmn, das+pdcmn-located]
        also: [{conditions: room-b, models: words-clean, systems: [mic1, remos]}]
      main:
        conditions: varying
        systems: [mic1, rem, rem-oracle]
      every-area:
        task: every-word
        conditions: areas@talker.areas.per=take
        models: tri1-any
        systems: das+pdcmn
      oracle:
        task: few
        conditions: pda-b
        systems: [das, limabeam-oracle@iterations=2]
      joined: {task: long, conditions: clean}
      long-words: {task: long-words, conditions: clean, models: tri1-any}
      elsewhere: {corpora: an4, conditions: clean}
      borrowed: {conditions: clean, models: read-phones}
    figures:
      tracks:
        title: Tracks
        draw: "farfield.recursive_em.figures:tracks"
        condition: varying
        model: tri1
        system: rem-oracle
      digit:
        title: Digit
        draw: "farfield.remos.figures:convolution"
        task: words
        condition: room-b
        model: words-clean
        system: remos
"""


@pytest.fixture(scope="module")
def results(demo, tmp_path_factory):
    config = tmp_path_factory.mktemp("sampler") / "sampler.yaml"
    config.write_text(RECIPE)
    farfield("run", "sampler", "--config", config, cwd=demo)
    return demo / "exp/demo/sampler/results.tsv"


def test_enrolment_speech_helps_is_never_scored_and_says_what_it_cannot_reach(demo, results):
    table = {row["setting"]: row for row in rows(results) if row["table"] == "enrolment"}
    assert list(table) == ["", "utterances=1", "utterances=7"] and table["utterances=7"]["paper"] == "2"
    assert float(table["utterances=7"]["wer"]) < float(table[""]["wer"])
    assert "utterances=15" in results.with_suffix(".md").read_text()
    enrolled = {
        line.split()[0] for line in (demo / "data/demo/splits/test-enrol_clean/enrolment").read_text().splitlines()
    }
    assert enrolled and not enrolled & {
        row["utterance"] for row in rows(results.with_name("utterances.tsv")) if row["row"] in ("1", "2", "3")
    }


def test_each_papers_method_beats_its_baseline(results):
    words, tracked = wers(results, "words"), wers(results)
    assert words["areas", "das+pdcmn-located"] < words["areas", "das+cmn"]
    assert words["room-b", "remos"] < words["room-b", "mic1"]
    assert max(tracked["varying", "rem"], tracked["varying", "rem-oracle"]) < tracked["varying", "mic1"]


def test_every_word_is_played_in_every_area(demo, results):
    lines = (demo / "data/demo/test-every-word_areas@talker.areas.per=take/utt2pos").read_text().splitlines()
    assert len(lines) == 40 and {line.rpartition("-")[2] for line in lines} == {"take1 1", "take2 2"}
    assert wers(results, "every-area").popitem()[1] < 70  # of some thirty words


def test_joined_utterances_are_long_and_keep_every_sample_and_word(demo, results):
    def contents(name):
        items = read_data_dir(demo / "data/demo" / name)
        audio = [read_audio(demo / item.recording.files[0]) for item in items]
        return [each.seconds for each in audio], [(item.speaker, word) for item in items for word in item.words]

    with contextlib.chdir(demo):
        (parts_s, parts), (joined_s, joined) = contents("test"), contents("test-long")
    assert joined == parts and min(joined_s) >= 8 and sum(joined_s) == pytest.approx(sum(parts_s))
    assert len(joined_s) > len({speaker for speaker, _ in parts}) and wers(results, "joined").popitem()[1] < 20


def test_only_long_words_are_cut_if_a_task_says_so(demo, results):
    def lengths_s(task):
        return [read_audio(path).seconds - 2 * PAUSE_S for path in (demo / f"data/demo/test-{task}/wav").iterdir()]

    assert min(lengths_s("words")) < 0.4 and min(lengths_s("long-words")) >= 0.499


def test_an_oracle_gets_its_words_and_tables_that_cannot_be_made_are_left_out(demo, results):
    decode = demo / "exp/demo/tri1/decode/test-few/pda-b/limabeam-oracle@iterations=2"
    assert len((decode / "text").read_text().splitlines()) == 4 and (decode / "parameters.ark").exists()
    assert not {"elsewhere", "borrowed"} & {row["table"] for row in rows(results)}


def test_figures_are_saved_and_embedded(results):
    for name in ("enrolment.pdf", "enrolment.png", "tracks/figure.pdf", "digit/figure.png"):
        assert (results.parent / "figures" / name).stat().st_size > 1000
    assert results.with_name("report.html").read_text().count('class="plot"') == 3
