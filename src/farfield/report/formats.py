"""Tables as terminal text, Markdown and LaTeX. Whatever their cells hold stays text."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from farfield.io.tsv import Number
from farfield.report.labels import setting_label
from farfield.report.table import Table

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
    "△": r"$\uparrow$",
    "▽": r"$\downarrow$",
    "†": r"$\dagger$",
    "°": r"$^\circ$",
}


def _plain(text: str) -> str:
    """Control characters become spaces."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def markdown(text: str) -> str:
    """Escape text for Markdown."""
    text = _plain(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_|~$]|\](?=[(\[:]))", r"\\\1", text)


def latex(text: str) -> str:
    """Escape text for LaTeX."""
    return "".join(_LATEX.get(letter, letter) for letter in _plain(text))


def _padded(table: Table, escape: Callable[[str], str]) -> tuple[list[list[str]], list[int]]:
    """The headings and then the rows, escaped and padded to their columns' widths; and those widths."""
    rows = [list(map(escape, row)) for row in (table.columns, *table.rows)]
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    paddings = [str.rjust if is_numeric else str.ljust for is_numeric in table.numeric_columns()]
    padded = []
    for row in rows:
        padded.append([pad(cell, width) for cell, pad, width in zip(row, paddings, widths, strict=True)])
    return padded, widths


def _heading(table: Table) -> str:
    return ": ".join(filter(None, [table.name, table.title]))


def as_text(title: str, tables: Sequence[Table], notes: Sequence[str]) -> str:
    """Aligned columns for a terminal. `notes` come after the last table."""
    lines = [_plain(title), ""] if title else []
    for table in tables:
        if _heading(table):
            lines.append(_plain(_heading(table)))
        (head, *rows), widths = _padded(table, _plain)
        rule = ["-" * width for width in widths]
        lines += ["  ".join(row).rstrip() for row in (head, rule, *rows)]
        lines += map(_plain, [*table.notes, *table.remarks])
        lines.append("")
    lines += map(_plain, notes)
    return "\n".join(lines).rstrip()


def markdown_table(table: Table) -> list[str]:
    """The lines of a pipe table and its notes, with no heading."""
    (head, *rows), widths = _padded(table, markdown)
    rule = []
    for width, is_numeric in zip(widths, table.numeric_columns(), strict=True):
        rule.append("-" * (width - 1) + (":" if is_numeric else "-"))
    lines = [f"| {' | '.join(row)} |" for row in (head, rule, *rows)]
    if table.notes or table.remarks:
        lines += ["", markdown(" ".join([*table.notes, *table.remarks]))]
    return lines


def as_markdown(title: str, tables: Sequence[Table], notes: Sequence[str]) -> str:
    """A document with a section for each table. `notes` are its last paragraphs."""
    lines = [f"# {markdown(title)}", ""] if title else []
    for table in tables:
        if _heading(table):
            lines += [f"## {markdown(_heading(table))}", ""]
        lines += [*markdown_table(table), ""]
    lines.append("\n\n".join(map(markdown, notes)))
    return "\n".join(lines).rstrip()


def as_latex(title: str, tables: Sequence[Table], notes: Sequence[str], *, is_wide: bool = False) -> str:
    """A booktabs float for each table, with a short caption and the label `tab:NAME`. Its notes and `notes` follow it.

    A table that is wider than the line is scaled down. `is_wide` spans both columns of a page that has two.
    """
    lines = [r"% Needs \usepackage{booktabs,graphicx}"]
    environment = "table*" if is_wide else "table"
    for table in tables:
        (head, *rows), _ = _padded(table, latex)
        alignment = "".join("r" if is_numeric else "l" for is_numeric in table.numeric_columns())
        lines += [
            rf"\begin{{{environment}}}",
            r"\centering",
            rf"\caption{{{latex(table.title or title or 'Word error rates')}}}",
            rf"\label{{tab:{re.sub(r'[^A-Za-z0-9]+', '-', table.name).strip('-')}}}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            " & ".join(head) + r" \\",
            r"\midrule",
            *(" & ".join(row) + r" \\" for row in rows),
            r"\bottomrule",
            r"\end{tabular}}",
            rf"\par\smallskip\raggedright\footnotesize {latex(' '.join([*table.notes, *notes]))}",
            rf"\end{{{environment}}}",
            "",
        ]
    return "\n".join(lines).rstrip()


def renamed(table: Table, names: Mapping[str, str]) -> Table:
    """The table for print: with the user's `names` for systems, models and conditions, and settings spelt out."""

    def label(text: str) -> str:
        if isinstance(text, Number):
            return text
        name = text.removesuffix(" †")
        is_setting = bool(re.fullmatch(r"[\w.-]+=[^@]*", name))
        return names.get(name, setting_label(name, names) if is_setting else name) + text[len(name) :]

    def note(text: str) -> str:
        return re.sub(r"[\w+@-]+(?:\.[\w+@-]+)*", lambda word: names.get(word[0], word[0]), text)

    rows = [list(map(label, row)) for row in table.rows]
    return replace(table, columns=list(map(label, table.columns)), rows=rows, notes=list(map(note, table.notes)))
