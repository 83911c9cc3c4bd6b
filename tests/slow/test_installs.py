"""The demo from other installs and on a cluster."""

import os
import shutil
import subprocess
import sys
import tempfile

import pytest

from tests.support import PROGRAM, ROOT

pytestmark = pytest.mark.slow
RESULTS = "exp/demo/baseline/results.tsv"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_farfield_runs_the_demo_in_an_empty_folder(demo, tmp_path, source):
    uv = [shutil.which("uv")] if shutil.which("uv") else [sys.executable, "-m", "uv"]
    venv, work, package = tmp_path / "venv", tmp_path / "work", f"git+file://{ROOT}"
    if source == "wheel":
        subprocess.run([*uv, "build", "-q", "--wheel", "--out-dir", tmp_path, ROOT], check=True)
        package = next(tmp_path.glob("*.whl"))
    subprocess.run([*uv, "venv", "-q", "--python", sys.executable, venv], check=True)
    subprocess.run(
        [*uv, "pip", "install", "-q", "--python", venv, "-c", ROOT / "requirements.lock", package], check=True
    )
    work.mkdir()
    subprocess.run([venv / "bin/farfield", "run", "baseline"], cwd=work, check=True)
    assert (work / RESULTS).read_text() == (demo / RESULTS).read_text()


def test_the_demo_under_slurm_gives_the_local_figures(demo, tmp_path):
    if os.geteuid() or not all(map(shutil.which, ("slurmctld", "slurmd", "munged", "sbatch"))):
        pytest.skip("a one-node Slurm needs root, slurmctld, slurmd, slurm-client and munge")
    with tempfile.TemporaryDirectory() as cluster:  # munge's socket needs a short path
        subprocess.run(
            [ROOT / "tests/slow/slurm.sh", cluster, *PROGRAM, "run", "baseline", "--profile", "slurm"],
            cwd=tmp_path,
            check=True,
        )
    assert "submitted with SLURM jobid" in (tmp_path / ".farfield/snakemake.log").read_text()
    assert (tmp_path / RESULTS).read_text() == (demo / RESULTS).read_text()
