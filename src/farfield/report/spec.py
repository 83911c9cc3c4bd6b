"""What a recipe asks of its report."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class RowSpec:
    """`decodes` has a folder for each fold, and `point` names the subfolder of a sweep's point."""

    condition: str
    system: str
    model: str
    setting: str
    decodes: tuple[str, ...]
    point: str = ""


@dataclass(frozen=True)
class TableSpec:
    name: str
    rows: tuple[RowSpec, ...] = ()
    title: str = ""
    note: str = ""
    against: str = ""
    paper: dict[str, tuple[float, ...]] = field(default_factory=dict)
    across: str | None = None
    by_position: bool = False
    cost: str | None = None
    folds: int = 1


@dataclass(frozen=True)
class ReportSpec:
    recipe: str
    corpus: str
    summary: str = ""
    source: str = ""
    eval_set: str = "test"
    tables: tuple[TableSpec, ...] = ()
    conditions: dict[str, Any] = field(default_factory=dict)
    figures: dict[str, str] = field(default_factory=dict)  # each one's title by its folder
