"""Language models made from a word list or from transcripts."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence

from farfield.lm.model import BEGIN, END, NEVER, NgramModel


def flat_unigram(vocabulary: Collection[str]) -> NgramModel:
    """A model in which every word, and the end of the sentence, is equally likely."""
    share = -math.log10(len(vocabulary) + 1)
    return NgramModel.of({(BEGIN,): (NEVER, 0.0)} | {(word,): (share, 0.0) for word in (*vocabulary, END)})


def estimate_ngrams(sentences: Iterable[Sequence[str]], vocabulary: Collection[str], order: int) -> NgramModel:
    """An interpolated Kneser-Ney model (Chen and Goodman, 1999) with one discount for each order.

    Every word of the vocabulary gets some probability. Words outside it are left out.
    """
    counts = _kneser_ney_counts(sentences, vocabulary, order)
    probability: dict[tuple[str, ...], float] = {(): 1 / len(counts[1])}
    backoff: dict[tuple[str, ...], float] = {}
    for table in counts[1:]:
        discount = _discount(table.values())
        followers = defaultdict(list)
        for ngram, count in table.items():
            followers[ngram[:-1]].append(count)
        totals = {}
        for history, follower_counts in followers.items():
            totals[history] = sum(follower_counts)
            distinct_followers = sum(count > 0 for count in follower_counts)
            backoff[history] = discount * distinct_followers / totals[history]
        for ngram, count in table.items():
            history = ngram[:-1]
            discounted = max(count - discount, 0) / totals[history]
            probability[ngram] = discounted + backoff[history] * probability[ngram[1:]]
    del probability[()]
    logs = {(BEGIN,): NEVER} | {ngram: math.log10(value) for ngram, value in probability.items()}
    return NgramModel.of({ngram: (value, math.log10(backoff.get(ngram, 1.0))) for ngram, value in logs.items()})


def _kneser_ney_counts(
    sentences: Iterable[Sequence[str]], vocabulary: Collection[str], order: int
) -> list[Counter[tuple[str, ...]]]:
    """The n-grams' counts, indexed by their length. A lower order counts the contexts that it follows."""
    counts: list[Counter[tuple[str, ...]]] = [Counter() for _ in range(order + 1)]
    known = set(vocabulary)
    for sentence in sentences:
        words = (BEGIN, *(word for word in sentence if word in known), END)
        for end in range(2, len(words) + 1):
            ngram = words[max(0, end - order) : end]
            counts[len(ngram)][ngram] += 1
    for length in range(order, 1, -1):
        counts[length - 1].update(ngram[1:] for ngram in counts[length])
    for word in (*vocabulary, END):
        counts[1].setdefault((word,), 0)
    return counts


def _discount(counts: Iterable[int]) -> float:
    """n1 / (n1 + 2 n2) within 0.1 to 0.9, where n1 n-grams were seen once and n2 twice."""
    counts_of_counts = Counter(counts)
    once, twice = counts_of_counts[1], counts_of_counts[2]
    return min(max(once / max(once + 2 * twice, 1), 0.1), 0.9)
