"""The stage `report`: a recipe's tables in all their forms."""

from pathlib import Path
from typing import Any

from farfield.io import atomic
from farfield.io.settings import parse
from farfield.io.text import read_json
from farfield.report.collect import collect
from farfield.report.formats import as_latex, as_markdown, as_text, renamed
from farfield.report.lineage import lineage_of
from farfield.report.page import Page, render
from farfield.report.plots import Picture, area_grid, save, table_plot
from farfield.report.recipe import recipe_tables
from farfield.report.results import Change, Result, changes
from farfield.report.spec import ReportSpec, TableSpec
from farfield.report.store import write_results
from farfield.report.table import LEGEND, Table


def report(folder: Path, spec: dict[str, Any]) -> None:
    """Write `results.{tsv,md,txt}`, `report.html`, the plots and the LaTeX. `spec` has the fields of a `ReportSpec`."""
    recipe = parse(ReportSpec, spec)
    synthetic = bool(read_json(Path("data", recipe.corpus, "corpus.json"))["synthetic"])
    all_results: list[Result] = []
    all_changes: dict[Result, Change] = {}
    tables: list[Table] = []
    pictures = {}
    for table_spec in recipe.tables:
        results, unreached = collect(table_spec, lineage_of(Path()))
        if not results:
            continue
        table_changes = changes(results, table_spec.against)
        all_results += results
        all_changes |= table_changes
        for table in recipe_tables(table_spec, results, table_changes, unreached, synthetic=synthetic):
            tables.append(table)
            _write_latex(folder, table, table_spec)

        areas = area_grid(recipe.conditions.get(results[0].condition, {}))
        figure = table_plot(table_spec, results, areas)
        if figure is not None:
            if synthetic:
                figure.suptitle("Synthetic speech")
            pictures[table_spec.name] = Picture(table_spec.title, save(figure, folder / "figures" / table_spec.name))
    for figure_folder, figure_title in recipe.figures.items():
        pictures[figure_folder] = Picture(figure_title, Path(figure_folder, "figure.png").read_bytes())

    title = _title(recipe)
    notes = _notes(recipe)
    write_results(folder, all_results, all_changes, "synthetic" if synthetic else "real")
    atomic.write_lines(folder / "results.md", [as_markdown(title, tables, notes)])
    atomic.write_lines(folder / "results.txt", [as_text(title, tables, notes)])
    page = Page(title, notes, tables, all_results, all_changes, pictures)
    atomic.write_lines(folder / "report.html", [render(page)])


def _write_latex(folder: Path, table: Table, spec: TableSpec) -> None:
    legend = [LEGEND] if table.name == spec.name else []
    text = as_latex("", [renamed(table, spec.names)], legend, is_wide=spec.width == "page")
    atomic.write_lines(folder / "tables" / f"{table.name}.tex", [text])


def _title(recipe: ReportSpec) -> str:
    title = f"{recipe.recipe} on {recipe.corpus}"
    return f"{title}: {recipe.summary}" if recipe.summary else title


def _notes(recipe: ReportSpec) -> list[str]:
    notes = [LEGEND]
    if recipe.eval_set == "dev":
        notes.append("These are development speakers.")
    if recipe.source:
        notes.append(f"After {recipe.source}. Its figures are from other speech and rooms.")
    return notes
