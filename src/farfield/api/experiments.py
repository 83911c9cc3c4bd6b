"""The public Python API for experiments: simulating, scoring, testing a difference, and recipes."""

import contextlib
import json
import subprocess
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from farfield.arrays import Audio
from farfield.errors import InputError, listing, suggestion
from farfield.io.audio import checked_audio
from farfield.io.tsv import read_tsv
from farfield.report.results import Result, change
from farfield.room.conditions import Measured
from farfield.room.context import Context
from farfield.room.simulator import simulator_for
from farfield.scoring.intervals import Estimate
from farfield.scoring.normalise import NORMALISERS, Normaliser
from farfield.scoring.plain_text import score_all
from farfield.settings.overrides import as_section
from farfield.workflow.config import load_config
from farfield.workflow.plan import Plan
from farfield.workflow.variants import variant_name

Texts = Mapping[str, str | Sequence[str]]
"""Transcripts by utterance id, each as a string or as its words."""

_SETS = ("train", "dev", "test")
_TEXT_COLUMNS = {"table", "condition", "system", "model", "setting", "chosen", "metric", "baseline", "speech", "oracle"}
_TEXT_COLUMNS |= {"changed_settings"}


def simulate(
    audio: Audio,
    condition: str,
    *,
    set: str = "train",
    key: str = "utterance",
    speaker: str = "speaker",
    settings: Mapping[str, Any] | None = None,
) -> Audio:
    """Close-talk speech as a condition's microphones hear it, such as `pda-b` or `pda-b@snr_db=5`.

    The names `key` and `speaker` seed the noise and the seat, as in that `set` of a recipe. The sets share no seat and
    no recorded noise, so what is trained on the default has met none of the test set's. `settings` override the
    configuration, which is that of a recipe in the current folder.
    """
    if set not in _SETS:
        raise InputError(f'set: there is no "{set}". {suggestion(str(set), _SETS)}')
    audio = checked_audio(audio)
    if not np.isfinite(audio.samples).all():
        raise InputError("The audio holds samples that are NaN or infinite.")
    if audio.channels != 1:
        raise InputError(f"simulate takes one channel of close-talk speech, but this audio has {audio.channels}.")
    spec = Plan(load_config(as_section(settings or {}, "settings")), download=True).condition(
        _text(condition, "condition")
    )
    if not spec.simulator or spec.has_meetings:
        raise InputError(f"{condition} is no simulation of one talker.")
    if isinstance(spec, Measured) and spec.folder is None:
        raise InputError(f"{condition} needs measured responses. Give their folder as settings={{'rir_dir': ...}}.")
    if isinstance(spec, Measured) and spec.test_only and set != "test":
        raise InputError(f'{condition} keeps all its responses for the test set. Give set="test" to test with them.')

    def no_other_speech(rng: np.random.Generator) -> NoReturn:
        raise InputError(f"{condition} has other voices, which come from a corpus. Only a recipe can simulate it.")

    context = Context(spec.seed, set, audio.rate, other_speech=no_other_speech)
    return simulator_for(spec, context).record(audio, key, speaker).audio


@dataclass(frozen=True)
class Score:
    """A WER in percent, with its 95 % interval over speakers from `low` to `high`."""

    wer: float
    low: float
    high: float
    errors: int
    words: int
    _result: Result

    def __repr__(self) -> str:
        return f"Score(wer={self.wer:.2f} [{self.low:.1f}, {self.high:.1f}], errors={self.errors}, words={self.words})"


def score(
    references: Texts, hypotheses: Texts, *, speakers: Mapping[str, str] | None = None, normalise: Normaliser = "none"
) -> Score:
    """Without `speakers`, an utterance's speaker is the start of its id, up to the first hyphen."""
    if normalise not in NORMALISERS:
        raise InputError(f'normalise: there is no "{normalise}". {suggestion(str(normalise), NORMALISERS)}')
    said, heard = _words(references, "references"), _words(hypotheses, "hypotheses")
    if speakers is None:
        speakers = {key: key.partition("-")[0] for key in said}
    speakers = {str(key): str(speaker) for key, speaker in speakers.items()}
    for name, keys in (("references", said), ("hypotheses", heard), ("speakers", speakers)):
        if lacking := [key for key in said | heard if key not in keys]:
            raise InputError(f"{name}: there is none for {listing(lacking)}.")
    if not any(said.values()):
        raise InputError("references: there are no words.")
    scored = score_all(said, heard, normalise, speakers)
    result = Result("", "", "", "", "", scored)
    return Score(result.estimate.value, result.estimate.low, result.estimate.high, result.errors, result.words, result)


def paired_test(system: Score, baseline: Score) -> Estimate:
    """The system's WER less the baseline's, in points: its `value`, its interval `low` to `high`, and its `p_value`."""
    if not isinstance(system, Score) or not isinstance(baseline, Score):
        raise InputError("paired_test takes two results of farfield.score.")
    tested = change(system._result, baseline._result)
    if tested.estimate is None:
        raise InputError(f"The two cannot be paired, for {tested.refusal}.")
    return tested.estimate


def run_recipe(
    recipe: str, *, workdir: str | PathLike[str] = ".", settings: Mapping[str, Any] | None = None
) -> list[dict[str, Any]]:
    """Run a recipe as `farfield run` does, and return its `load_results`. `settings` override the configuration."""
    values = json.loads(json.dumps(dict(settings or {}), default=str))
    flags = [f"--set={key}={json.dumps(value)}" for key, value in values.items()]
    Path(workdir).mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(workdir):
        plan = Plan(load_config(as_section(values, "settings")))
        name = plan.recipe_folder(_text(recipe, "recipe"))
        plan.recipe(name)
    # A run forks its jobs and takes over signals, so it gets a process of its own.
    command = [sys.executable, "-P", "-m", "farfield.cli", "run", recipe, *flags]
    with subprocess.Popen(command, cwd=workdir, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as run:
        said = "".join(_shown(run.stderr or ()))
    if run.returncode:
        raise InputError(f"The recipe {recipe} failed: {said[said.rfind('error: ') :].removeprefix('error: ').strip()}")
    variant = variant_name(None, plan.config.limit)
    return load_results(Path(workdir, "exp", plan.config.corpus, f"{name}@{variant}" if variant else name))


def load_results(folder: str | PathLike[str], *, signal: bool = False) -> list[dict[str, Any]]:
    """The rows of a recipe dir's results.tsv or signal.tsv, as `pandas.DataFrame` takes them. A blank is None."""
    rows = read_tsv(Path(folder, "signal.tsv" if signal else "results.tsv"), ("table", "system"))
    return [{column: _cell(column, text) for column, text in row.items()} for _, row in rows]


def _cell(column: str, text: str) -> str | float | None:
    if column in _TEXT_COLUMNS:
        return text
    with contextlib.suppress(ValueError):
        return int(text) if column in ("errors", "words", "unfinished") else float(text)
    return text or None


def _shown(lines: Iterable[str]) -> Iterable[str]:
    """A notebook shows only what is written to `sys.stderr`."""
    for line in lines:
        sys.stderr.write(line)
        yield line


def _text(value: object, name: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name}: expected a name, but found {type(value).__name__}.")
    return value


def _words(texts: Texts, name: str) -> dict[str, list[str]]:
    if not isinstance(texts, Mapping):
        raise InputError(f"{name}: expected a dict of transcripts by utterance id, but found {type(texts).__name__}.")
    words = {}
    for key, text in texts.items():
        if not isinstance(text, Sequence) or not all(isinstance(word, str) for word in text):
            raise InputError(f"{name}: {key} is neither a string nor a list of strings.")
        words[str(key)] = text.split() if isinstance(text, str) else list(text)
    return words
