"""What the step `focus` costs `best`: against the chain without it, and with two voices against the recogniser."""

from argparse import Namespace

from bench.harness import farfield, librispeech_folder, show
from farfield.report.table import number

_CONDITIONS = ("lab", "dishes", "television")


def run(options: Namespace) -> None:
    folders = [f"data/librispeech/test_{condition}" for condition in _CONDITIONS]
    responses = [f"--rir-dir={folder.resolve()}" for folder in options.rir_dir]
    work = librispeech_folder(options, *folders, *responses)
    rows = []
    for condition, folder in zip(_CONDITIONS, folders, strict=True):
        before, best = (
            farfield(work, "enhance", folder, "enhanced", "--method", method, "--cores", "1", "--force").cpu_s
            for method in ("wpe-pooled+mvdr", "best")
        )
        recogniser = farfield(work, "transcribe", "enhanced", "--system", "mic1", "--cores", "1").cpu_s
        rows.append([condition, number(best, ".0f"), number(best / before, ".2f"), number(best / recogniser, ".2f")])
    show("The cost of best", ["condition", "CPU s", "over wpe-pooled+mvdr", "over Parakeet"], rows)
