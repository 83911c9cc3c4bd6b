"""The verdicts on the papers' claims, on planted results."""

import importlib
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from farfield.report.results import Result
from farfield.workflow.config import load_config
from tests.support import ROOT

SPEAKERS = 40


@pytest.fixture
def claims(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs")
    return importlib.import_module("claims")


def result(errors):
    utterances = [
        SimpleNamespace(key=str(number), speaker=str(number), reference="", errors=int(count), words=1000)
        for number, count in enumerate(errors)
    ]
    return Result("table", "room", "system", "model", "", utterances)


def row(mean, spread=5):
    return result(mean + spread * np.resize([1, -1], SPEAKERS))


def claim_of(claims, text, change):
    published = {} if change is None else {"better": 100 + change, "worse": 100}
    return claims.Claim("paper", text, "", "", "", published=published)


@pytest.mark.parametrize(
    ("better", "spread", "neither", "published", "expected"),
    [
        (75, 5, None, -25, "holds"),
        (50, 5, None, -25, "holds"),
        (95, 5, None, -25, "holds, but smaller"),
        (100, 5, None, -25, "does not hold"),
        (90, 80, None, -25, "inconclusive"),
        (75, 5, 50, -25, "inconclusive: it only does less harm"),
        (75, 5, 90, -25, "holds"),
        (75, 5, None, None, "holds"),
        (101, 20, None, None, "inconclusive"),
        (120, 5, None, None, "does not hold"),
    ],
)
def test_a_verdict_says_what_the_interval_shows(claims, better, spread, neither, published, expected):
    claim = claim_of(claims, "claim", published)
    trial = claims.Trial(row(better, spread), row(100, 0), neither and row(neither, 0), None)
    assert claims.verdicts({claim: trial}) == {claim: expected}


def test_a_gain_that_is_just_significant_alone_does_not_hold_among_many(claims):
    marginal, idle = (claims.Trial(row(mean, 28), row(100, 0), None, None) for mean in (90, 100))
    claim = claim_of(claims, "marginal", -10)
    others = {claim_of(claims, str(number), -10): idle for number in range(20)}
    assert claims.verdicts({claim: marginal})[claim] == "holds"
    assert claims.verdicts({claim: marginal} | others)[claim] == "inconclusive"


def test_a_change_that_all_speakers_share_is_certain_however_much_they_differ(claims):
    errors = np.arange(10, 10 * SPEAKERS + 1, 10)
    trial = claims.Trial(result(errors // 2), result(errors), None, result(errors // 5))
    assert (trial.change.low, trial.change.high) == pytest.approx((-50, -50))
    assert trial.share == pytest.approx(62.5) and replace(trial, clean=trial.worse).share is None


def test_every_claim_names_tables_of_its_recipe_and_stands_in_the_manual(claims):
    recipes, page = load_config().recipes, (ROOT / "docs/results.md").read_text()
    for claim in claims.read_claims():
        for name in filter(None, (claim.trial, claim.experiment)):
            _, recipe, table = name.split("/")
            assert table in recipes[recipe].tables
        (line,) = re.findall(rf"^\| {claim.paper} \| {re.escape(claim.text)} \|.*", page, re.MULTILINE)
        if re.search("smaller|does not hold", line):
            assert claim.cause and claim.cause in (ROOT / f"docs/papers/{recipe}.md").read_text()
