import gzip
import itertools
import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from farfield.corpora import english
from farfield.corpora.letter_to_sound import pronounce
from farfield.errors import InputError
from farfield.lm.arpa import read_arpa, read_by_copy, write_arpa, write_with_copy
from farfield.lm.editing import interpolated, normalised, pruned
from farfield.lm.estimate import estimate_ngrams
from farfield.lm.model import NgramModel, read_ngrams, write_ngrams
from farfield.scoring.wer import count_errors
from tests.support import ngram_entries

WORDS = list("ABCDE")
HISTORIES = [(), ("<s>",), *itertools.product(["<s>", *WORDS], WORDS)]


def trigram(seed, sentences=30, words=WORDS):
    rng = np.random.default_rng(seed)
    followers = rng.dirichlet(np.full(len(words), 0.4), len(words))

    def sentence():
        numbers = [rng.integers(len(words))]
        for _ in range(rng.integers(1, 6)):
            numbers.append(rng.choice(len(words), p=followers[numbers[-1]]))
        return [words[number] for number in numbers]

    return estimate_ngrams([sentence() for _ in range(sentences)], words, 3)


def by_definition(entries, ngram):
    if ngram in entries:
        return entries[ngram][0]
    return entries.get(ngram[:-1], (0, 0))[1] + by_definition(entries, ngram[1:])


def distribution(model, history):
    ngrams = [[model.numbers.get(word, -1) for word in (*history, last)] for last in [*WORDS, "</s>"]]
    return 10 ** model.conditional(np.array(ngrams))


@given(st.integers(0, 10**6))
def test_probabilities_are_those_of_backing_off_even_where_a_prefix_was_pruned(seed):
    rng = random.Random(seed)
    longer = [ngram for order in (2, 3, 4) for ngram in itertools.product("ABC", repeat=order) if rng.random() < 0.3]
    entries = {ngram: (-rng.random(), -rng.random() * (len(ngram) < 4)) for ngram in [*zip("ABC"), *longer, (*"ABCA",)]}
    model = NgramModel.of(entries)
    ngrams = list(itertools.product("ABC", repeat=4))
    found = model.conditional(np.array([[model.numbers[word] for word in ngram] for ngram in ngrams]))
    np.testing.assert_allclose(found, [by_definition(entries, ngram) for ngram in ngrams], atol=1e-5)


def test_a_model_is_the_same_after_either_kind_of_file(tmp_path):
    model = trigram(0)
    write_arpa(tmp_path / "lm.arpa", model)
    write_ngrams(tmp_path / "lm.npz", model)
    text = (tmp_path / "lm.arpa").read_text()
    (tmp_path / "windows.gz").write_bytes(gzip.compress(text.replace("\n", "\r\n").encode("utf-16")))
    for copy in (read_ngrams(tmp_path / "lm.npz"), read_arpa(tmp_path / "lm.arpa"), read_arpa(tmp_path / "windows.gz")):
        assert ngram_entries(copy).keys() == ngram_entries(model).keys()
        np.testing.assert_allclose(distribution(copy, ("A", "B")), distribution(model, ("A", "B")), rtol=1e-5)
    for name, read in (("lm.npz", read_ngrams), ("windows.gz", read_arpa)):
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-200])
        with pytest.raises(InputError, match="cut off"):
            read(tmp_path / name)


def test_pruning_drops_the_trigram_whose_loss_costs_the_least_relative_entropy():
    model = trigram(1, sentences=12)
    joint = 10 ** model.joint_log_probs()
    rows = [tuple(model.words[word] for word in row) for table in model.tables() for row in table.ngrams]

    def relative_entropy(node):
        history = rows[node - 1][:-1]
        without = normalised(model.only(np.arange(len(joint)) != node))
        before, after = distribution(model, history), distribution(without, history)
        return joint[rows.index(history) + 1] * (before * np.log(before / after)).sum()

    trigrams = sorted(range(model.levels[2].start, len(joint)), key=relative_entropy)
    kept = ngram_entries(pruned(model, len(model) - len(model.words) - 10))
    dropped = {node for node in trigrams if rows[node - 1] not in kept}
    assert len(dropped) >= 3 and dropped == set(trigrams[: len(dropped)])


@pytest.mark.parametrize("most", [0, 10, 40])
def test_a_pruned_model_has_the_size_asked_for_and_sums_to_one(most):
    model = pruned(trigram(2), most)
    assert len(model) == len(model.words) + most
    assert [distribution(model, history).sum() for history in HISTORIES] == pytest.approx([1] * len(HISTORIES), 1e-4)


def test_an_interpolated_model_has_the_mixtures_probabilities_and_sums_to_one():
    one, other = trigram(3), trigram(4, words=WORDS[:3])
    mixed = interpolated([one, other], [0.3, 0.7])
    for history in HISTORIES:
        listed = [(*history, word) in ngram_entries(mixed) for word in [*WORDS, "</s>"]]
        expected = 0.3 * distribution(one, history) + 0.7 * distribution(other, history)
        np.testing.assert_allclose(distribution(mixed, history)[listed], expected[listed], rtol=1e-4)
        assert distribution(mixed, history).sum() == pytest.approx(1, 1e-4)


@pytest.fixture(scope="module")
def cmudict():
    try:
        return english.cmudict(download=True)
    except InputError as error:
        pytest.skip(f"cmudict cannot be had: {str(error).splitlines()[0]}")


def test_the_general_trigram_has_pocketsphinxs_own_probabilities(cmudict):
    pocketsphinx = pytest.importorskip("pocketsphinx")
    theirs = pocketsphinx.NGramModel.readfile(pocketsphinx.get_model_path("en-us/en-us.lm.bin"))
    ours = english.general_trigram(download=False)
    listed = ours.table(3).ngrams[::10_000]
    ngrams = np.concatenate([listed, listed[:, ::-1]])
    expected = [theirs.prob([ours.words[word].lower() for word in ngram[::-1]]) for ngram in ngrams]
    np.testing.assert_allclose(ours.conditional(ngrams), np.array(expected) * math.log10(1.0001), atol=1e-3)


def test_letter_to_sound_rules_agree_with_cmudict_on_most_phones(cmudict):
    words = random.Random(0).sample(sorted(word for word in cmudict if word.isalpha()), 1000)
    errors = sum(min(count_errors(known, pronounce(word)).total for known in cmudict[word]) for word in words)
    assert errors / sum(len(next(iter(cmudict[word]))) for word in words) < 0.13
    lexicon = english.lexicon_for(["READ", "SNORFLE", "--"], cmudict)
    assert lexicon == {"READ": cmudict["READ"], "SNORFLE": {("S", "N", "AO", "R", "F", "AH", "L"): 1.0}}


def test_an_edited_arpa_file_is_read_and_not_its_copy(tmp_path):
    write_with_copy(tmp_path / "lm.arpa", trigram(0))
    assert ngram_entries(read_by_copy(tmp_path / "lm.arpa")) == ngram_entries(trigram(0))
    write_arpa(tmp_path / "lm.arpa", pruned(trigram(0), 3))
    assert len(read_by_copy(tmp_path / "lm.arpa")) == len(WORDS) + 2 + 3
