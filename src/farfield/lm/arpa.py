"""Back-off n-gram language models in the ARPA format."""

import hashlib
import math
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import numpy as np

from farfield.errors import InputError
from farfield.io import atomic
from farfield.io.text import streamed_fields
from farfield.lm.model import END, NEVER, NgramModel, NgramTable, read_ngrams, write_ngrams

_DATA = ["\\data\\"]
_HEADING = re.compile(r"\\([1-9])-grams:")
_LINES_AT_ONCE = 100_000


def is_arpa(path: Path) -> bool:
    return any(fields == _DATA for _, fields in streamed_fields(path))


def read_arpa(path: Path) -> NgramModel:
    """A file of any size, which may be gzipped. Log values are floored at `NEVER`; a missing back-off is 0."""
    lines = streamed_fields(path)
    if not any(fields == _DATA for _, fields in lines):  # this also skips the lines before it
        raise InputError(f"{path}: this is not an ARPA language model, for it has no \\data\\ line.")
    numbers: dict[str, int] = defaultdict(count().__next__)
    columns = [(array("i"), array("f"), array("f")) for _ in range(9)]  # by order, as in an `NgramTable`
    order = 0
    for number, fields in lines:
        if fields == ["\\end\\"]:
            break
        if len(fields) == 1 and (heading := _HEADING.fullmatch(fields[0])):
            order = int(heading[1])
            ngrams, log_probs, log_backoffs = columns[order - 1]
        elif order:
            try:
                log_prob = max(float(fields[0]), NEVER)
                log_backoff = max(float(fields[-1]), NEVER) if len(fields) == order + 2 else 0.0
            except ValueError:
                log_prob = log_backoff = math.nan
            if not (order < len(fields) <= order + 2 and log_prob < -NEVER and log_backoff < -NEVER):
                raise InputError(
                    f"{path}:{number}: expected a log probability, {order} word(s) and optionally a "
                    f'back-off weight, but found "{" ".join(fields)}".'
                )
            ngrams.extend([numbers[word] for word in fields[1 : order + 1]])
            log_probs.append(log_prob)
            log_backoffs.append(log_backoff)
    else:
        raise InputError(f"{path}: the file is cut off, for it has no \\end\\ line.")
    if numbers.get(END) not in columns[0][0]:
        raise InputError(f"{path}: the model has no unigram {END}, so no sentence could end.")
    tables = [
        NgramTable(np.asarray(ngrams).reshape(-1, order), np.asarray(log_probs), np.asarray(log_backoffs))
        for order, (ngrams, log_probs, log_backoffs) in enumerate(columns, 1)
    ]
    return NgramModel.of_tables(list(numbers), tables)


def write_arpa(path: Path, model: NgramModel) -> None:
    counts = (f"ngram {order}={level.stop - level.start}\n" for order, level in enumerate(model.levels, 1))
    with atomic.writing(path) as stream:
        stream.write("".join(["\\data\\\n", *counts]).encode())
        for order in range(1, len(model.levels) + 1):
            stream.write(f"\n\\{order}-grams:\n".encode())
            stream.writelines(_lines(model, model.table(order)))
        stream.write(b"\n\\end\\\n")


def write_with_copy(path: Path, model: NgramModel) -> None:
    """An ARPA file and, beside it, the same as arrays. The copy has the file's hash in its name."""
    write_arpa(path, model)
    write_ngrams(_copy_of(path), model)


def read_by_copy(path: Path) -> NgramModel:
    """An ARPA file, from its copy unless it has been edited since."""
    copy = _copy_of(path)
    return read_ngrams(copy) if copy.exists() else read_arpa(path)


def _copy_of(path: Path) -> Path:
    with path.open("rb") as file:
        return path.with_suffix(f".{hashlib.file_digest(file, 'sha256').hexdigest()[:16]}.npz")


def _lines(model: NgramModel, table: NgramTable) -> Iterator[bytes]:
    words = np.array(model.words, object)
    for first in range(0, len(table.ngrams), _LINES_AT_ONCE):
        ngrams, log_probs, log_backoffs = table.rows(slice(first, first + _LINES_AT_ONCE))
        rows = zip(log_probs.tolist(), map(" ".join, words[ngrams].tolist()), log_backoffs.tolist(), strict=True)
        yield "".join(
            f"{log_prob:.7g}\t{ngram}\t{log_backoff:.7g}\n" if log_backoff else f"{log_prob:.7g}\t{ngram}\n"
            for log_prob, ngram, log_backoff in rows
        ).encode()
