"""The job that draws a figure from a system's inner workings."""

import pkgutil
from dataclasses import replace
from pathlib import Path
from typing import Any

from farfield.chain.figure_input import FigureInput
from farfield.io import recordings
from farfield.recognisers.registry import TRAINED
from farfield.report.plots import save
from farfield.stages.front_end import parse_job
from farfield.stages.models import load_gmm
from farfield.stages.reading import AudioReader
from farfield.stages.source import read_items

_CANDIDATES = 20


def draw(
    folder: Path,
    source: dict[str, Any],
    system: list[Any],
    model: str,
    prepared: dict[str, str],
    function: str,
    clean: str,
    kind: str = TRAINED,
) -> None:
    origin, links = parse_job(source, system)
    item = max(origin.items()[:_CANDIDATES], key=recordings.seconds)
    close = next(each for each in read_items(Path(clean)) if each.key == item.key)
    utterance = AudioReader.of(origin, {need for link in links for need in link.entry.needs}).whole(
        replace(item, words=None)
    )
    example = FigureInput(utterance, recordings.load(close, rate=origin.rate), load_gmm(model, kind, prepared))
    save(pkgutil.resolve_name(function)(example), folder / "figure")
