"""The job that builds a model's graph and chooses its weights on development speakers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from farfield.chain.recogniser import HmmRecogniser
from farfield.corpora.ngram import estimate_ngrams, flat_unigram
from farfield.hmm import grammar as grammars
from farfield.hmm.acoustic_dir import read_acoustic
from farfield.hmm.decoding_graph import build_graph
from farfield.hmm.dictionary import UNKNOWN, Dictionary
from farfield.hmm.lattice import Lattice
from farfield.hmm.model_dir import Model, write_graph
from farfield.hmm.search_options import SearchOptions
from farfield.hmm.weights import choose_weights
from farfield.io.arpa import read_arpa
from farfield.io.fst import Fst
from farfield.io.lexicon import read_lexicon
from farfield.io.settings import parse
from farfield.io.text import read_text, read_transcripts
from farfield.stages.front_end import parse_job, processed
from farfield.stages.reading import AudioReader
from farfield.tasks.words import task_vocabulary

_ORDERS = {"bigram": 2, "trigram": 3}
_TUNING_UTTERANCES = 400


def build(
    folder: Path,
    source: dict[str, Any],
    system: list[Any],
    model: str,
    options: dict[str, Any],
    grammar: str,
    tune: bool,
    vocabulary: Sequence[str] = (),
) -> None:
    origin, links = parse_job(source, system)
    acoustic, corpus = read_acoustic(Path(model)), Path(origin.corpus)
    dictionary = acoustic.dictionary
    costs = {
        dictionary.words[word]: [-math.log(probability) for probability in own.values()]
        for word, own in read_lexicon(corpus / "lang/lexiconp.txt").items()
        if len(own) == len(dictionary.pronunciations.get(dictionary.words.get(word, 0), ()))
    }
    words = word_graph(grammar, corpus, dictionary, vocabulary)
    built = Model(acoustic, build_graph(words, dictionary, acoustic.expander, costs), parse(SearchOptions, options))

    def examples() -> Iterator[tuple[Lattice, list[int]]]:
        for _, utterances in processed(AudioReader.of(origin).transcribed(origin.items()[:_TUNING_UTTERANCES]), links):
            hidden = [replace(utterance, words=None) for utterance in utterances]
            for utterance, hypothesis in zip(
                utterances, HmmRecogniser.of(built).decode(hidden, lattice=True), strict=True
            ):
                if hypothesis.result.lattice is not None:
                    yield hypothesis.result.lattice, dictionary.numbers(utterance.words or ())

    write_graph(folder.parent, replace(built, options=choose_weights(examples(), built.options)) if tune else built)


def word_graph(name: str, corpus: Path, dictionary: Dictionary, vocabulary: Sequence[str]) -> Fst:
    words = {word: number for word, number in dictionary.words.items() if number and word.lower() != UNKNOWN}
    training = list(read_transcripts(corpus / "train/text").values())
    if name == "one-word":
        return grammars.one_word_grammar(
            [words[word] for word in task_vocabulary(vocabulary, training) if word in words]
        )
    if name == "word-pair":
        return grammars.word_pair_grammar([words[word] for word in each if word in words] for each in training)
    if name == "flat" or name in _ORDERS:
        return grammars.ngram_grammar(
            estimate_ngrams(training, words, _ORDERS[name]) if name in _ORDERS else flat_unigram(words), words
        )
    path = corpus / "lang/lm.arpa" if name == "corpus" else Path(name)
    if "\\data\\" in read_text(path):
        return grammars.ngram_grammar(read_arpa(path), words)
    return grammars.read_grammar(path, dictionary.words)
