"""New language models from others: pruned, interpolated or respelled."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from farfield.arrays import Floats, Ints, ragged_indices
from farfield.lm.model import NEVER, NgramModel, NgramTable

_LEAST_MASS = 1e-6  # of what is left to back off with, which rounding can take below 0


def pruned(model: NgramModel, most_ngrams: int) -> NgramModel:
    """All unigrams, and of the longer n-grams those whose loss would change the model most (Stolcke, 1998).

    Without the n-gram hw, P(w|h) becomes bow'(h) P(w|h'), where h' is the shorter history and bow' the new back-off
    weight. The words that backed off already change by bow'/bow. The loss is the relative entropy of both changes.
    """
    if len(model) - len(model.words) <= most_ngrams:
        return model
    joint = model.joint_log_probs()
    losses = np.full(len(model.keys), np.inf)
    for level in model.levels[1:]:
        parents, listed, backed_off = _against_backing_off(model, level)
        left, left_below = (_left_over(model, parents, each)[parents] for each in (listed, backed_off))
        new_weights = (left + listed) / (left_below + backed_off)
        own_change = listed * np.log(new_weights * backed_off / listed)
        others_change = left * np.log(new_weights * left_below / left)
        losses[level] = -(10 ** joint[parents]) * (own_change + others_change)
    for level in reversed(model.levels[2:]):  # an n-gram stays as long as a longer one needs it
        np.maximum.at(losses, model.parents_and_words(level)[0], losses[level])
    kept = np.zeros(len(losses), bool)
    kept[np.argsort(-losses, kind="stable")[: 1 + len(model.words) + most_ngrams]] = True
    return normalised(model.only(kept))


def normalised(model: NgramModel) -> NgramModel:
    """With the back-off weights that make the probabilities after each history add up to 1."""
    model = replace(model, log_backoffs=np.zeros_like(model.log_backoffs))
    for histories, level in zip(model.levels, model.levels[1:], strict=False):
        parents, listed, backed_off = _against_backing_off(model, level)
        weights = _left_over(model, parents, listed) / _left_over(model, parents, backed_off)
        model.log_backoffs[histories] = np.log10(weights[histories])
    return model


def _against_backing_off(model: NgramModel, level: slice) -> tuple[Ints, Floats, Floats]:
    """For each n-gram hw of one order: the node of h, P(w|h), and P(w|h') after the shorter history."""
    parents, words = model.parents_and_words(level)
    backed_off, _ = model.step(model.suffixes[parents], words)
    return parents, 10 ** model.log_probs[level].astype(float), 10**backed_off


def _left_over(model: NgramModel, parents: Ints, probabilities: Floats) -> Floats:
    """(nodes,): 1 less the probabilities of each node's children."""
    return np.maximum(1 - np.bincount(parents, probabilities, len(model.keys)), _LEAST_MASS)


def interpolated(models: Sequence[NgramModel], shares: Sequence[float]) -> NgramModel:
    """One back-off model for a mixture, as SRILM's `-mix-lm` makes it.

    It lists the n-grams of all the models, each with the mixture's probability. The rest are backed off to.
    """
    words = sorted({word for model in models for word in model.words})
    numbers = {word: number for number, word in enumerate(words)}
    to_union = [np.array([numbers[word] for word in model.words], np.int32) for model in models]
    from_union = [np.array([model.numbers.get(word, -1) for word in words], np.int32) for model in models]
    tables = []
    for order in range(1, max(len(model.levels) for model in models) + 1):
        lists = zip(models, to_union, strict=True)
        ngrams = np.concatenate([to[model.table(order).ngrams] for model, to in lists if order <= len(model.levels)])
        mixture = np.zeros(len(ngrams))
        for model, own_numbers, share in zip(models, from_union, shares, strict=True):
            mixture += share * 10 ** model.conditional(own_numbers[ngrams])
        tables.append(NgramTable(ngrams, _log10(mixture), np.zeros(len(ngrams))))
    return normalised(NgramModel.of_tables(words, tables))


def respelled(model: NgramModel, spelling: Mapping[str, str]) -> NgramModel:
    """The model with its words replaced by their `spelling`. Words that become one lose no probability.

    Their probabilities add up, also those that come from backing off. Histories that become one are averaged,
    each weighted by how likely it is.
    """
    spelt = [spelling.get(word, word) for word in model.words]
    numbers = {word: number for number, word in enumerate(dict.fromkeys(spelt))}
    if len(numbers) == len(spelt):
        return replace(model, words=spelt)
    new_words = np.array([numbers[word] for word in spelt])
    tables = [table._replace(ngrams=new_words[table.ngrams]) for table in model.tables()]
    merged = NgramModel.of_tables(list(numbers), tables)
    new_nodes = np.concatenate([[0], *(merged.find(table.ngrams) for table in tables)])
    weights = 10 ** np.maximum(model.joint_log_probs(), NEVER)
    weights /= np.bincount(new_nodes, weights)[new_nodes]  # of each old node within its new one

    # Each new n-gram sums over all pairs of an old history and an old word that have become it.
    parents, words = merged.parents_and_words(slice(1, None))
    ngram_of_history, histories = _origins(new_nodes, parents)
    history_of_pair, old_words = _origins(new_words, words[ngram_of_history])
    log_probs, _ = model.step(histories[history_of_pair], old_words)
    terms = weights[histories[history_of_pair]] * 10**log_probs
    merged.log_probs[1:] = _log10(np.bincount(ngram_of_history[history_of_pair], terms))
    merged.log_backoffs[:] = _log10(np.bincount(new_nodes, weights * 10 ** model.log_backoffs.astype(float)))
    return merged


def _origins(new_of_old: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """All old numbers that map to each of `wanted`, as pairs of an index into `wanted` and an old number."""
    counts = np.bincount(new_of_old)
    places = ragged_indices((np.cumsum(counts) - counts)[wanted], counts[wanted])
    return np.repeat(np.arange(len(wanted)), counts[wanted]), np.argsort(new_of_old, kind="stable")[places]


def _log10(probabilities: np.ndarray) -> Floats:
    return np.log10(np.maximum(probabilities, 10**NEVER))
