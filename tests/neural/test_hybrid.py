"""A small hybrid model, trained on the demo corpus."""

import subprocess
import sys
import tomllib

import pytest

from tests.support import ROOT, command, copy_of, error_rate, farfield, first_speaker, rows

CONFIG = """
conditions:
  echo: {kind: random, channels: [1, 1], t60: [0.15, 0.3], snr_db: [8, 16]}
models:
  plain: &small {parent: tri1, network: {width: 64, layers: 3, epochs: 8, learning_rate: 0.01}, decode: {lm-weight: 7}}
  drawn: {<<: *small, draws: [echo@speed=0.9]}
recipes:
  nets: {tables: {main: {conditions: [clean, pda-b], models: [tri1, plain, drawn], against: tri1}}}
"""
WITHOUT_PYTORCH = "import sys; sys.modules['torch'] = None; from farfield.cli.main import program; program()"


def configured(demo, folder):
    work = copy_of(demo, folder)
    (work / "config").mkdir(exist_ok=True)
    (work / "config/nets.yaml").write_text(CONFIG)
    return work


def without_pytorch(*arguments, cwd):
    return subprocess.run([sys.executable, "-c", WITHOUT_PYTORCH, *arguments], cwd=cwd, capture_output=True, text=True)


@pytest.fixture(scope="module")
def work(demo, tmp_path_factory):
    pytest.importorskip("torch")
    work = configured(demo, tmp_path_factory.mktemp("nets") / "work")
    farfield("run", "nets", cwd=work)
    first_speaker(work / "data/demo/test", work / "speaker", work)
    return work


@pytest.mark.slow
@pytest.mark.ci
class TestTrained:
    def test_it_recognises_and_its_draws_prepare_it_for_a_room(self, work):
        wer = {(row["condition"], row["model"]): float(row["wer"]) for row in rows(work / "exp/demo/nets/results.tsv")}
        assert wer["clean", "plain"] < 15
        assert wer["pda-b", "drawn"] < 0.7 * min(wer["pda-b", "plain"], wer["pda-b", "tri1"])

    def test_the_report_has_its_curve(self, work):
        losses = [float(row["loss"]) for row in rows(work / "exp/demo/plain/curve.tsv")]
        assert len(losses) == 8 and losses[-1] < losses[0] / 2
        assert "Training" in (work / "exp/demo/nets/report.html").read_text()

    def test_it_decodes_without_pytorch_as_in_the_recipe(self, work):
        result = without_pytorch("transcribe", "--model", "exp/demo/plain", "--system", "mic1", "speaker", cwd=work)
        assert result.returncode == 0, result.stderr
        assert error_rate(result.stdout, work / "exp/demo/plain/decode/test/clean/mic1/text") == 0
        assert len(result.stdout.splitlines()) == 13

    def test_it_has_lattices_but_no_gaussians(self, work):
        assert command("transcribe", "--model", "drawn", "--nbest", "2", "speaker", cwd=work).stdout.count("-2 ") > 3
        refused = command("transcribe", "--model", "drawn", "--system", "mllr-unsup", "speaker", cwd=work, status=2)
        assert "GMM-HMM" in refused.stderr


def test_without_pytorch_its_rows_are_left_out_with_a_notice(demo, tmp_path):
    work = configured(demo, tmp_path / "work")
    result = without_pytorch("run", "nets", cwd=work)
    assert result.returncode == 0 and "plain is left out, for it needs the extra `neural`" in result.stderr
    assert {row["model"] for row in rows(work / "exp/demo/nets/results.tsv")} == {"tri1"}
    result = without_pytorch("run", "exp/demo/plain", cwd=work)
    assert result.returncode == 2 and ".[neural]" in result.stderr


def test_the_default_install_has_no_pytorch():
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    locked = (ROOT / "requirements.lock").read_text().splitlines()
    assert [line for line in (*dependencies, *locked) if line.startswith("torch")] == []
