"""Benchmarks against peers on the same data in the same run: `python -m bench --help`."""

import argparse
import importlib
import shutil
from pathlib import Path

from farfield.runtime import configure_process

BENCHMARKS = {
    "kaldi": "the recipe `models` against Kaldi's AN4 recipe: WER, CPU time and memory of each stage",
    "librispeech": "tri3 against Kaldi's mini_librispeech recipe, with the same speech, lexicon and language model",
    "signal": "features, delay-and-sum and WPE against other packages",
    "separation": "guided source separation against pb_bss",
    "focus": "`best` with one voice and with two, against the chain without `focus` and against Parakeet",
    "cores": "the wall time of `transcribe` and `enhance` on two cores against one",
    "latency": "commands, systems against real time, and MLLR against a decoding pass",
    "vocabulary": "a 5,000-word trigram task on synthetic speech",
    "scale": "baseline on ten times the corpus, and an hour of eight channels",
    "parakeet": "Parakeet against Transformers' own on LibriSpeech: WER and CPU time; it needs librosa too",
    "default": "plain `transcribe` on six channels against the release whose default was Whisper",
    "cuts": "Parakeet on cuts in mid-speech and on one long file, and its word times against a forced alignment",
    "whisper": "Whisper against faster-whisper on LibriSpeech: WER and CPU time",
    "hour": "the memory of `transcribe` with its defaults, on an hour of eight channels",
    "meeting": "the memory of `enhance --speakers auto`, on two hours of eight channels",
    "live": "`transcribe --live` on six channels: the delay of its lines, its CPU time, and its memory in two hours",
    "recipes": "the five papers and then `all`, on two cores",
}


def main() -> None:
    configure_process()
    described = "\n".join(f"  {name:12}{summary}" for name, summary in BENCHMARKS.items())
    parser = argparse.ArgumentParser("python -m bench", epilog=described, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help="default: all")
    parser.add_argument("--corpus-dir", type=Path, help="AN4; without it, it is downloaded")
    parser.add_argument("--librispeech", type=Path, help="LibriSpeech; without it, it is downloaded")
    parser.add_argument(
        "--rir-dir", type=Path, action="append", default=[], help="R3VIVAL or the noises; or they are downloaded"
    )
    parser.add_argument(
        "--kaldi",
        type=Path,
        default=Path(shutil.which("gmm-est") or ".kaldi/bin/x").parent,
        help="the folder of Kaldi's programs",
    )
    parser.add_argument("--workdir", type=Path, default=Path("exp/bench"), help="default: exp/bench")
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {', '.join(unknown)}")
    options.workdir = options.workdir.resolve()
    options.workdir.mkdir(parents=True, exist_ok=True)
    for name in options.names or BENCHMARKS:
        importlib.import_module(f"bench.{name}_bench").run(options)


if __name__ == "__main__":
    main()
