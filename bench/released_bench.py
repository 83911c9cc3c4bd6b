"""The array front ends against those of the first release, on AN4's test set in a room with 8 microphones."""

import shlex
import shutil
import subprocess
import tarfile
from argparse import Namespace
from io import BytesIO
from pathlib import Path

from bench.harness import CHECKOUT, PROGRAM, shared_folder, show
from bench.measure import Cost, measure
from farfield.report.table import number
from farfield.scoring.per_utterance import total_errors
from farfield.scoring.plain_text import read_words, score_all

_RELEASE = "9826452"
_DATA = "data/an4/test_studio"
_MODEL = "exp/an4/multi"


def run(options: Namespace) -> None:
    work = shared_folder(options, _DATA, _MODEL)
    sources = {"release": _released_source(options.workdir / "release"), "now": CHECKOUT / "src"}
    one_file = min((work / _DATA / "wav").glob("*.wav"))
    costs: dict[str, list[Cost]] = {"wpe+mvdr": [], "best": []}
    wers = []
    for name, source in sources.items():
        output = work / f"{name}.txt"
        _cost(work, source, output, "transcribe", "--model", _MODEL, one_file)  # compiles the kernels
        shutil.rmtree(work / name, ignore_errors=True)
        costs["wpe+mvdr"].append(_cost(work, source, output, "enhance", "--method=wpe+mvdr", _DATA, name))
        costs["best"].append(_cost(work, source, output, "transcribe", "--model", _MODEL, "--system=best", _DATA))
        wers.append(total_errors(score_all(read_words(work / _DATA / "text"), read_words(output), "none")).wer)
    rows = [
        [system, number(before.cpu_s), number(now.cpu_s), number(now.cpu_s / before.cpu_s, ".2f")]
        for system, (before, now) in costs.items()
    ]
    note = f"With `multi`, the WER of `best` is {wers[0]:.2f} in the release, and {wers[1]:.2f} now."
    show(f"Against the release {_RELEASE}", ["system", "CPU s release", "CPU s now", "ratio"], rows, note)


def _released_source(folder: Path) -> Path:
    if not folder.exists():
        archive = subprocess.run(["git", "archive", _RELEASE], cwd=CHECKOUT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder / "src"


def _cost(work: Path, source: Path, output: Path, *arguments: str | Path) -> Cost:
    """A whole command on one core, with farfield imported from `source`."""
    one_core = ["--cores", "1"] if source == CHECKOUT / "src" else []  # the release never takes a second
    command = shlex.join(map(str, [*PROGRAM, *arguments, *one_core]))
    line = f"exec {command} > {shlex.quote(str(output))}"
    return measure(line, cwd=work, log=work / "bench.log", env={"PYTHONPATH": str(source)})
