"""Language models made from a word list or from transcripts."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence

from farfield.io.arpa import BEGIN, END, NEVER, Ngrams


def flat_unigram(vocabulary: Collection[str]) -> Ngrams:
    share = -math.log10(len(vocabulary) + 1)
    return {(BEGIN,): (NEVER, 0.0)} | {(word,): (share, 0.0) for word in (*vocabulary, END)}


def estimate_ngrams(sentences: Iterable[Sequence[str]], vocabulary: Collection[str], order: int) -> Ngrams:
    """An interpolated Kneser-Ney model (Chen and Goodman, 1999) with one discount for each order.

    Every word of the vocabulary gets some probability. Words outside it are left out.
    """
    counts: list[Counter[tuple[str, ...]]] = [Counter() for _ in range(order + 1)]
    for sentence in sentences:
        words = (BEGIN, *(word for word in sentence if word in vocabulary), END)
        for end in range(2, len(words) + 1):
            ngram = words[max(0, end - order) : end]
            counts[len(ngram)][ngram] += 1
    for length in range(order, 1, -1):  # a lower order counts the contexts that it follows
        counts[length - 1].update(ngram[1:] for ngram in counts[length])
    for word in (*vocabulary, END):
        counts[1].setdefault((word,), 0)

    probability: dict[tuple[str, ...], float] = {(): 1 / len(counts[1])}
    backoff: dict[tuple[str, ...], float] = {}
    for table in counts[1:]:
        frequency = Counter(table.values())
        discount = min(max(frequency[1] / max(frequency[1] + 2 * frequency[2], 1), 0.1), 0.9)
        followers = defaultdict(list)
        for ngram, count in table.items():
            followers[ngram[:-1]].append(count)
        totals = {history: sum(own) for history, own in followers.items()}
        backoff |= {history: discount * sum(map(bool, own)) / totals[history] for history, own in followers.items()}
        for ngram, count in table.items():
            seen = max(count - discount, 0) / totals[ngram[:-1]]
            probability[ngram] = seen + backoff[ngram[:-1]] * probability[ngram[1:]]
    del probability[()]
    logs = {(BEGIN,): NEVER} | {ngram: math.log10(value) for ngram, value in probability.items()}
    return {ngram: (value, math.log10(backoff.get(ngram, 1.0))) for ngram, value in logs.items()}
