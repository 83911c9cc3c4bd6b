"""A decode dir that Kaldi's `score.sh` has scored, as a result."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from farfield.errors import InputError, listing, warn
from farfield.io.lexicon import read_symbols
from farfield.io.text import read_bytes, read_lines, read_text, read_transcripts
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
    _check_against_kaldi(folder / f"wer_{best}", sum(utterance.errors for utterance in by_weights[best]))
    warn("a Kaldi decode is shown with its best weight, which was picked on the same utterances.", once="kaldi")
    return Result("decodes", "", system, folder.parent.name, "", by_weights[best], settings={"kaldi.weights": best})


def _check_against_kaldi(wer_file: Path, errors: int) -> None:
    counted = re.search(r"%WER \S+ \[ (?P<errors>\d+) /", read_text(wer_file)) if wer_file.is_file() else None
    if counted and int(counted["errors"]) != errors:
        warn(
            f"{wer_file}: Kaldi counted {counted['errors']} errors, but its hypotheses have {errors}. "
            "Its score.sh may filter words, or words.txt has changed since."
        )


def _candidates(folder: Path, scoring: Path) -> Iterator[tuple[str, _Hypotheses]]:
    """Hypotheses by `LMWT_PENALTY`: only the best if the `wer_*` files say which that is, and otherwise all."""
    best = _best_weights(folder)
    paths = _hypothesis_files(scoring)
    if best in paths:
        paths = {best: paths[best]}
    for weights, path in sorted(paths.items()):
        hypotheses = read_transcripts(path)
        if path.suffix == ".tra":
            hypotheses = _ids_to_words(path, hypotheses, _word_tables(folder, scoring))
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


def _word_tables(folder: Path, scoring: Path) -> list[Path]:
    """The `words.txt` that Kaldi's logs name for a decode or, if they name none, that of each graph of the model."""
    model_dir = folder.resolve().parent
    logs = [*scoring.glob("log/best_path*.log"), *folder.glob("log/decode.1.log")]
    option = re.compile(rb"--word-symbol-table=(\S+)")
    named = {Path(os.fsdecode(name)) for log in logs for name in option.findall(read_bytes(log))}
    if not named:
        return sorted(model_dir.glob("graph*/words.txt")) or [model_dir / "graph/words.txt"]
    tables = []
    for name in sorted(named):
        # The path starts from the folder in which Kaldi ran, unless the model dir has been moved since.
        places = [model_dir / name.parent.name / name.name] if name.parent.parent.name == model_dir.name else []
        places += [*(above / name for above in model_dir.parents), model_dir / name.parent.name / name.name]
        tables.append(next((place for place in places if place.is_file()), name))
    return tables


def _ids_to_words(path: Path, hypotheses: _Hypotheses, tables: list[Path]) -> _Hypotheses:
    """Spell out the word ids of the file `path`, on which all `tables` must agree. Kaldi's scoring drops `<unk>`."""
    used = sorted({word_id for word_ids in hypotheses.values() for word_id in word_ids})
    spellings = []
    for table in tables:
        known = {str(word_id): word for word, word_id in read_symbols(table).items()}
        spellings.append({word_id: known[word_id] for word_id in used if word_id in known})
    word_of = spellings[0]
    if any(other != word_of for other in spellings):
        raise InputError(
            f"{path}: its word ids may be those of {listing(map(str, tables))}, which differ, and no log says which.\n"
            "Score it with Kaldi's steps/score_kaldi.sh, which writes words."
        )
    if lacking := [word_id for word_id in used if word_id not in word_of]:
        raise InputError(f"{path}: {tables[0]} has no word {listing(lacking)}, so it is not this decode's table.")
    spelt = {key: [word_of[word_id] for word_id in word_ids] for key, word_ids in hypotheses.items()}
    return {key: tuple(word for word in words if word.lower() != "<unk>") for key, words in spelt.items()}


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
