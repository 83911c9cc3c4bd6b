"""The stage `report`: a recipe's tables in all their forms."""

from pathlib import Path
from typing import Any

from farfield.io import atomic
from farfield.io.settings import parse
from farfield.io.text import read_json
from farfield.report.collect import collect
from farfield.report.discover import lineage_of
from farfield.report.formats import as_markdown, as_text
from farfield.report.page import Page, render
from farfield.report.plots import Picture, save, table_plot
from farfield.report.recipe import table_sheets
from farfield.report.results import Change, Result, changes
from farfield.report.sheet import LEGEND, Table
from farfield.report.spec import ReportSpec
from farfield.report.store import write_results


def report(folder: Path, spec: dict[str, Any]) -> None:
    recipe = parse(ReportSpec, spec)
    synthetic = bool(read_json(Path("data", recipe.corpus, "corpus.json"))["synthetic"])
    results: list[Result] = []
    compared: dict[Result, Change] = {}
    sheets: list[Table] = []
    pictures = {}
    for table in recipe.tables:
        own, unreached = collect(table, lineage_of(Path()))
        if not own:
            continue
        own_changes = changes(own, table.against)
        results, compared = results + own, compared | own_changes
        sheets += table_sheets(table, own, own_changes, unreached, synthetic=synthetic)
        areas = recipe.conditions.get(own[0].condition, {}).get("talker", {}).get("areas")
        if figure := table_plot(table.name, table.title + " (synthetic speech)" * synthetic, own, areas):
            pictures[table.name] = Picture(table.title, save(figure, folder / "figures" / table.name))
    pictures |= {
        place: Picture(title, Path(place, "figure.png").read_bytes()) for place, title in recipe.figures.items()
    }
    title = f"{recipe.recipe} on {recipe.corpus}" + (f": {recipe.summary}" if recipe.summary else "")
    notes = [LEGEND, *["These are development speakers."] * (recipe.eval_set == "dev")]
    notes += [f"After {recipe.source}. Its figures are from other speech and rooms."] * bool(recipe.source)
    write_results(folder, results, compared, "synthetic" if synthetic else "real")
    atomic.write_lines(folder / "results.md", [as_markdown(title, sheets, notes)])
    atomic.write_lines(folder / "results.txt", [as_text(title, sheets, notes)])
    atomic.write_lines(folder / "report.html", [render(Page(title, notes, sheets, results, compared, pictures))])
