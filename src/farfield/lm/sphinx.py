"""CMU Sphinx's binary language models (`.lm.bin`). Its own converter drops the trigrams of its English one.

The file is a trie that is entered by an n-gram's last word. Longer n-grams are bit-packed records: the word
before, 16-bit codes for a back-off weight and a probability, and where the record's own children start.
"""

import math

import numpy as np

from farfield.arrays import Ints
from farfield.lm.model import NgramModel, NgramTable

_HEADER = b"Trie Language Model"
_CODE_BITS = 16
_UNIGRAM = np.dtype([("log_prob", "<f4"), ("log_backoff", "<f4"), ("first_child", "<u4")])
_TO_LOG10 = math.log10(1.0001)  # the base of Sphinx's logarithms


def parse_sphinx_trie(content: bytes) -> NgramModel:
    """The model of a file that is known to be whole, and to have bigrams or more."""
    position = len(_HEADER)

    def take(dtype: np.dtype | str, count: int) -> np.ndarray:
        nonlocal position
        values = np.frombuffer(content, dtype, count, position)
        position += values.nbytes
        return values

    order = int(take("u1", 1)[0])
    counts = take("<u4", order).tolist()
    take("<i4", 1)  # unused
    codebooks = iter(_TO_LOG10 * take("<f4", (2 * order - 3) << _CODE_BITS).reshape(2 * order - 3, -1))
    unigrams = take(_UNIGRAM, counts[0] + 1)
    ngrams = np.arange(counts[0], dtype=np.int32)[:, None]
    tables = [NgramTable(ngrams, _TO_LOG10 * unigrams["log_prob"][:-1], _TO_LOG10 * unigrams["log_backoff"][:-1])]
    first_children: Ints = unigrams["first_child"].astype(int)
    word_bits = counts[0].bit_length()
    for length in range(2, order + 1):
        is_longest = length == order
        widths = [word_bits, _CODE_BITS] + ([] if is_longest else [_CODE_BITS, counts[length].bit_length()])
        records = take("u1", ((counts[length - 1] + 1) * sum(widths) + 7) // 8 + 8)
        # The header may count more n-grams than there are. A last, empty record ends the children.
        words, *fields = _unpacked(records, int(first_children[-1]) + 1, widths)
        ngrams = np.column_stack([words[:-1], np.repeat(ngrams, np.diff(first_children), axis=0)]).astype(np.int32)
        if is_longest:
            tables.append(NgramTable(ngrams, next(codebooks)[fields[0][:-1]], np.zeros(len(ngrams))))
        else:
            backoff_codes, codes, first_children = fields
            tables.append(NgramTable(ngrams, next(codebooks)[codes[:-1]], next(codebooks)[backoff_codes[:-1]]))
    vocabulary = take("u1", int(take("<u4", 1)[0])).tobytes().decode().split("\0")[:-1]
    return NgramModel.of_tables(vocabulary, tables)


def _unpacked(records: np.ndarray, count: int, widths: list[int]) -> list[Ints]:
    """The fields (count,) of little-endian records, which have these widths in bits. None is wider than 25."""
    at_each_byte = np.ndarray(len(records) - 3, "<u4", records, strides=1)
    fields = []
    for offset, width in zip(np.cumsum([0, *widths[:-1]]), widths, strict=True):
        bits = np.arange(count) * sum(widths) + offset
        fields.append((at_each_byte[bits >> 3] >> (bits & 7)) & ((1 << width) - 1))
    return fields
