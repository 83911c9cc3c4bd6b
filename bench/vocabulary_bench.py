"""Decoding with 5,000 words and a back-off trigram: made-up words, generated text and synthetic speech."""

import json
import shutil
from argparse import Namespace
from pathlib import Path

import numpy as np

from bench.harness import farfield, show
from farfield.corpora.demo import TEST_VOICES, TRAIN_VOICES, say
from farfield.io.audio import write_audio
from farfield.io.datadir import Item, Recording, stored_item, write_data_dir
from farfield.io.lexicon import write_lexicon
from farfield.lm.arpa import write_arpa
from farfield.lm.estimate import estimate_ngrams
from farfield.report.table import number

_CONSONANTS = ["p", "t", "k", "b", "d", "g", "f", "v", "s", "z", "S", "m", "n", "l", "r", "w"]
_VOWELS = ["i:", "eI", "aI", "oU", "u:", "E", "A:", "I"]


def make_corpus(folder: Path, words: int, sentences: int, speakers: int, each: int) -> int:
    """A corpus of the user's kind, with a language model from other text. Returns its number of n-grams."""
    rng, sounds = np.random.default_rng(0), dict[str, list[str]]()
    while len(sounds) < words:
        phones = [str(rng.choice(kind)) for kind in (_CONSONANTS, _VOWELS) * 3][: rng.integers(3, 7)]
        sounds.setdefault("".join(phones), phones)
    names, zipf = [f"W{index}" for index in range(words)], np.cumsum(1 / np.arange(1, words + 1))
    spoken = dict(zip(names, sounds.values(), strict=True))
    followers = np.searchsorted(zipf, rng.uniform(0, zipf[-1], (words, 20)))

    def sentence() -> tuple[str, ...]:
        chosen = [int(rng.integers(words))]
        for _ in range(rng.integers(5, 12)):
            free = int(np.searchsorted(zipf, rng.uniform(0, zipf[-1])))
            chosen.append(int(rng.choice(followers[chosen[-1]])) if rng.random() < 0.7 else free)
        return tuple(names[index] for index in chosen)

    for part, voices in (("train", TRAIN_VOICES[:speakers]), ("test", TEST_VOICES[:3])):
        items = [
            Item(f"{voice}-{index:02d}", voice, Recording("", ""), sentence())
            for voice in voices
            for index in range(each)
        ]
        items = [stored_item(item, folder / part) for item in items]
        for item in items:
            stressed = [" ".join(spoken[word]).replace(" ", " '", 1) for word in item.words or ()]
            write_audio(item.recording.files[0], say(stressed, item.speaker, item.key))
        write_data_dir(folder / part, items)
    write_lexicon(folder / "lexicon.txt", {word: {tuple(phones): 1.0} for word, phones in spoken.items()})
    ngrams = estimate_ngrams((sentence() for _ in range(sentences)), spoken, 3)
    write_arpa(folder / "lm.arpa", ngrams)
    return len(ngrams)


def run(options: Namespace) -> None:
    work, decode = options.workdir / "vocabulary", "exp/words/tri1/decode/test/clean/mic1"
    shutil.rmtree(work, ignore_errors=True)
    ngrams = make_corpus(work / "corpus", 5000, 15000, 20, 12)
    farfield(work, "run", decode, "--corpus-dir", "corpus")
    graph = json.loads((work / "exp/words/tri1/graph/graph.json").read_text())
    cpu_s, _, audio_s, _ = np.loadtxt(work / decode / "spk2seconds", usecols=range(1, 5)).sum(axis=0)
    wer = float((work / decode / "wer").read_text().split()[1])
    row = [
        number(ngrams, ","),
        number(graph["cpu_s"]),
        number(graph["peak_mb"], ".0f"),
        number(audio_s / cpu_s, ".0f"),
        number(wer),
    ]
    show("5,000 words", ["n-grams", "graph and weights, CPU s", "peak MB", "times real time", "WER, synthetic"], [row])
