"""Features drawn at random and used together. RWL_COMBINATIONS sets how many are tried."""

import os
import random

import numpy as np
import pandas as pd
import pytest

import rwl_core as rwl
from rwl_core.methods.registry import METHODS, check_settings
from rwl_core.report.documents import report
from rwl_core.rules.settings import Settings
from tests import trials

pytestmark = pytest.mark.quick_refits
REFUSALS = ("cannot be combined with several decisions", "outcome, but", "between two arms")
DESIGNS = {
    "clusters": {"cluster": "unit"},
    "strata": {"strata": ["site"]},
    "weights": {"weights": "weight"},
    "adjusted": {"adjust": ["noise"]},
    "estimated": {"estimate_propensity": True},
    "never": {"never": {"new": [("noise", ">", 0.6)]}},
    "harm": {"other_outcomes": {"harm": "no"}},
    "stages": {"later": [rwl.Stage("then", ["interim"])]},
}


def draw(seed):
    pick, rng, n = random.Random(seed), np.random.default_rng([seed, 7]), 180
    kind = pick.choice([*trials.KINDS, "ordinal", "competing"])
    base = {"ordinal": "continuous", "competing": "survival"}.get(kind, kind)
    frame = trials.table(base, n, seed, gaps=pick.random() < 0.5)
    roles = {"covariates": ["age", "marker", "sex"], "outcome_type": base, **trials.ROLES[base]}
    if kind == "ordinal":
        frame["y"], roles["outcome_type"] = pd.qcut(frame.y, 4, labels=False), kind
    if kind == "competing":
        frame["died"], roles["competing"] = frame.died * rng.choice([1, 1, 2], n), [2]
    if pick.random() < 0.35:
        frame.loc[rng.random(n) < 0.33, "arm"] = "other"
    frame = frame.assign(
        unit=frame.arm + rng.integers(8, size=n).astype(str),
        weight=rng.uniform(0.5, 2, n),
        harm=rng.choice(["no", "yes"], n),
        interim=rng.normal(size=n),
        then=rng.choice(["stop", "go on", None], n),
    )
    if pick.random() < 0.5:
        frame.loc[rng.random(n) < 0.2, "y"] = np.nan
    for design in pick.sample(list(DESIGNS), pick.choice([0, 1, 1, 2, 3])):
        roles |= DESIGNS[design]
    roles |= {"missing": pick.choice(["impute", "exclude"]), "vouched": ["unit"]}
    method = pick.choice(["auto", pick.choice(list(METHODS))])
    terms = pick.choice([{}, {}, {"worthwhile": {"new": 0.1}}, {"budget": {"new": 0.3}}])
    return frame, roles, Settings(method, seed, trials.PARAMS.get(method), **terms)


@pytest.mark.parametrize("seed", range(int(os.environ.get("RWL_COMBINATIONS", 12))))
def test_a_combination_works_throughout_or_is_refused_before_any_work(seed, tmp_path):
    frame, roles, settings = draw(seed)
    try:
        trial = rwl.Trial.from_frame(frame, treatment="arm", outcome="y", **roles)
        check_settings(trial, settings)
    except rwl.InputError as error:
        assert any(words in str(error) for words in REFUSALS), error
        return
    results = trials.results(trial, settings)
    fit, evidence = results.fit, results.evidence
    for one in (evidence.value, *evidence.fixed.values(), *evidence.gain.values()):
        assert -np.inf < one.low <= one.estimate <= one.high < np.inf
    rule = rwl.api.rule.public(fit.rule.with_evidence(evidence))
    rule.save(tmp_path / "rule.json")
    opened = rwl.load_rule(tmp_path / "rule.json")
    assert opened.verdict == rule.verdict
    for stage in range(1, 2 + len(trial.later)):
        advice = opened.advise(frame, stage)
        pd.testing.assert_frame_equal(advice, rule.advise(frame, stage))
        assert advice.benefit.notna().mean() > 0.5
    if settings.budget:
        assert np.average(fit.recommended == 0, weights=trial.design.weights) < 0.4
    opened.save_calculator(tmp_path / "calculator.html")
    for page in (
        report(results),
        (tmp_path / "calculator.html").read_text(),
    ):
        text = page[page.index("<body>") :]
        assert rule.record.answer[:25] in text and " nan " not in text
