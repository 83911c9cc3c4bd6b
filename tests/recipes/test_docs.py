"""The pages run as written: a block after "... `FILE`:" is saved there, and an `sh` block is run."""

import os
import re
import shutil
from dataclasses import fields, replace

import numpy as np
import pytest

from farfield.version import version
from tests.support import ROOT, code_blocks, first_speaker, rows, run_page

PAGES = {
    "tutorial": ("exp/demo/my-kitchen/results.tsv", 3),
    "own-recordings": ("exp/demo/my-recordings/results.tsv", 2),
    "own-corpus": ("exp/mine/baseline/results.tsv", 5),
    "own-method": ("exp/demo/my-method/results.tsv", 3),
    "recognisers": ("exp/demo/my-recogniser/results.tsv", 2),
    "large-vocabulary": ("exp/demo/baseline/results.tsv", 5),
    "paper": ("exp/demo/paper/results.tsv", 16),
    "training": ("exp/demo/masks/results.tsv", 4),
    "array-design": ("exp/demo/design/results.tsv", 12),
    "python": ("exp/demo/baseline/results.tsv", 5),
}
TINY = {"training": "steps: {learnt: {train: {options: {epochs: 1}}}}"}
QUICK_PAGES = ("tutorial", "python")
LONG_PAGE = (pytest.mark.slow, pytest.mark.ci)


@pytest.mark.parametrize("page", [pytest.param(page, marks=() if page in QUICK_PAGES else LONG_PAGE) for page in PAGES])
def test_a_page_runs_as_written(page, demo, small_corpus, tmp_path):
    # Links serve as copies, since farfield replaces files and never writes into them.
    work = shutil.copytree(demo, tmp_path / "work", copy_function=os.link, ignore=shutil.ignore_patterns(".*"))
    shutil.copytree(small_corpus, work / "my-corpus")
    first_speaker(demo / "data/demo/test_pda-a", work / "recordings", demo, slice(8))
    if page in TINY:
        pytest.importorskip("torch")
        (work / "config").mkdir(exist_ok=True)
        (work / "config/tiny.yaml").write_text(TINY[page])
    run_page(f"docs/{page}.md", work)
    results, count = PAGES[page]
    assert len(rows(work / results)) == count
    for name in re.findall(r"`(?:exp/demo/\w+/)?((?:tables|figures)/\S+)`", (ROOT / f"docs/{page}.md").read_text()):
        assert (work / results).with_name(name.split("/")[0]).joinpath(name.split("/")[1]).stat().st_size > 200


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text()):
            assert (page.parent / target).exists(), f"{page}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text().lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings], (
                    f"{page}: {anchor}"
                )


def test_the_reference_has_every_flag_and_key():
    from farfield.cli.main import build_parser
    from farfield.recognisers.gmm.config import ModelConfig
    from farfield.room.conditions import KINDS
    from farfield.room.geometry import Array, Noise, Talker
    from farfield.room.meeting import Meeting
    from farfield.tasks.task import Task
    from farfield.workflow.schema import Config, TableConfig

    commands, keys = ((ROOT / f"docs/{name}.md").read_text() for name in ("commands", "configuration"))
    parsers = build_parser()._subparsers._group_actions[0].choices.values()
    flags = {flag for parser in parsers for action in parser._actions for flag in action.option_strings}
    assert [flag for flag in flags - {"-h", "--help"} if flag not in commands] == []
    kinds = (Config, TableConfig, Task, ModelConfig, Array, Talker, Noise, Meeting, *KINDS.values())
    assert [field.name for kind in kinds for field in fields(kind) if f"`{field.name}`" not in keys] == []


def test_the_page_on_training_has_every_key():
    from farfield.neural.options import NetworkOptions, OwnTraining

    page = (ROOT / "docs/training.md").read_text()
    keys = {field.name for kind in (NetworkOptions, OwnTraining) for field in fields(kind)}
    assert {key for key in keys if f"`{key}`" not in page} == set()


def test_the_worked_step_picks_the_microphone_that_hears_speech(tri1, speech):
    from farfield.arrays import Audio
    from farfield.recognisers.gmm.recogniser import HmmRecogniser

    (body,) = [body for kind, _, body in code_blocks("docs/architecture.md") if kind == "python"]
    names = {"__name__": __name__}
    exec(body, names)
    clean = speech()[0]
    samples = clean.audio.samples[0]
    noisy = samples + samples.std() * np.random.default_rng(0).normal(size=len(samples)).astype(np.float32)
    array = replace(clean, audio=Audio(np.stack([noisy, samples, noisy]), 16000))
    step = names["ClearestChannel"]()
    output = step.process(array, step.fit([array], HmmRecogniser.of(tri1)))
    assert np.array_equal(output.audio.samples, clean.audio.samples)


def test_the_changelog_starts_with_this_version():
    assert re.search(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text(), re.MULTILINE)[1] == version()
