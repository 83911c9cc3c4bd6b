"""Back-off n-gram language models in the ARPA format."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from pathlib import Path

from farfield.errors import InputError
from farfield.io import atomic
from farfield.io.text import read_fields

Ngrams = dict[tuple[str, ...], tuple[float, float]]
"""Each n-gram's probability and back-off weight, both as base-10 logarithms."""

BEGIN, END = "<s>", "</s>"
NEVER = -99.0


def read_arpa(path: Path) -> Ngrams:
    """The n-grams of a file, which may be gzipped. Log values are floored at `NEVER`; a missing back-off is 0."""
    lines = read_fields(path)
    if not any(fields == ["\\data\\"] for _, fields in lines):  # this also skips the lines before it
        raise InputError(f"{path}: this is not an ARPA language model, for it has no \\data\\ line.")
    ngrams: Ngrams = {}
    order = 0
    for number, fields in lines:
        line = " ".join(fields)
        if line == "\\end\\":
            if (END,) not in ngrams:
                raise InputError(f"{path}: the model has no unigram {END}, so no sentence could end.")
            return ngrams
        heading = re.fullmatch(r"\\(?P<order>\d+)-grams:", line)
        if heading:
            order = int(heading["order"])
        elif order:
            try:
                probability, *backoff = (max(float(text), NEVER) for text in (fields[0], *fields[order + 1 :]))
            except ValueError:
                probability, backoff = math.nan, []
            if len(fields) <= order or len(backoff) > 1 or not math.isfinite(probability + sum(backoff)):
                raise InputError(
                    f"{path}:{number}: expected a log probability, {order} word(s) and optionally a "
                    f'back-off weight, but found "{line}".'
                )
            words, values = tuple(fields[1 : order + 1]), (probability, sum(backoff))
            ngrams[words] = max(values, ngrams.get(words, values))  # of a repeated n-gram, the likelier
    raise InputError(f"{path}: the file is cut off, for it has no \\end\\ line.")


def respelled(ngrams: Ngrams, spelling: Mapping[str, str]) -> Ngrams:
    """The model with its words replaced by their `spelling`. Words that become one lose no probability.

    Their probabilities add up, also those that come from backing off. Histories that become one are averaged,
    each weighted by how likely it is.
    """
    origins = defaultdict(list)
    for ngram in ngrams:
        origins[tuple(spelling.get(word, word) for word in ngram)].append(ngram)

    def mean(histories: list[tuple[str, ...]], values: list[float]) -> float:
        weights = [_joint_probability(ngrams, history) for history in histories]
        average = sum(weight * value for weight, value in zip(weights, values, strict=True)) / sum(weights)
        return math.log10(max(average, 10**NEVER))

    merged = {}
    for ngram, own in origins.items():
        histories = origins.get(ngram[:-1]) or [own[0][:-1]]
        words = [word for (word,) in origins.get(ngram[-1:]) or [own[0][-1:]]]
        if len(histories) == len(words) == 1:
            merged[ngram] = ngrams[own[0]]
        else:
            sums = [sum(_probability(ngrams, (*history, word)) for word in words) for history in histories]
            merged[ngram] = mean(histories, sums), mean(own, [10 ** ngrams[origin][1] for origin in own])
    return merged


def _probability(ngrams: Ngrams, ngram: tuple[str, ...]) -> float:
    """P(last word | the others), backing off where the n-gram is not listed."""
    log_backoff = 0.0
    while ngram and ngram not in ngrams:
        log_backoff += ngrams.get(ngram[:-1], (0.0, 0.0))[1]
        ngram = ngram[1:]
    return 10 ** (log_backoff + (ngrams[ngram][0] if ngram else NEVER))


def _joint_probability(ngrams: Ngrams, words: tuple[str, ...]) -> float:
    """P(words), but never 0, so that it can serve as a weight."""
    ends = [end for end, word in enumerate(words, 1) if word != BEGIN]
    return max(math.prod(_probability(ngrams, words[:end]) for end in ends), 10**NEVER)


def write_arpa(path: Path, ngrams: Ngrams) -> None:
    counts = sorted(Counter(map(len, ngrams)).items())
    lines = ["\\data\\", *(f"ngram {order}={count}" for order, count in counts)]
    for order, _ in counts:
        lines += ["", f"\\{order}-grams:"]
        for words in sorted(words for words in ngrams if len(words) == order):
            probability, backoff = ngrams[words]
            line = f"{probability:.7g}\t{' '.join(words)}"
            lines.append(f"{line}\t{backoff:.7g}" if backoff else line)
    atomic.write_lines(path, [*lines, "", "\\end\\"])
