"""A decode dir that Kaldi's `score.sh` has scored, as a result."""

import re
from collections.abc import Iterator
from pathlib import Path

from farfield.errors import InputError, warn
from farfield.io.lexicon import read_symbols
from farfield.io.text import read_lines, read_text, read_transcripts
from farfield.report.results import Result
from farfield.scoring.per_utterance import Scored

_Hypotheses = dict[str, tuple[str, ...]]


def kaldi_result(folder: Path, system: str) -> Result:
    """The hypotheses at the LM weight and insertion penalty with the fewest errors, as Kaldi's best_wer.sh picks."""
    scoring = folder / ("scoring_kaldi" if (folder / "scoring_kaldi").is_dir() else "scoring")
    references = read_transcripts(scoring / "test_filt.txt")
    speaker_of = _speakers(scoring, list(references))
    by_weights: dict[str, list[Scored]] = {}
    for weights, hypotheses in _candidates(folder, scoring):
        by_weights[weights] = [
            Scored.of(key, speaker_of[key], words, hypotheses.get(key, ())) for key, words in sorted(references.items())
        ]
    if not by_weights:
        raise InputError(f"{scoring}: there are no hypotheses. Run Kaldi's score.sh first.")
    best = min(by_weights, key=lambda weights: sum(utterance.errors for utterance in by_weights[weights]))
    warn("a Kaldi decode is shown with its best weight, which was picked on the same utterances.", once="kaldi")
    return Result("decodes", "", system, folder.parent.name, "", by_weights[best], settings={"kaldi.weights": best})


def _candidates(folder: Path, scoring: Path) -> Iterator[tuple[str, _Hypotheses]]:
    """Hypotheses by `LMWT_PENALTY`: only the best if the `wer_*` files say which that is, and otherwise all."""
    best = _best_weights(folder)
    paths = _hypothesis_files(scoring)
    if best in paths:
        paths = {best: paths[best]}
    for weights, path in sorted(paths.items()):
        hypotheses = read_transcripts(path)
        if path.suffix == ".tra":
            hypotheses = _ids_to_words(hypotheses, folder.parent)
        yield "_".join(weights), hypotheses


def _best_weights(folder: Path) -> tuple[str, ...]:
    """The LM weight and penalty in the name of the `wer_LMWT_PENALTY` file with the lowest WER, or () without any."""
    wers = {}
    for path in sorted(folder.glob("wer_*")):
        match = re.search(r"%WER (?P<wer>[\d.]+)", read_text(path)) if path.is_file() else None
        if match:
            wers[path.name] = float(match["wer"])
    if not wers:
        return ()
    best = min(wers, key=lambda name: wers[name])
    return tuple(best.removeprefix("wer_").split("_"))


def _hypothesis_files(scoring: Path) -> dict[tuple[str, ...], Path]:
    """`penalty_PENALTY/LMWT.txt`, or the older `LMWT.PENALTY.tra` and `LMWT.tra`, by weight and penalty."""
    paths: dict[tuple[str, ...], Path] = {}
    for path in scoring.glob("penalty_*/*.txt"):
        if path.stem.isdecimal():
            paths[path.stem, path.parent.name.removeprefix("penalty_")] = path
    for path in scoring.glob("*.tra"):
        paths[tuple(path.stem.split(".", 1))] = path
    return paths


def _ids_to_words(hypotheses: _Hypotheses, model_dir: Path) -> _Hypotheses:
    """Spell out word ids by the first graph's `words.txt`. `<unk>` is dropped, as Kaldi's scoring drops it."""
    symbols = read_symbols(min(model_dir.glob("graph*/words.txt"), default=model_dir / "graph/words.txt"))
    word_of = {str(word_id): word for word, word_id in symbols.items() if word.lower() != "<unk>"}
    spelt = {}
    for key, word_ids in hypotheses.items():
        spelt[key] = tuple(word_of[word_id] for word_id in word_ids if word_id in word_of)
    return spelt


def _speakers(scoring: Path, keys: list[str]) -> dict[str, str]:
    """Each utterance's speaker. A decode dir has no utt2spk, but Kaldi's utterance ids start with their speaker's."""
    path = scoring / "wer_details/per_spk"
    first_column = {line.split()[0] for _, line in read_lines(path)} if path.exists() else set()
    longest_first = sorted(first_column - {"SPEAKER", "SUM"}, key=len, reverse=True)
    speaker_of = {}
    for key in keys:
        first_field = re.split("[-_]", key)[0]
        speaker_of[key] = next((speaker for speaker in longest_first if key.startswith(speaker)), first_field)
    return speaker_of
