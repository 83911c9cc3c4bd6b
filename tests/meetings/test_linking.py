"""Linking appearances whose voices and bearings are planted."""

import numpy as np
import pytest

from farfield.analysis.signatures import Signatures
from farfield.meetings.appearances import Appearance
from farfield.meetings.linking import link


def appearance(spans, voice, windows, angle, crowding=0.2):
    """Strangers' embeddings have a cosine of 0.5, and two bearings the cosine of the angle between them."""
    embedding = np.sqrt(0.5) * (np.eye(8)[0] + np.eye(8)[voice])
    cross = np.array([[[np.cos(angle), np.sin(angle)]]], np.complex64)
    place = Signatures(cross, np.ones((1, 1), np.float32), np.zeros((1, 1), np.float32))
    return Appearance(np.array(spans, float), np.tile(embedding, (windows, 1)), place, place, crowding)


@pytest.mark.parametrize(
    ("span", "windows", "angle", "label"),
    [
        pytest.param((2, 6), 1, 0.8, 0, id="an echo near a talker"),
        pytest.param((2, 18), 1, -1.2, 0, id="one from elsewhere that goes on for long"),
        pytest.param((2, 6), 1, -1.2, 2, id="a short reply from elsewhere"),
        pytest.param((41, 43), 1, 0.8, 2, id="a neighbour with a turn of their own"),
        pytest.param((2, 6), 2, 0.8, 2, id="a neighbour who is heard alone for longer"),
    ],
)
def test_only_an_echo_is_given_to_a_talker(span, windows, angle, label):
    talkers = [appearance([(0, 20)], 1, 8, 0.0), appearance([(20, 40)], 2, 8, 2.0)]
    assert link([*talkers, appearance([span], 3, windows, angle)], [0, 0, 0], None).tolist() == [0, 1, label]


def test_a_talker_who_mostly_speaks_over_others_is_no_echo():
    talkers = [appearance([(0, 20)], 1, 8, 0.0), appearance([(20, 40)], 2, 8, 2.0)]
    assert link([*talkers, appearance([(14, 26)], 3, 1, 0.8, crowding=0.65)], [0, 0, 0], None).tolist() == [0, 1, 2]
