"""The recipe `models` against Kaldi's own."""

import shutil
from argparse import Namespace

from bench.agreement import agreement
from bench.harness import an4, farfield, require_kaldi, shared_folder, show, stamped_cost
from bench.kaldi_recipe import MODELS, run_recipe
from bench.measure import Cost
from farfield.report.table import number


def run(options: Namespace) -> None:
    require_kaldi(options)
    shared_folder(options, "exp/an4/tri3/decode/test/clean/mic1")  # warms numba's cache
    work, theirs = options.workdir / "models", options.workdir / "kaldi"
    shutil.rmtree(work, ignore_errors=True)
    whole = farfield(work, "run", "models", "--cores", "1", *an4(options))
    data = work / "data/an4"
    language = data / "lang/lexicon.txt", data / "lang/lm.arpa"
    results = run_recipe(options.kaldi, [data / "train", data / "dev"], data / "test", *language, theirs)
    ours = {
        "features": stamped_cost(work, "exp/an4/features/*/*/*/features.json"),
        "lang": stamped_cost(work, "data/an4/data.json"),
    }
    wers = {}
    for model in MODELS:
        decode = f"exp/an4/{model}/decode/test/clean/mic1"
        ours[f"train {model}"] = stamped_cost(work, f"exp/an4/{model}/train.json")
        ours[f"decode {model}"] = stamped_cost(work, f"exp/an4/{model}/graph/graph.json", f"{decode}/*.json")
        wers[f"decode {model}"] = float((work / decode / "wer").read_text().split()[1])
    kaldi = sum((each.cost for each in results), Cost())
    lines = [(each.stage, each.wer, wers.get(each.stage), each.cost, ours[each.stage]) for each in results]
    lines += [("these stages", None, None, kaldi, sum(ours.values(), Cost()))]
    lines += [("all of `farfield run models`", None, None, kaldi, whole)]
    rows = [
        [
            stage,
            number(a, ".2f"),
            number(b, ".2f"),
            number(x.cpu_s),
            number(y.cpu_s),
            number(y.cpu_s / x.cpu_s, ".3f"),
            number(x.peak_mb, ".0f"),
            number(y.peak_mb, ".0f"),
        ]
        for stage, a, b, x, y in lines
    ]
    same = ", ".join(
        f"{model} {100 * agreement(options.kaldi, theirs, model, data / 'test'):.1f} %" for model in MODELS
    )
    columns = ["stage", "WER Kaldi", "WER ours", "CPU s Kaldi", "CPU s ours", "ratio", "MB Kaldi", "MB ours"]
    show("Against Kaldi's AN4 recipe", columns, rows, f"On Kaldi's models, utterances with Kaldi's own words: {same}.")
