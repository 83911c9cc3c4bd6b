"""Finding results under a dir: recipes' tables, farfield's decodes, and Kaldi's."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from urllib.parse import unquote

from farfield.errors import InputError, warn
from farfield.io.lexicon import read_symbols
from farfield.io.text import read_lines, read_text, read_transcripts
from farfield.report.lineage import Lineage
from farfield.report.results import Result
from farfield.report.store import read_results
from farfield.scoring.per_utterance import Scored, read_scored

_SKIPPED = {"wav", "enhanced", "features", "graph", "steps", "figures", "log", "data"}
lineage_of = cache(Lineage)


def _root(folder: Path) -> Path:
    return next((parent.parent for parent in (folder, *folder.parents) if parent.name == "exp"), folder)


def discover(folder: Path) -> list[Result]:
    """A tree gives its recipes' tables and, as the table `decodes`, the decodes that none of them shows."""
    folder = folder.parent if folder.name == "results.tsv" else folder
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder.")
    top = folder.resolve()
    recipes, decodes, results = [], [], []
    for place, below, files in os.walk(top):
        below[:] = sorted(name for name in below if name not in _SKIPPED and not re.fullmatch(r"\..*|split\d+", name))
        if "results.tsv" in files:
            recipes.append(Path(place))
        elif "errors.tsv" in files:
            decodes.append(Path(place))
        elif "scoring_kaldi" in below or ("scoring" in below and any(name.startswith("wer_") for name in files)):
            results.append(_kaldi_result(Path(place), top))
            below.clear()
    depth = 1 if len({recipe.parent for recipe in recipes}) == 1 else 2  # the corpus too, if there are several
    for recipe in recipes:
        prefix = () if recipe == top else recipe.parts[-depth:]
        results += [
            replace(each, table="/".join([*prefix, each.table])) for each in read_results(recipe, _root(recipe))
        ]
    shown = {str(each.root / decode) for each in results for decode in each.decodes}
    results += [_decode_result(place) for place in decodes if str(place) not in shown]
    if not results:
        raise InputError(f"{folder}: there are no results here: no results.tsv, errors.tsv or scored Kaldi decode.")
    return results


def _decode_result(folder: Path) -> Result:
    utterances, root = read_scored(folder / "errors.tsv"), _root(folder)
    inside = "/".join(folder.parts[len(root.parts) :])
    match = re.search(r"(?:^exp/(.*)/)?([^/]+)/decode/([^/]+)/([^/]+)/([^/]+)(?:/([^/]+))?$", inside or str(folder))
    if match is None:
        return Result("decodes", "", folder.name, "", "", utterances)
    corpus, model, name, condition, system, point = match.groups()
    model, system = unquote(model), unquote(system)
    settings = lineage_of(root).settings(f"{inside.removesuffix(f'/{point}') if point else inside}/score.json")
    table = "/".join(filter(None, ["decodes", corpus, name]))
    return Result(
        table, condition, system, model, point or "", utterances, settings=settings, root=root, decodes=[inside]
    )


def _kaldi_result(folder: Path, top: Path) -> Result:
    """The weight and penalty with the fewest errors, as Kaldi's best_wer.sh picks them."""
    scoring = folder / ("scoring_kaldi" if (folder / "scoring_kaldi").is_dir() else "scoring")
    references = read_transcripts(scoring / "test_filt.txt")
    speaker_of = _kaldi_speakers(scoring, list(references))
    candidates = {
        name: [
            Scored.of(key, speaker_of[key], words, hypotheses.get(key, ())) for key, words in sorted(references.items())
        ]
        for name, hypotheses in _kaldi_hypotheses(folder, scoring)
    }
    if not candidates:
        raise InputError(f"{scoring}: there are no hypotheses. Run Kaldi's score.sh first.")
    name = min(candidates, key=lambda each: sum(utterance.errors for utterance in candidates[each]))
    warn("a Kaldi decode is shown with its best weight, which was picked on the same utterances.", once="kaldi")
    system = folder.name if folder != top else "kaldi"
    return Result("decodes", "", system, folder.parent.name, "", candidates[name], settings={"kaldi.weights": name})


def _kaldi_hypotheses(folder: Path, scoring: Path) -> Iterator[tuple[str, dict[str, tuple[str, ...]]]]:
    rates = {
        path.name: float(found[1])
        for path in folder.glob("wer_*")
        if path.is_file() and (found := re.search(r"%WER ([\d.]+)", read_text(path)))
    }
    best = min(sorted(rates), key=lambda name: rates[name]).split("_")[1:] if rates else []
    paths = {
        (path.stem, path.parent.name.removeprefix("penalty_")): path
        for path in scoring.glob("penalty_*/*.txt")
        if path.stem.isdecimal()
    }
    paths |= {tuple(path.stem.split(".", 1)): path for path in scoring.glob("*.tra")}  # type: ignore[misc]
    for name, path in sorted(paths.items()):
        if tuple(best) in paths and name != tuple(best):
            continue
        hypotheses = read_transcripts(path)
        if path.suffix == ".tra":
            tables = sorted(folder.parent.glob("graph*/words.txt")) or [folder.parent / "graph/words.txt"]
            words = {str(number): word for word, number in read_symbols(tables[0]).items() if word.lower() != "<unk>"}
            hypotheses = {key: tuple(words[each] for each in own if each in words) for key, own in hypotheses.items()}
        yield "_".join(name), hypotheses


def _kaldi_speakers(scoring: Path, keys: list[str]) -> dict[str, str]:
    """A decode dir has no utt2spk, but Kaldi's utterance ids start with their speaker's."""
    path = scoring / "wer_details/per_spk"
    names = (
        sorted({line.split()[0] for _, line in read_lines(path)} - {"SPEAKER", "SUM"}, key=len, reverse=True)
        if path.exists()
        else []
    )
    return {key: next((name for name in names if key.startswith(name)), re.split("[-_]", key)[0]) for key in keys}
