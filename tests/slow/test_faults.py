"""Kills, interrupts and a full disk, each followed by the same command."""

import os
import random
import resource
import signal
import subprocess
import time

import pytest

from tests.support import PROGRAM, farfield

pytestmark = pytest.mark.slow
RESULTS = "exp/demo/baseline/results.tsv"


def started(folder, **options):
    return subprocess.Popen(
        [*PROGRAM, "run", "baseline"],
        cwd=folder,
        stderr=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        text=True,
        start_new_session=True,
        **options,
    )


def test_thirty_kills_at_random_moments_end_in_the_same_figures(demo, tmp_path):
    rng, kills, trial = random.Random(0), 0, 0
    while kills < 30:
        folder, trial = tmp_path / str(trial), trial + 1
        folder.mkdir()
        while kills < 30:
            run = started(folder)
            try:
                assert run.wait(rng.uniform(0.5, 5) if rng.random() < 0.85 else 14) == 0, run.stderr.read()
                break
            except subprocess.TimeoutExpired:
                # Half of the kills leave the jobs running, as killing the parent alone does.
                (os.killpg if kills % 2 else os.kill)(run.pid, signal.SIGKILL)
                run.wait()
                kills += 1
        farfield("run", "baseline", cwd=folder)
        assert (folder / RESULTS).read_text() == (demo / RESULTS).read_text()
        assert not list(folder.glob("exp/**/*.part"))


def test_an_interrupt_and_a_failed_write_are_told_plainly_and_leave_nothing_in_the_way(demo, tmp_path):
    run = started(tmp_path)
    time.sleep(5)
    os.killpg(run.pid, signal.SIGINT)
    assert "Traceback" not in run.communicate()[1] and run.returncode == 130
    # A limit on the size of files makes writes fail halfway, as a full disk does.
    run = started(tmp_path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, 2_000_000)))
    said = run.communicate()[1]
    assert run.returncode == 2 and "File too large" in said and "Traceback" not in said
    farfield("run", "baseline", cwd=tmp_path)
    assert (tmp_path / RESULTS).read_text() == (demo / RESULTS).read_text()
