"""The turns of a simulated conversation, against figures of the AMI corpus that it is not given."""

from itertools import pairwise

import numpy as np
import pytest

from farfield.room.conversation import draw_conversation
from farfield.room.meeting import Meeting

WORDS = 0.3 * np.arange(2000)[:, None] + [0, 0.28]


def drawn(seed=0, **keys):
    meeting = Meeting(**{"turns": "conversation", "seconds": 600, "overlap": 0.13} | keys)
    return draw_conversation([WORDS] * meeting.talkers, meeting, np.random.default_rng(seed))


def speaking(turns):
    times = np.arange(0, 600, 0.01)
    return sum((turn.start <= times) & (times < turn.end) for turn in turns)


def test_it_has_amis_silence_short_turns_and_three_at_once():
    meetings = [drawn(seed).turns for seed in range(3)]
    at_once = np.concatenate([speaking(turns) for turns in meetings])
    lengths_s = np.array([turn.end - turn.start for turns in meetings for turn in turns])
    assert (at_once == 0).mean() == pytest.approx(0.165, abs=0.05)
    assert (at_once > 2).sum() / (at_once > 0).sum() == pytest.approx(0.013, abs=0.008)
    assert (lengths_s < 1).mean() == pytest.approx(0.41, abs=0.08) and lengths_s.max() > 25


@pytest.mark.parametrize("overlap", [0, 0.13, 0.4])
def test_it_overlaps_as_asked_and_each_talker_says_their_words_in_order(overlap):
    conversation = drawn(overlap=overlap, seconds=200)
    at_once = speaking(conversation.turns)
    assert (at_once > 1).sum() / (at_once > 0).sum() == pytest.approx(overlap, abs=0.02)
    for talker, words in enumerate(conversation.words):
        own = [turn for turn in conversation.turns if turn.talker == talker]
        assert all(one.end < other.start for one, other in pairwise(own))
        assert [word for turn in own for word in words[turn.utterance]] == list(range(words[-1].stop))
        assert [turn.end - turn.start for turn in own] == pytest.approx([0.3 * len(each) - 0.02 for each in words])


def test_a_quiet_talker_speaks_as_often_as_asked():
    assert [len(drawn(seed, quiet_turns=2).words[-1]) for seed in range(3)] == [2, 2, 2]
    meeting = Meeting(turns="conversation", seconds=600, overlap=0.13, quiet_turns=2)
    short_of_words = (draw_conversation([WORDS[:130]] * 4, meeting, np.random.default_rng(seed)) for seed in range(3))
    assert [len(each.words[-1]) for each in short_of_words] == [2, 2, 2]
