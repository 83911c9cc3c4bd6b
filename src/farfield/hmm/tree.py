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
_VARIANCE_FLOOR = 0.01


def _by_phone(groups: Sequence[Sequence[int]], nodes: Sequence[Node], key: int) -> Node:
    if len(groups) == 1:
        return nodes[0]
    half = len(groups) // 2
    phones = frozenset(itertools.chain(*groups[:half]))
    return Question(
        key, phones, _by_phone(groups[:half], nodes[:half], key), _by_phone(groups[half:], nodes[half:], key)
    )


def monophone_tree(dictionary: Dictionary, topology: dict[int, Hmm]) -> Tree:
    pdfs = itertools.count()
    groups = dictionary.phone_groups
    tables = [TableNode(PDF_CLASS, tuple(next(pdfs) for _ in topology[group[0]])) for group in groups]
    return Tree(1, 0, _by_phone(groups, tables, 0))


def _log_likelihood(moments: Floats, floor: Floats) -> Floats:
    """Of frames under their own Gaussian, up to a constant for each frame."""
    return np.asarray(-0.5 * moments[..., -1] * np.log(np.maximum(mean_and_variance(moments)[1], floor)).sum(-1))


def merge_order(moments: Floats, floor: Floats) -> list[list[int]]:
    """The clusters that form when the two closest of (items, states, moments) are merged again and again."""
    members, sums = [[item] for item in range(len(moments))], moments.copy()
    found = list(members)
    while len(members) > 2:
        alone = _log_likelihood(sums, floor).sum(-1)
        loss = alone[:, None] + alone - _log_likelihood(sums[:, None] + sums, floor).sum(-1)
        loss[np.tril_indices(len(members))] = np.inf
        first, second = np.unravel_index(np.argmin(loss), loss.shape)
        members[first] = members[first] + members.pop(second)
        sums[first] += sums[second]
        sums = np.delete(sums, second, axis=0)
        found.append(members[first])
    return found


def _questions(contexts: Ints, moments: Floats, dictionary: Dictionary, floor: Floats) -> Bools:
    """(questions, phones): sets of phones that sound alike at their start, at their end, or throughout."""
    groups = dictionary.phone_groups
    group_of = {phone: number for number, group in enumerate(groups) for phone in group}
    sums = np.zeros((len(groups), 3, moments.shape[1]))
    np.add.at(sums, (np.array([group_of[phone] for phone in contexts[:, 1]]), np.minimum(contexts[:, 3], 2)), moments)
    # Equal counts, or rare phones would be merged first whatever they sound like.
    sums /= np.maximum(sums[..., -1:], 1)
    clusters = [cluster for states in ([0], [2], [0, 1, 2]) for cluster in merge_order(sums[:, states], floor)]
    sets = [[phone for number in cluster for phone in groups[number]] for cluster in clusters]
    for marks in (*((mark,) for mark in POSITIONS), ("_B", "_S"), ("_E", "_S")):
        sets.append([number for name, number in dictionary.phones.items() if name.endswith(marks)])
    questions = np.zeros((len(sets), max(group_of) + 1), bool)
    for question, phones in zip(questions, sets, strict=True):
        question[phones] = True
    questions[:, 0] = questions[:, dictionary.silence]  # the edge of an utterance is like a pause
    return np.unique(questions, axis=0)


@dataclass
class _Branch:
    rows: Ints
    split: "tuple[int, int, _Branch, _Branch] | None" = None  # the key, the question, yes and no


def grow_tree(
    contexts: Ints, moments: Floats, dictionary: Dictionary, topology: dict[int, Hmm], leaves: int
) -> tuple[Tree, Floats]:
    """A triphone tree and the moments of its pdfs.

    Each row of `contexts` is a left phone, a phone, a right phone and a pdf class, with its row of moments.
    Silence and noise do not depend on their context.
    """
    floor = _VARIANCE_FLOOR * mean_and_variance(moments.sum(axis=0))[1]
    questions = _questions(contexts, moments, dictionary, floor)
    queue: list[tuple[float, int, int, int, _Branch]] = []
    arrival = itertools.count()

    def offer(branch: _Branch) -> None:
        own = moments[branch.rows]
        whole = own.sum(axis=0)
        yes = np.stack([questions[:, contexts[branch.rows, key]] @ own for key in range(3)])
        allowed = np.minimum(yes[..., -1], whole[-1] - yes[..., -1]) >= _MIN_LEAF_FRAMES
        if allowed.any():
            gains = _log_likelihood(yes[allowed], floor) + _log_likelihood(whole - yes[allowed], floor)
            key, question = np.argwhere(allowed)[np.argmax(gains)].tolist()
            heapq.heappush(
                queue, (float(_log_likelihood(whole, floor) - gains.max()), next(arrival), key, question, branch)
            )

    roots = []
    for group in dictionary.phone_groups:
        own = np.isin(contexts[:, 1], group)
        roots.append(
            [_Branch(np.flatnonzero(own & (contexts[:, 3] == state.pdf_class))) for state in topology[group[0]]]
        )
        if group[0] not in dictionary.non_speech:
            for branch in roots[-1]:
                offer(branch)
    for _ in range(leaves - sum(map(len, roots))):
        if not queue:
            break
        _, _, key, question, branch = heapq.heappop(queue)
        answers = questions[question, contexts[branch.rows, key]]
        branch.split = key, question, _Branch(branch.rows[answers]), _Branch(branch.rows[~answers])
        offer(branch.split[2])
        offer(branch.split[3])

    pdf_moments = []

    def finished(branch: _Branch) -> Node:
        if branch.split is None:
            pdf_moments.append(moments[branch.rows].sum(axis=0))
            return len(pdf_moments) - 1
        key, question, yes, no = branch.split
        return Question(key, frozenset(np.flatnonzero(questions[question]).tolist()), finished(yes), finished(no))

    tables = [TableNode(PDF_CLASS, tuple(map(finished, states))) for states in roots]
    return Tree(3, 1, _by_phone(dictionary.phone_groups, tables, 1)), np.array(pdf_moments)
