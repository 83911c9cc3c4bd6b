"""Whole-word models (section 3.1): Baum-Welch on one kind of features, then single-pass retraining on another."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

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


@dataclass(frozen=True, eq=False)
class _WordHmm:
    """A pause, a word and a pause in a row: each state's pdf, and each arc's two states and transition id."""

    pdfs: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    transition_ids: np.ndarray


def train_word_models(
    tokens: Callable[[], Iterable[Token]], words: Sequence[str], front_end: FrontEnd, variance_floor: float
) -> AcousticModel:
    """A left-to-right model of each word, with one Gaussian a state.

    `tokens` starts a pass over the training words, each of which lies between two pauses. The first pass divides
    the frames evenly, `ITERATIONS` of Baum-Welch on the guide features follow, and the last pass gathers the model's
    own features with the guide's posteriors. `variance_floor` is a share of their overall variance.
    """
    dictionary = Dictionary.of({word: {(f"word{number}",): 1.0} for number, word in enumerate(words)})
    non_speech = dictionary.non_speech
    topology = {
        phone: _SILENCE if phone in non_speech else left_to_right(STATES)
        for phone in chain.from_iterable(dictionary.phone_groups)
    }
    tree = monophone_tree(dictionary, topology)
    transitions = Transitions.of_tree(topology, tree)
    pdf_count = int(transitions.pdf.max()) + 1

    def word_hmm(word: str) -> _WordHmm:
        pronunciation = dictionary.pronunciations[dictionary.words[word]][0]
        phones = (dictionary.silence, *pronunciation, dictionary.silence)
        state_count = sum(len(topology[phone]) for phone in phones)
        pdfs: list[int] = []
        arcs = []
        for phone in phones:
            first_state = len(pdfs)
            for index, state in enumerate(topology[phone]):
                pdf = tree.pdf((phone,), index)
                pdfs.append(pdf)
                for number, (target, _) in enumerate(state.arcs):
                    if first_state + target < state_count:
                        transition_id = transitions.first_id[phone, index, pdf] + number
                        arcs.append((first_state + index, first_state + target, transition_id))
        sources, targets, transition_ids = np.array(arcs).T.copy()
        return _WordHmm(np.array(pdfs), sources, targets, transition_ids)

    hmms = {word: word_hmm(word) for word in words}
    gmms: Gmms | None = None
    for iteration in range(ITERATIONS + 2):
        is_retraining = iteration == ITERATIONS + 1
        moments = np.zeros(1)
        transition_counts = np.zeros(len(transitions.log_probs))
        for token in tokens():
            hmm = hmms[token.word]
            if len(token.guide) < len(hmm.pdfs):
                continue
            if gmms is None:
                posteriors = np.eye(len(hmm.pdfs))[_even_states(len(token.guide))]
            else:
                scores = np.concatenate(list(gmms.score_blocks(token.guide, hmm.pdfs))).astype(float)
                probabilities = np.exp(transitions.log_probs[hmm.transition_ids])
                posteriors, arc_counts = forward_backward(scores, hmm.sources, hmm.targets, probabilities)
                np.add.at(transition_counts, hmm.transition_ids, arc_counts)
                transition_counts[hmm.transition_ids[-1] + 1] += 1  # the way out of the last pause
            features = token.features if is_retraining else token.guide
            moments = moments + _moments(features.astype(float), posteriors, hmm.pdfs, pdf_count)
        gmms = _gaussians(moments, variance_floor if is_retraining else 0.01)
        transitions = transitions.reestimated(transition_counts)
    assert gmms is not None
    return AcousticModel(front_end, dictionary, tree, transitions, gmms)


def _even_states(frames: int) -> np.ndarray:
    """The flat start: a state (frames,) for each frame, with two frames for each state of a pause where they fit."""
    pause = min(2 * _PAUSE, (frames - STATES) // 2)
    frame_edges = np.cumsum([0, pause, frames - 2 * pause, pause])
    state_edges = np.cumsum([0, _PAUSE, STATES, _PAUSE])
    return np.interp(np.arange(frames) + 0.5, frame_edges, state_edges).astype(int)


def _moments(features: Floats, posteriors: Floats, pdfs: np.ndarray, pdf_count: int) -> Floats:
    """Each pdf's sums of x, x² and 1 (pdf_count, 2 * dims + 1), from state posteriors (frames, states)."""
    moments = np.zeros((pdf_count, 2 * features.shape[1] + 1))
    np.add.at(moments, pdfs, posteriors.T @ np.column_stack([features, features**2, np.ones(len(features))]))
    return moments


def _gaussians(moments: Floats, floor: float) -> Gmms:
    """One Gaussian for each row of `moments`. A pdf with no frames gets the overall mean and variance."""
    overall = moments.sum(axis=0)
    unseen = moments[:, -1:] < 1
    prior = np.where(unseen, 1e-6 * overall / overall[-1], 0.0)
    means, variances = mean_and_variance(moments + prior)
    _, overall_variance = mean_and_variance(overall)
    floored = np.maximum(variances, floor * overall_variance)
    return Gmms(np.arange(len(means) + 1), np.ones(len(means)), means, floored)


@kernel
def forward_backward(
    scores: Floats, sources: np.ndarray, targets: np.ndarray, probabilities: Floats
) -> tuple[Floats, Floats]:
    """State posteriors (frames, states) and expected arc counts (arcs,), over paths from the first state to the last.

    `scores` (frames, states) are log likelihoods. The other arguments are (arcs,).
    """
    frames, states = scores.shape
    log_probs = np.log(probabilities)
    alpha = np.full((frames, states), -np.inf)
    beta = np.full((frames, states), -np.inf)
    alpha[0, 0] = scores[0, 0]
    beta[-1, -1] = 0.0
    for frame in range(1, frames):
        back = frames - frame
        for arc in range(len(sources)):
            source, target = sources[arc], targets[arc]
            forward = alpha[frame - 1, source] + log_probs[arc] + scores[frame, target]
            alpha[frame, target] = np.logaddexp(alpha[frame, target], forward)
            backward = beta[back, target] + log_probs[arc] + scores[back, target]
            beta[back - 1, source] = np.logaddexp(beta[back - 1, source], backward)
    log_likelihood = alpha[-1, -1]
    arc_counts = np.zeros(len(sources))
    for frame in range(1, frames):
        for arc in range(len(sources)):
            source, target = sources[arc], targets[arc]
            through_arc = alpha[frame - 1, source] + log_probs[arc] + scores[frame, target] + beta[frame, target]
            arc_counts[arc] += np.exp(through_arc - log_likelihood)
    return np.exp(alpha + beta - log_likelihood), arc_counts
