"""How often farfield's decoder gives Kaldi's words on a model that Kaldi trained."""

import subprocess
import sys
from pathlib import Path

from bench.measure import Shell
from farfield.io.lexicon import read_symbols
from farfield.io.text import read_transcripts

_WEIGHT = 15  # what farfield takes for a model that stores none


def agreement(kaldi_bin: Path, work: Path, model: str, test: Path) -> float:
    """The share of utterances with the same words. `work` is where `run_recipe` has decoded `test`."""
    folder = f"exp/{model}"
    lattices = f"'ark:gunzip -c {folder}/decode/lat.*.gz |'"
    Shell(work, kaldi_bin).run("agreement.log", f"lattice-best-path --lm-scale={_WEIGHT} {lattices} ark,t:best.txt")
    words = {str(number): word for word, number in read_symbols(work / folder / "graph/words.txt").items()}
    theirs = {key: [words[each] for each in own] for key, own in read_transcripts(work / "best.txt").items()}
    options = ["--model", work / folder, "--feature-config", work / "conf/mfcc.conf", "--system", "mic1", test]
    output = subprocess.check_output(
        [sys.executable, "-m", "farfield.cli", "transcribe", *map(str, options)], text=True
    )
    ours = {key: own for key, *own in map(str.split, output.splitlines())}
    return sum(own == theirs.get(key) for key, own in ours.items()) / len(ours)
