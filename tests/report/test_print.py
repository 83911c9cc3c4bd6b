"""Figures and tables for a paper."""

import re
import shutil
import subprocess

import pytest

from farfield.report.curves import arranged
from farfield.report.labels import quantity
from farfield.report.store import read_results
from tests.support import command


def test_a_figure_has_the_width_of_a_column_and_embedded_truetype_fonts(swept):
    pdf = (swept / "figures/noise.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", pdf)[1]) == pytest.approx(3.4 * 72)
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


def test_further_keys_of_a_sweep_get_panels_and_labels_have_units(swept):
    results = [result for result in read_results(swept, swept) if result.table == "array"]
    panels = arranged(results, {"das": "DAS"})
    assert len(panels) == 4 and list(panels["Microphones 4, Spacing 0.2 m"])[::2] == ["DAS", "ideal †"]
    one_system = arranged([result for result in results if result.system == "das"], {})
    assert list(one_system["Microphones 2"]) == ["Spacing 0.05 m", "Spacing 0.2 m"]
    assert [quantity(key, {"mine": "Mine (V)"}) for key in ("max_delay_ms", "mine")] == ["Max delay (ms)", "Mine (V)"]


def test_latex_compiles_within_the_line_with_short_captions_and_labels(swept, tmp_path):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not on PATH")
    tables = [(swept / f"tables/{name}.tex").read_text() for name in ("noise", "array")]
    tables.append(command("compare", swept, "--format", "latex", cwd=tmp_path).stdout)
    assert r"\caption{Against noise}" in tables[0] and "Delay-and-sum" in tables[0] and r"$\dagger$" in tables[0]
    assert all(len(caption) < 40 for table in tables for caption in re.findall(r"\\caption.*", table))
    shutil.copy(swept / "figures/noise.pdf", tmp_path)
    body = "\n".join([*tables, r"\noindent\includegraphics[width=\linewidth]{noise}"])
    preamble = r"\documentclass[twocolumn]{article}\usepackage{booktabs,graphicx}"
    (tmp_path / "paper.tex").write_text(f"{preamble}\\begin{{document}}\n{body}\n\\end{{document}}\n")
    run = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "paper"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0 and "Overfull \\hbox" not in run.stdout, run.stdout
    assert r"\newlabel{tab:array}" in (tmp_path / "paper.aux").read_text()
