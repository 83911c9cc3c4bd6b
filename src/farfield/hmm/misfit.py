"""How badly a recognised path fits the sounds that were said.

A search over a closed vocabulary always finds some words, and gives them high posteriors if the graph offers
nothing better. What gives it away is that it has to pass through phones which the frames do not sound like.
"""

import numpy as np

from farfield.arrays import Bools, Floats, Ints
from farfield.hmm.acoustic import AcousticModel

_BETTER_PHONES = 4

MISFIT_SHARE = 0.09
"""Of the frames in words. On development speech, AN4's speaker-adaptive models have about 0.01 for their own words,
0.05 for the same in a noisy room, and 0.15 for other words. Unadapted models pass it in a noisy room too."""


def misfit_frames(model: AcousticModel, scores: Floats, pdfs: Ints) -> Bools:
    """The frames at which four phones or more are likelier than the path's.

    `scores` are the log likelihoods (frames, pdfs), and `pdfs` (frames,) is the path.
    """
    phone_of_state, _, pdf_of_state = np.asarray(model.transitions.triples).T
    groups = [np.unique(pdf_of_state[np.isin(phone_of_state, group)]) for group in model.dictionary.phone_groups]
    groups = [group for group in groups if len(group)]
    phone_scores = np.stack([scores[:, group].max(axis=1) for group in groups], axis=1)
    phone_of_pdf = np.zeros(scores.shape[1], int)
    for phone, group in enumerate(groups):
        phone_of_pdf[group] = phone
    path_scores = phone_scores[np.arange(len(pdfs)), phone_of_pdf[pdfs]]
    better_phones = (phone_scores > path_scores[:, None]).sum(axis=1)
    return np.asarray(better_phones >= _BETTER_PHONES)
