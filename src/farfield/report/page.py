"""`report.html`: one file that needs no network. Its markup, style and script are in `templates/`."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined

from farfield.io.tsv import Number
from farfield.report.drawings import simulated_rooms
from farfield.report.error_analysis import error_tables, largest_differences
from farfield.report.examples import CLIP_SECONDS
from farfield.report.job_records import cpu_table, job_rows, stamps_by_run
from farfield.report.meetings import AUDIO_S, timelines
from farfield.report.plots import Picture
from farfield.report.results import Change, Result
from farfield.report.table import Table
from farfield.report.training_curves import training_curves


@dataclass(frozen=True)
class Page:
    """What a report shows. Its rooms, errors and jobs are looked up from `results`.

    A picture whose key is a table's name follows that table. The others make up the section "Figures".
    """

    title: str
    notes: Sequence[str]
    tables: Sequence[Table]
    results: Sequence[Result]
    changes: Mapping[Result, Change]
    pictures: Mapping[str, Picture] = field(default_factory=dict)


def render(page: Page) -> str:
    """The HTML of a page, with its images, audio, style and script inside it."""
    templates = files("farfield.report") / "templates"
    script = (templates / "page.js").read_text(encoding="utf-8")
    table_names = {table.name for table in page.tables}
    runs = stamps_by_run(page.results)
    all_stamps = {place: stamp for stamps in runs.values() for place, stamp in stamps.items()}
    template = _environment().get_template("page.html")
    return template.render(
        page=page,
        figures=[picture for name, picture in page.pictures.items() if name not in table_names],
        rooms=simulated_rooms(all_stamps),
        trainings=list(training_curves(all_stamps)),
        meetings=timelines(page.results),
        error_tables=error_tables(page.results),
        differences=largest_differences(page.changes),
        clip_seconds=CLIP_SECONDS,
        cpu_table=cpu_table(runs) if runs else None,
        jobs=job_rows(runs),
        meeting_seconds=AUDIO_S,
        style=(templates / "page.css").read_text(encoding="utf-8"),
        script=script,
        script_sha256=hashlib.sha256(script.encode()).digest(),  # the page's policy lets no other script run
    )


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("farfield.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    environment.filters["cell_classes"] = _cell_classes
    return environment


def _cell_classes(text: str) -> str:
    """The CSS classes that align a number and colour a significant change."""
    classes = []
    if isinstance(text, Number):
        classes.append("number")
    if "▼" in text or "△" in text:
        classes.append("better")
    if "▲" in text or "▽" in text:
        classes.append("worse")
    return " ".join(classes)
