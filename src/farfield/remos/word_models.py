"""Whole-word models (section 3.1): Baum-Welch on one kind of features, then single-pass retraining on another."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from farfield.arrays import Floats
from farfield.features.frontend import FrontEnd
from farfield.hmm.acoustic import AcousticModel
from farfield.hmm.dictionary import Dictionary
from farfield.hmm.gmm import Gmms
from farfield.hmm.gmm_update import mean_and_variance
from farfield.hmm.transitions import Transitions, left_to_right
from farfield.hmm.tree import monophone_tree
from farfield.io.kaldi_model import Hmm, HmmState
from farfield.jit import kernel

STATES = 16
ITERATIONS = 10
_SILENCE: Hmm = (*left_to_right(2), HmmState(2, ((2, 0.6), (0, 0.2), (3, 0.2))))  # with the backward skip
_PAUSE = len(_SILENCE)


@dataclass(frozen=True, eq=False)
class Token:
    """One spoken word: the features that guide the training, and those that the model is for."""

    word: str
    guide: Floats
    features: Floats


def train_word_models(
    tokens: Callable[[], Iterable[Token]], words: Sequence[str], front_end: FrontEnd, variance_floor: float
) -> AcousticModel:
    """`tokens` starts a pass over the training words, each of which lies between two pauses."""
    dictionary = Dictionary.of({word: {(f"word{number}",): 1.0} for number, word in enumerate(words)})
    quiet = dictionary.non_speech
    topology = {
        phone: _SILENCE if phone in quiet else left_to_right(STATES)
        for group in dictionary.phone_groups
        for phone in group
    }
    tree = monophone_tree(dictionary, topology)
    transitions = Transitions.of_tree(topology, tree)
    size = int(transitions.pdf.max()) + 1
    # Each word's chain of states: a pause, the word, a pause.
    chains = {}
    for word in words:
        phones = (dictionary.silence, *dictionary.pronunciations[dictionary.words[word]][0], dictionary.silence)
        states = [
            (phone, index, tree.pdf((phone,), index)) for phone in phones for index in range(len(topology[phone]))
        ]
        starts = np.cumsum([0, *(len(topology[phone]) for phone in phones)])
        arcs = [
            (at, at - index + to, transitions.first_id[phone, index, pdf] + number)
            for at, (phone, index, pdf) in enumerate(states)
            for number, (to, _) in enumerate(topology[phone][index].arcs)
            if at - index + to < starts[-1]
        ]
        chains[word] = np.array([pdf for _, _, pdf in states]), np.array(arcs).T.copy()
    guide: Gmms | None = None
    for iteration in range(ITERATIONS + 2):
        last = iteration == ITERATIONS + 1
        moments, counts = np.zeros(1), np.zeros(len(transitions.log_probs))
        for token in tokens():
            pdfs, (sources, targets, ids) = chains[token.word]
            if len(token.guide) < len(pdfs):
                continue
            if guide is None:
                shares = np.eye(len(pdfs))[_even_states(len(token.guide))]
            else:
                scores = np.concatenate(list(guide.score_blocks(token.guide, pdfs))).astype(float)
                shares, used = forward_backward(scores, sources, targets, np.exp(transitions.log_probs[ids]))
                np.add.at(counts, ids, used)
                counts[ids[-1] + 1] += 1  # the way out of the last pause
            values = (token.features if last else token.guide).astype(float)
            own = np.zeros((size, 2 * values.shape[1] + 1))
            np.add.at(own, pdfs, shares.T @ np.column_stack([values, values**2, np.ones(len(values))]))
            moments = moments + own
        guide = _gaussians(moments, variance_floor if last else 0.01)
        transitions = transitions.reestimated(counts)
    assert guide is not None
    return AcousticModel(front_end, dictionary, tree, transitions, guide)


def _even_states(frames: int) -> np.ndarray:
    pause = min(2 * _PAUSE, (frames - STATES) // 2)
    edges = np.cumsum([0, pause, frames - 2 * pause, pause])
    return np.interp(np.arange(frames) + 0.5, edges, np.cumsum([0, _PAUSE, STATES, _PAUSE])).astype(int)


def _gaussians(moments: Floats, floor: float) -> Gmms:
    overall = moments.sum(axis=0)
    means, variances = mean_and_variance(moments + 1e-6 * overall / overall[-1] * (moments[:, -1:] < 1))
    floored = np.maximum(variances, floor * mean_and_variance(overall)[1])
    return Gmms(np.arange(len(means) + 1), np.ones(len(means)), means, floored)


@kernel
def forward_backward(
    scores: Floats, sources: np.ndarray, targets: np.ndarray, chances: Floats
) -> tuple[Floats, Floats]:
    """Each state's share of each frame and each arc's expected uses, over paths from the first state to the last."""
    frames, states = scores.shape
    logs = np.log(chances)
    behind, ahead = np.full((frames, states), -np.inf), np.full((frames, states), -np.inf)
    behind[0, 0], ahead[-1, -1] = scores[0, 0], 0.0
    for frame in range(1, frames):
        back = frames - frame
        for arc in range(len(sources)):
            at, to = sources[arc], targets[arc]
            behind[frame, to] = np.logaddexp(behind[frame, to], behind[frame - 1, at] + logs[arc] + scores[frame, to])
            ahead[back - 1, at] = np.logaddexp(ahead[back - 1, at], ahead[back, to] + logs[arc] + scores[back, to])
    total, used = behind[-1, -1], np.zeros(len(sources))
    for frame in range(1, frames):
        for arc in range(len(sources)):
            to = targets[arc]
            used[arc] += np.exp(
                behind[frame - 1, sources[arc]] + logs[arc] + scores[frame, to] + ahead[frame, to] - total
            )
    return np.exp(behind + ahead - total), used
