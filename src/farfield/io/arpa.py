"""Back-off n-gram language models in the ARPA format."""

import math
import re
from collections import Counter
from pathlib import Path

from farfield.errors import InputError
from farfield.io import atomic
from farfield.io.text import read_lines

Ngrams = dict[tuple[str, ...], tuple[float, float]]
"""Each n-gram's probability and back-off weight, both as base-10 logarithms."""

BEGIN, END = "<s>", "</s>"
NEVER = -99.0


def read_arpa(path: Path) -> Ngrams:
    """The n-grams of a file, which may be gzipped. Log values are floored at `NEVER`; a missing back-off is 0."""
    lines = read_lines(path)
    if not any(line == "\\data\\" for _, line in lines):  # this also skips the lines before it
        raise InputError(f"{path}: this is not an ARPA language model, for it has no \\data\\ line.")
    ngrams: Ngrams = {}
    order = 0
    for number, line in lines:
        if line == "\\end\\":
            if (END,) not in ngrams:
                raise InputError(f"{path}: the model has no unigram {END}, so no sentence could end.")
            return ngrams
        heading = re.fullmatch(r"\\(?P<order>\d+)-grams:", line)
        if heading:
            order = int(heading["order"])
        elif order:
            fields = line.split()
            try:
                probability, *backoff = (max(float(text), NEVER) for text in (fields[0], *fields[order + 1 :]))
            except ValueError:
                probability, backoff = math.nan, []
            if len(fields) <= order or len(backoff) > 1 or not math.isfinite(probability + sum(backoff)):
                raise InputError(
                    f"{path}:{number}: expected a log probability, {order} word(s) and optionally a "
                    f'back-off weight, but found "{line}".'
                )
            ngrams[tuple(fields[1 : order + 1])] = (probability, sum(backoff))
    raise InputError(f"{path}: the file is cut off, for it has no \\end\\ line.")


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
