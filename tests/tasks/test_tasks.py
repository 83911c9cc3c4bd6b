import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from farfield.arrays import Audio
from farfield.io.datadir import Item, Recording
from farfield.tasks.enrolment import split_speaker, taking_turns
from farfield.tasks.speakers import fold_sets
from farfield.tasks.task import Task
from farfield.tasks.words import PAUSE_S, cut_word
from tests.support import bursts


def items(speakers, each):
    words = [("ONE", "TWO"), ("A", "B")]
    return [Item(f"{s}-{n}", str(s), Recording("", ""), words[n % 2]) for s in range(speakers) for n in range(each)]


@given(st.integers(6, 30), st.integers(2, 5))
def test_folds_test_every_speaker_once_and_keep_their_sets_apart(speakers, folds):
    everyone, tested = items(speakers, 2), []
    for fold in range(1, folds + 1):
        sets = {name: {item.speaker for item in own} for name, own in fold_sets(everyone, folds, fold).items()}
        assert all(sets.values()) and sum(map(len, sets.values())) == len(set.union(*sets.values())) == speakers
        tested += sets["test"]
    assert sorted(tested) == sorted(map(str, range(speakers)))


@given(st.integers(1, 30), st.integers(1, 25))
def test_enrolment_is_never_scored_and_leaves_something_to_score(count, wanted):
    enrolment, scored = split_speaker(items(1, count), Task(utterances=wanted), (), lambda _: 2.0)
    assert scored and len(enrolment) <= wanted and not set(enrolment) & set(scored) and len(enrolment + scored) == count


def test_both_topics_score_the_same_utterances():
    on, off = (split_speaker(items(1, 12), Task(kind), {"ONE", "TWO"}, len) for kind in ("on-topic", "off-topic"))
    assert on[1] == off[1] and len(on[0]) == len(off[0]) == 3
    assert {item.words for item in on[0] + on[1]} == {("ONE", "TWO")} and {item.words for item in off[0]} == {
        ("A", "B")
    }


def test_cut_words_have_one_power_and_no_digital_silence():
    samples = bursts() + 1e-3 * np.random.default_rng(0).standard_normal(32000, np.float32)
    quiet, loud = (cut_word(Audio(gain * samples[None], 16000), 6000, 16000).samples[0] for gain in (0.1, 3))
    np.testing.assert_allclose(quiet, loud, atol=1e-6)
    assert 0 < quiet[: round(PAUSE_S * 16000)].std() < 0.05 * quiet.std()


def test_strings_of_the_vocabulary_are_scored_and_the_rest_enrols():
    enrolment, scored = split_speaker(items(1, 8), Task("strings", utterances=3), {"ONE", "TWO"}, lambda item: 1.0)
    assert [item.words for item in scored] == [("ONE", "TWO")] * 4
    assert [item.words for item in enrolment] == [("A", "B")] * 3


def test_spare_utterances_enrol_and_a_limit_takes_from_all_speakers_alike():
    own, spare = items(1, 9)[:2], items(1, 9)[2:]
    enrolment, scored = split_speaker(own, Task(seconds=2.5, spare=True), (), lambda item: 1.0, spare)
    assert len(enrolment) == 3 and set(enrolment) < set(spare) and set(scored) == set(own)
    assert [item.key for item in taking_turns([own, [], items(2, 3)[3:]], 3)] == ["0-0", "1-0", "0-1"]
