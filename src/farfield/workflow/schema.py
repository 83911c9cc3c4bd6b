"""The schema of the configuration. Conditions, models and tasks have theirs beside their code."""

import re
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from farfield.chain.entry import TRAINED, AudioNeed, SceneNeed, StepEntry
from farfield.corpora.corpus import LibriSpeechOptions
from farfield.errors import UnmetNeedError
from farfield.neural.options import OwnTraining
from farfield.scoring.normalise import Normaliser
from farfield.scoring.signal import Metric, Reference
from farfield.scoring.wer import ErrorRate
from farfield.settings.parsing import require
from farfield.tasks.task import Task
from farfield.workflow.layout import NAME, WILDCARDS

_TAKEN = ("features", "enhanced")  # folders beside those of models and recipes


@dataclass(frozen=True)
class OwnStep:
    """A user's step: a Python function, a shell command, or another name for a chain."""

    function: str = ""
    command: str = ""
    chain: str = ""
    summary: str = ""
    needs: tuple[Literal[SceneNeed, AudioNeed], ...] = ()  # what a function or a command is given, and in which form
    train: OwnTraining | None = None

    def __post_init__(self) -> None:
        require(not (self.needs and self.chain), "needs", "a chain has the needs of its steps.")
        require(not (self.train and self.chain), "train", "a chain is not trained. Its steps may be.")
        given = [text for text in (self.function, self.command, self.chain) if text]
        require(len(given) == 1, "function", "give exactly one of function, command and chain.")
        require(not self.function or ":" in self.function, "function", 'write "file.py:name" or "module:name".')

    def entry(self) -> StepEntry:
        summary = self.summary or self.function or self.command or self.chain
        needs = (*self.needs, TRAINED) if self.train else self.needs
        return StepEntry(self.function, summary, needs=needs, command=self.command, chain=self.chain)


@dataclass(frozen=True)
class Rows:
    """Every combination of these. What is left out is taken from the table."""

    conditions: tuple[str, ...] = ()
    systems: tuple[str, ...] = ()
    models: tuple[str, ...] = ()
    task: str | None = None
    setting: str = ""


@dataclass(frozen=True)
class TableConfig(Rows):
    """`against` and the keys of `paper` pick rows by any of their condition, system, model and setting.

    A key of `paper` has a published WER for each row that it picks, in their order.
    """

    corpora: tuple[str, ...] = ()  # if any, the only ones that it is made for
    title: str = ""
    note: str = ""
    also: tuple[Rows, ...] = ()
    against: str = ""
    folds: int | None = None  # if other than the recipe's
    paper: dict[str, tuple[float, ...]] = field(default_factory=dict)
    across: Literal["condition", "system", "model", "setting"] | None = None
    by_position: bool = False
    cost: Literal["total", "search"] | None = None  # also show this CPU time as a table
    names: dict[str, str] = field(
        default_factory=dict
    )  # for print, by the names of systems, models, conditions and keys
    metrics: tuple[Literal["wer", Metric], ...] = ("wer",)
    normalise: Normaliser | None = None  # by default the strongest that one of its models asks for
    error_rate: ErrorRate = "cpwer"  # of meetings
    split_by: str = ""  # a label of the utterances of recorded conditions
    eval_set: Literal["test", "dev"] | None = None  # if other than the run's
    reference: Reference = "early"  # of the signal metrics
    tune: tuple[str, ...] = ()  # swept options, whose values the development set chooses
    correction: Literal["holm"] | None = None  # of the p-values, for the number of comparisons in the table
    width: Literal["column", "page"] = "page"
    acoustics: bool = False  # also show what was measured of the rooms

    def __post_init__(self) -> None:
        require(bool(self.conditions), "conditions", "a table needs at least one condition.")
        require(bool(self.metrics), "metrics", "a table needs at least one metric.")
        require(bool(re.fullmatch(r"[\w-]*", self.split_by)), "split_by", "give the NAME of a table utt2NAME.")
        require(not (self.split_by and self.by_position), "split_by", "a table is split by a label or by position.")
        require(not (self.tune and self.eval_set), "eval_set", "a table that tunes uses both sets.")


@dataclass(frozen=True)
class Figure:
    """`draw` is "module:function". It is given the audio, the model and what the system has prepared."""

    draw: str
    title: str
    condition: str
    model: str
    system: str
    task: str = ""


@dataclass(frozen=True)
class Recipe:
    """With `corpora`, the target `all` runs it only on those. `skip` names tables and figures that are not made."""

    tables: dict[str, TableConfig]
    corpora: tuple[str, ...] = ()
    summary: str = ""
    source: str = ""
    folds: int = 1
    figures: dict[str, Figure] = field(default_factory=dict)
    skip: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require(bool(self.tables), "tables", "a recipe needs at least one table.")
        _require_names("tables", self.tables, NAME)
        _require_names("figures", self.figures, NAME)
        for name in self.skip:
            require(name in self.tables or name in self.figures, "skip", f'there is no table or figure "{name}".')

    def on(self, corpus: str) -> "Recipe":
        """With only what is made for this corpus."""
        tables = {name: table for name, table in self.tables.items() if corpus in (table.corpora or [corpus])}
        tables = {name: table for name, table in tables.items() if name not in self.skip}
        if not tables:
            raise UnmetNeedError(
                f"The recipe has no table left for the corpus {corpus}. Check its `skip` and `corpora`."
            )
        figures = {name: figure for name, figure in self.figures.items() if name not in self.skip}
        return replace(self, tables=tables, figures=figures, skip=())


@dataclass(frozen=True)
class Config:
    corpus: str = "demo"
    corpus_dir: str | None = None
    rir_dir: tuple[str, ...] | None = None
    librispeech: LibriSpeechOptions = field(default_factory=LibriSpeechOptions)
    folds: int | None = None  # none leaves it to each recipe, and 1 is the corpus's own test set
    eval_set: Literal["test", "dev"] = "test"
    limit: int | None = None  # for a trial, the most utterances to score
    channels: tuple[int, ...] = ()  # of recorded conditions and the corpus, counted from 1
    allow_pipes: bool = False
    download: bool = True
    keep_audio: bool = True
    lattices: bool = False
    ctm: bool = False
    shards: int = 1
    threads: int = 1
    watch_code: bool = True
    replaced: str = "[]"  # see `departures.replaced_values`
    conf: dict[str, dict[str, Any]] = field(default_factory=dict)
    conditions: dict[str, Any] = field(default_factory=dict)
    models: dict[str, Any] = field(default_factory=dict)
    tasks: dict[str, Task] = field(default_factory=dict)
    steps: dict[str, OwnStep] = field(default_factory=dict)
    recipes: dict[str, Recipe] = field(default_factory=dict)
    on_corpus: dict[str, dict[str, Any]] = field(default_factory=dict)  # more keys, which hold for one corpus

    def __post_init__(self) -> None:
        _require_names("corpus", [self.corpus], NAME)
        for key in ("conditions", "models", "steps", "recipes"):
            _require_names(key, getattr(self, key), NAME)
        _require_names("tasks", self.tasks, WILDCARDS["task"])
        require(1 <= (self.folds or 1) <= 1000 and self.folds != 0, "folds", "must be from 1 to 1000.")
        require(1 <= self.shards <= 1000, "shards", "must be from 1 to 1000.")
        require(self.limit is None or self.limit >= 1, "limit", "must be at least 1.")
        require(self.threads >= 1, "threads", "must be at least 1.")
        require(min(self.channels, default=1) >= 1, "channels", "channels are counted from 1.")
        for name in self.recipes:
            require(name not in (*self.models, *_TAKEN, "all"), "recipes", f'the name "{name}" is taken.')
        require(not set(self.models) & set(_TAKEN), "models", f"the names {' and '.join(_TAKEN)} are taken.")


def _require_names(key: str, names: Any, pattern: str) -> None:
    for name in names:
        marks = "-" if pattern != NAME else ". _ -"
        require(bool(re.fullmatch(pattern, name)), key, f'"{name}" cannot be a name. Use letters, digits and {marks}')
