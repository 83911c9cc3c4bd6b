"""The stage `graph`: HCLG.fst, as Kaldi's mkgraph.sh, and decoding weights chosen on development speakers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from farfield.chain.entry import System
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
from farfield.stages.source import AudioSource
from farfield.tasks.words import task_vocabulary

_NGRAM_ORDERS = {"bigram": 2, "trigram": 3}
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
    """Build the graph of the model dir `model`, and write HCLG.fst, decode.conf and the symbol tables.

    `folder` is the model's `graph/`, and `options` has the fields of `SearchOptions`.
    `grammar` and `vocabulary` choose G.fst, as `word_graph` describes.
    With `tune`, the LM weight and the word penalty are chosen on the development set `source`, after the audio
    steps `system`.
    """
    audio_source, steps = parse_job(source, system)
    acoustic = read_acoustic(Path(model))
    corpus = Path(audio_source.corpus)
    dictionary = acoustic.dictionary
    pronunciation_costs = _pronunciation_costs(corpus / "lang/lexiconp.txt", dictionary)
    grammar_fst = word_graph(grammar, corpus, dictionary, vocabulary)
    hclg = build_graph(grammar_fst, dictionary, acoustic.expander, pronunciation_costs)
    decoding_model = Model(acoustic, hclg, parse(SearchOptions, options))
    if tune:
        lattices = _development_lattices(decoding_model, audio_source, steps)
        tuned_options = choose_weights(lattices, decoding_model.options)
        decoding_model = replace(decoding_model, options=tuned_options)
    write_graph(folder.parent, decoding_model)


def _pronunciation_costs(lexicon_path: Path, dictionary: Dictionary) -> dict[int, list[float]]:
    """-ln(probability) of each pronunciation, by word number.

    A word is left out unless the lexicon and the model's dictionary give it the same number of pronunciations.
    """
    costs = {}
    for word, probabilities in read_lexicon(lexicon_path).items():
        model_pronunciations = dictionary.pronunciations.get(dictionary.words.get(word, 0), ())
        if len(probabilities) == len(model_pronunciations):
            costs[dictionary.words[word]] = [-math.log(probability) for probability in probabilities.values()]
    return costs


def _development_lattices(
    model: Model, audio_source: AudioSource, steps: System
) -> Iterator[tuple[Lattice, list[int]]]:
    """The lattice and the reference's word numbers, for each of the set's first utterances that gives a lattice."""
    reader = AudioReader.of(audio_source)
    items = audio_source.items()[:_TUNING_UTTERANCES]
    for _, utterances in processed(reader.transcribed(items), steps):
        untranscribed = [replace(utterance, words=None) for utterance in utterances]
        hypotheses = HmmRecogniser.of(model).decode(untranscribed, lattice=True)
        for utterance, hypothesis in zip(utterances, hypotheses, strict=True):
            if hypothesis.result.lattice is not None:
                reference = model.acoustic.dictionary.numbers(utterance.words or ())
                yield hypothesis.result.lattice, reference


def word_graph(name: str, corpus: Path, dictionary: Dictionary, vocabulary: Sequence[str]) -> Fst:
    """Kaldi's G.fst, for the language model `name`:

    one-word          a single word of `vocabulary`
    word-pair         the pairs of words in the corpus's train/text
    bigram, trigram   estimated from train/text
    flat              all words equally likely
    corpus            the corpus's lang/lm.arpa
    any other name    the path of an ARPA file or of a grammar
    """
    word_numbers = {word: number for word, number in dictionary.words.items() if number and word.lower() != UNKNOWN}
    transcripts = list(read_transcripts(corpus / "train/text").values())

    def known_numbers(words: Sequence[str]) -> list[int]:
        return [word_numbers[word] for word in words if word in word_numbers]

    if name == "one-word":
        return grammars.one_word_grammar(known_numbers(task_vocabulary(vocabulary, transcripts)))
    if name == "word-pair":
        return grammars.word_pair_grammar(known_numbers(transcript) for transcript in transcripts)
    if name in _NGRAM_ORDERS:
        ngrams = estimate_ngrams(transcripts, word_numbers, _NGRAM_ORDERS[name])
        return grammars.ngram_grammar(ngrams, word_numbers)
    if name == "flat":
        return grammars.ngram_grammar(flat_unigram(word_numbers), word_numbers)
    path = corpus / "lang/lm.arpa" if name == "corpus" else Path(name)
    is_arpa = "\\data\\" in read_text(path)
    if is_arpa:
        return grammars.ngram_grammar(read_arpa(path), word_numbers)
    return grammars.read_grammar(path, dictionary.words)
