"""`run all` on the demo corpus: every recipe ends, and its methods do some good.

The demo has few voices, so two recipes cannot show a significant gain. In `pdcmn` the baseline makes only a handful of
errors, and in `multi-condition` the voices differ too much. Their errors are pooled over several rows instead.
"""

import pytest

from tests.support import farfield, rows

pytestmark = pytest.mark.slow
WITH_SIGNIFICANT_GAINS = ["adaptation", "arena", "baseline", "limabeam", "models", "realism", "recursive-em", "remos"]


@pytest.fixture(scope="module")
def results(r3vival, tmp_path_factory):
    work = tmp_path_factory.mktemp("all")
    farfield("run", "all", "--rir-dir", r3vival, "--folds", "1", cwd=work)
    return {path.parent.name: rows(path) for path in work.glob("exp/demo/*/results.tsv")}


def pooled_errors(recipe_rows, *, table, systems, model):
    chosen = [row for row in recipe_rows if (row["table"], row["model"]) == (table, model) and row["system"] in systems]
    assert {row["system"] for row in chosen} == systems
    return sum(int(row["errors"]) for row in chosen)


def test_every_recipe_writes_its_table(results):
    assert set(results) == {*WITH_SIGNIFICANT_GAINS, "pdcmn", "multi-condition"}


@pytest.mark.parametrize("recipe", WITH_SIGNIFICANT_GAINS)
def test_some_method_beats_the_baseline_significantly(results, recipe):
    compared = [row for row in results[recipe] if row["table"] in ("main", "soft") and row["p_value"]]
    assert any(float(row["p_value"]) < 0.05 and float(row["change"]) < 0 for row in compared)


def test_the_means_of_positions_beat_conventional_cmn(results):
    def errors(normalisation):
        systems = {f"{front_end}+{normalisation}" for front_end in ("mic1", "das", "subarrays")}
        return pooled_errors(results["pdcmn"], table="table3", systems=systems, model="full")

    assert errors("pdcmn") < 0.8 * errors("cmn")


def test_training_in_realistic_rooms_helps_one_microphone(results):
    def errors(model):
        return pooled_errors(results["multi-condition"], table="main", systems={"mic1"}, model=model)

    assert errors("multi-real") < 0.8 * errors("multi")
