import numpy as np
import pytest

from farfield.arrays import Audio
from farfield.corpora.demo import WORDS, say
from farfield.io.audio import write_audio
from farfield.io.lexicon import read_lexicon
from tests.support import command

SAID = ["SEVEN", "FOUR", "NINE"]


@pytest.fixture
def planted(tmp_path):
    """A data dir of three words with pauses between them, and the middle of each word's sound in the recording."""
    parts = [say([WORDS[word]], "m5", word).samples[0] for word in SAID]
    noise = 1e-3 * np.random.default_rng(0).normal(size=16000).astype(np.float32)
    write_audio(tmp_path / "talk.wav", Audio(np.concatenate([noise, *parts])[None], 16000))
    starts = np.cumsum([len(noise), *map(len, parts)])
    middles = [
        start + np.flatnonzero(abs(part) > 0.1 * part.max())[[0, -1]].mean()
        for start, part in zip(starts, parts, strict=False)
    ]
    for name, line in (("wav.scp", "talk talk.wav"), ("segments", "u talk 0.9 -1"), ("text", "u seven FOUR NINE")):
        (tmp_path / name).write_text(f"{line}\n")
    return tmp_path, np.array(middles) / 16000


def aligned(demo, folder, *flags, status=0):
    result = command("align", "--model", demo / "exp/demo/tri1", *flags, folder, cwd=folder, status=status)
    return [line.split() for line in result.stdout.splitlines()], result.stderr


def test_words_are_aligned_where_they_were_planted(demo, planted):
    folder, middles = planted
    rows, _ = aligned(demo, folder)
    assert [(row[0], row[4]) for row in rows] == [("talk", "seven"), ("talk", "FOUR"), ("talk", "NINE")]
    np.testing.assert_allclose([float(row[2]) + float(row[3]) / 2 for row in rows], middles, atol=0.08)


def test_phones_are_the_lexicons_and_follow_each_other(demo, planted):
    rows, _ = aligned(demo, planted[0], "--phones")
    lexicon = read_lexicon(demo / "data/demo/lang/lexicon.txt")
    assert [row[4] for row in rows if row[4] != "SIL"] == [
        phone for word in SAID for phone in next(iter(lexicon[word]))
    ]
    starts, lengths = np.array([row[2:4] for row in rows], float).T
    assert starts[0] == 0.9 and (starts[1:] >= starts[:-1] + lengths[:-1] - 0.011).all()


def test_an_unknown_word_keeps_its_place_and_spelling(demo, planted):
    (planted[0] / "text").write_text("u SEVEN Zürich nine.\n")
    rows, said = aligned(demo, planted[0])
    assert [row[4] for row in rows] == ["SEVEN", "Zürich", "nine."] and "text:1" in said and "noise: Zürich." in said


def test_a_transcript_that_does_not_fit_is_named_and_the_rest_is_done(demo, planted):
    folder, _ = planted
    (folder / "segments").write_text("u talk 0.9 -1\nv talk 1.2 1.3\n")
    (folder / "text").write_text("u SEVEN FOUR NINE\nv SEVEN SEVEN SEVEN\n")
    rows, said = aligned(demo, folder, status=2)
    assert len(rows) == 3 and "text:2: v is silent, or too short" in said
