"""Growing the phonetic decision tree (Young, Odell and Woodland, 1994) with questions found in the data."""

import heapq
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from farfield.arrays import Bools, Floats, Ints
from farfield.hmm.dictionary import POSITIONS, Dictionary
from farfield.hmm.gmm_update import mean_and_variance
from farfield.io.kaldi_model import Hmm
from farfield.io.kaldi_tree import PDF_CLASS, Node, Question, TableNode, Tree

_MIN_LEAF_FRAMES = 50
_VARIANCE_FLOOR = 0.01  # of the variance of all frames

# The columns of `contexts`. The first three are also the keys that a triphone tree asks about.
_LEFT, _CENTRE, _RIGHT, _STATE = range(4)


def _by_phone(groups: Sequence[Sequence[int]], nodes: Sequence[Node], key: int) -> Node:
    """A balanced tree of questions about `key` that leads each group of phones to its entry of `nodes`."""
    if len(groups) == 1:
        return nodes[0]
    half = len(groups) // 2
    phones = frozenset(itertools.chain(*groups[:half]))
    return Question(
        key, phones, _by_phone(groups[:half], nodes[:half], key), _by_phone(groups[half:], nodes[half:], key)
    )


def monophone_tree(dictionary: Dictionary, topology: dict[int, Hmm]) -> Tree:
    """A tree with one pdf for each state of each phone, whatever its context and its place in the word."""
    pdfs = itertools.count()
    groups = dictionary.phone_groups
    tables = [TableNode(PDF_CLASS, tuple(next(pdfs) for _ in topology[group[0]])) for group in groups]
    return Tree(1, 0, _by_phone(groups, tables, 0))


def _log_likelihood(moments: Floats, floor: Floats) -> Floats:
    """The log likelihood of frames under the Gaussian fitted to them, up to a constant for each frame.

    `moments` is (..., 2 dims + 1), and `floor` (dims,) is the least variance.
    """
    _, variances = mean_and_variance(moments)
    log_determinant = np.log(np.maximum(variances, floor)).sum(-1)
    return np.asarray(-0.5 * moments[..., -1] * log_determinant)


def merge_order(moments: Floats, floor: Floats) -> list[list[int]]:
    """Agglomerative clustering of items with `moments` (items, states, 2 dims + 1), down to two clusters.

    Each step merges the pair that loses the least likelihood. The result is every cluster that was formed on the
    way, single items included.
    """
    members, sums = [[item] for item in range(len(moments))], moments.copy()
    clusters = list(members)
    while len(members) > 2:
        log_likelihoods = _log_likelihood(sums, floor).sum(-1)
        loss = log_likelihoods[:, None] + log_likelihoods - _log_likelihood(sums[:, None] + sums, floor).sum(-1)
        loss[np.tril_indices(len(members))] = np.inf
        first, second = np.unravel_index(np.argmin(loss), loss.shape)
        members[first] = members[first] + members.pop(second)
        sums[first] += sums[second]
        sums = np.delete(sums, second, axis=0)
        clusters.append(members[first])
    return clusters


def _questions(contexts: Ints, moments: Floats, dictionary: Dictionary, floor: Floats) -> Bools:
    """(questions, phones): sets of phones that sound alike at their start, at their end, or throughout."""
    groups = dictionary.phone_groups
    group_of = {phone: number for number, group in enumerate(groups) for phone in group}
    sums = np.zeros((len(groups), 3, moments.shape[1]))
    group_of_row = np.array([group_of[phone] for phone in contexts[:, _CENTRE]])
    state_of_row = np.minimum(contexts[:, _STATE], 2)  # the later states of silence count as its third
    np.add.at(sums, (group_of_row, state_of_row), moments)
    # Equal counts, or rare phones would be merged first whatever they sound like.
    sums /= np.maximum(sums[..., -1:], 1)
    sets = []
    for states in ([0], [2], [0, 1, 2]):
        for cluster in merge_order(sums[:, states], floor):
            sets.append([phone for number in cluster for phone in groups[number]])
    word_initial, word_final = ("_B", "_S"), ("_E", "_S")
    for marks in (*POSITIONS, word_initial, word_final):
        sets.append([number for name, number in dictionary.phones.items() if name.endswith(marks)])
    questions = np.zeros((len(sets), max(group_of) + 1), bool)
    for question, phones in zip(questions, sets, strict=True):
        question[phones] = True
    questions[:, 0] = questions[:, dictionary.silence]  # the edge of an utterance is like a pause
    return np.unique(questions, axis=0)


@dataclass
class _Branch:
    """A node of the growing tree, with the rows of `contexts` that reach it. A leaf has no `split`."""

    rows: Ints
    split: "_BranchSplit | None" = None


@dataclass
class _BranchSplit:
    """Asks whether the phone in the column `key` of a context is in the set numbered `question`."""

    key: int
    question: int
    yes: _Branch
    no: _Branch


def grow_tree(
    contexts: Ints, moments: Floats, dictionary: Dictionary, topology: dict[int, Hmm], leaves: int
) -> tuple[Tree, Floats]:
    """A triphone tree and the moments of its pdfs.

    Each row of `contexts` is a left phone, a phone, a right phone and a pdf class, with its row of moments.
    Every state of every phone is a root. The leaf that gains the most likelihood is split, until there are
    `leaves` or none has the frames. Silence and noise do not depend on their context.
    """
    _, global_variance = mean_and_variance(moments.sum(axis=0))
    floor = _VARIANCE_FLOOR * global_variance
    questions = _questions(contexts, moments, dictionary, floor)
    queue: list[tuple[float, int, int, int, _Branch]] = []
    arrival = itertools.count()  # breaks ties

    def queue_best_split(branch: _Branch) -> None:
        branch_moments = moments[branch.rows]
        total = branch_moments.sum(axis=0)
        # (keys, questions, 2 dims + 1): the moments of the frames that answer yes
        yes = np.stack([questions[:, contexts[branch.rows, key]] @ branch_moments for key in (_LEFT, _CENTRE, _RIGHT)])
        yes_frames = yes[..., -1]
        allowed = np.minimum(yes_frames, total[-1] - yes_frames) >= _MIN_LEAF_FRAMES
        if not allowed.any():
            return
        after_split = _log_likelihood(yes[allowed], floor) + _log_likelihood(total - yes[allowed], floor)
        key, question = np.argwhere(allowed)[np.argmax(after_split)].tolist()
        gain = float(after_split.max() - _log_likelihood(total, floor))
        heapq.heappush(queue, (-gain, next(arrival), key, question, branch))

    roots = []
    for group in dictionary.phone_groups:
        in_group = np.isin(contexts[:, _CENTRE], group)
        branches = []
        for state in topology[group[0]]:
            branches.append(_Branch(np.flatnonzero(in_group & (contexts[:, _STATE] == state.pdf_class))))
        roots.append(branches)
        if group[0] not in dictionary.non_speech:
            for branch in branches:
                queue_best_split(branch)
    for _ in range(leaves - sum(map(len, roots))):
        if not queue:
            break
        _, _, key, question, branch = heapq.heappop(queue)
        answers = questions[question, contexts[branch.rows, key]]
        branch.split = _BranchSplit(key, question, _Branch(branch.rows[answers]), _Branch(branch.rows[~answers]))
        queue_best_split(branch.split.yes)
        queue_best_split(branch.split.no)

    pdf_moments = []

    def to_node(branch: _Branch) -> Node:
        """The branch in Kaldi's form. Its leaves become the next pdfs."""
        split = branch.split
        if split is None:
            pdf_moments.append(moments[branch.rows].sum(axis=0))
            return len(pdf_moments) - 1
        phones = frozenset(np.flatnonzero(questions[split.question]).tolist())
        return Question(split.key, phones, to_node(split.yes), to_node(split.no))

    tables = [TableNode(PDF_CLASS, tuple(map(to_node, branches))) for branches in roots]
    return Tree(3, _CENTRE, _by_phone(dictionary.phone_groups, tables, _CENTRE)), np.array(pdf_moments)
