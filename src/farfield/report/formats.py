"""Sheets as terminal text, Markdown and LaTeX. Whatever their cells hold stays text."""

import re
from collections.abc import Callable, Sequence

from farfield.io.tsv import Number
from farfield.report.sheet import Table

_LATEX = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "±": r"$\pm$",
    "▼": r"$\downarrow$",
    "▲": r"$\uparrow$",
}


def _plain(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def markdown(text: str) -> str:
    text = _plain(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_|~$]|\](?=[(\[:]))", r"\\\1", text)


def latex(text: str) -> str:
    return "".join(_LATEX.get(letter, letter) for letter in _plain(text))


def _numeric(sheet: Table) -> list[bool]:
    return [all(isinstance(row[index], Number) for row in sheet.rows) for index in range(len(sheet.columns))]


def _padded(sheet: Table, escape: Callable[[str], str]) -> tuple[list[list[str]], list[int]]:
    rows = [[escape(cell) for cell in row] for row in (sheet.columns, *sheet.rows)]
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    forms = list(zip(widths, _numeric(sheet), strict=True))
    return [
        [cell.rjust(size) if right else cell.ljust(size) for cell, (size, right) in zip(row, forms, strict=True)]
        for row in rows
    ], widths


def _heading(sheet: Table) -> str:
    return ": ".join(filter(None, [sheet.name, sheet.title]))


def as_text(title: str, sheets: Sequence[Table], notes: Sequence[str]) -> str:
    lines = [_plain(title), ""] if title else []
    for sheet in sheets:
        (head, *rows), widths = _padded(sheet, _plain)
        table = ["  ".join(row).rstrip() for row in (head, ["-" * width for width in widths], *rows)]
        lines += [*filter(None, [_plain(_heading(sheet))]), *table, *map(_plain, sheet.notes), ""]
    return "\n".join([*lines, *map(_plain, notes)]).rstrip()


def markdown_table(sheet: Table) -> list[str]:
    (head, *rows), widths = _padded(sheet, markdown)
    rule = ["-" * (width - 1) + (":" if right else "-") for width, right in zip(widths, _numeric(sheet), strict=True)]
    notes = ["", markdown(" ".join(sheet.notes))] if sheet.notes else []
    return [*(f"| {' | '.join(row)} |" for row in (head, rule, *rows)), *notes]


def as_markdown(title: str, sheets: Sequence[Table], notes: Sequence[str]) -> str:
    lines = [f"# {markdown(title)}", ""] if title else []
    for sheet in sheets:
        lines += [*([f"## {markdown(_heading(sheet))}", ""] if _heading(sheet) else []), *markdown_table(sheet), ""]
    return "\n".join([*lines, "\n\n".join(map(markdown, notes))]).rstrip()


def as_latex(title: str, sheets: Sequence[Table], notes: Sequence[str]) -> str:
    lines = [r"% Needs \usepackage{booktabs}"]
    for sheet in sheets:
        (head, *rows), _ = _padded(sheet, latex)
        caption = " ".join(filter(None, [_heading(sheet) or title, *sheet.notes, *notes]))
        lines += [r"\begin{table}", r"\centering", rf"\caption{{{latex(caption)}}}"]
        lines += [rf"\begin{{tabular}}{{{''.join('r' if right else 'l' for right in _numeric(sheet))}}}", r"\toprule"]
        lines += [" & ".join(head) + r" \\", r"\midrule", *(" & ".join(row) + r" \\" for row in rows)]
        lines += [r"\bottomrule", r"\end{tabular}", r"\end{table}", ""]
    return "\n".join(lines).rstrip()
