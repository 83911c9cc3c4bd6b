"""Whole recipes on two cores, from an empty folder."""

import shutil
import time
from argparse import Namespace

from bench.harness import an4, farfield, show
from farfield.report.table import number

_RUNS = {
    "the five papers, from nothing": ("adaptation", "limabeam", "pdcmn", "remos", "recursive-em"),
    "then the rest of `all`": ("all",),
    "`all` again, with nothing to do": ("all",),
}


def run(options: Namespace) -> None:
    work, rows = options.workdir / "recipes", []
    shutil.rmtree(work, ignore_errors=True)
    responses = [f"--rir-dir={folder.resolve()}" for folder in options.rir_dir]
    for name, recipes in _RUNS.items():
        start = time.perf_counter()
        cost = farfield(work, "run", *recipes, "--cores", "2", *an4(options), *responses)
        times = time.perf_counter() - start, cost.cpu_s, cost.peak_mb
        rows.append([name, *(number(each, ".0f") for each in times)])
    show("Recipes", ["run", "wall s", "CPU s", "peak MB"], rows)
