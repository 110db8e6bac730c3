"""Features drawn at random and used together. RWL_COMBINATIONS sets how many are tried."""

import os
import random
import re

import numpy as np
import pandas as pd
import pytest

import rwl_core as rwl
from rwl_core.methods.registry import METHODS
from tests import trials

pytestmark = pytest.mark.quick_refits
REFUSALS = "cannot be combined with|outcome, but|between two arms"
FEATURES = {
    "clusters": {"cluster": "unit"},
    "strata": {"strata": ["site"]},
    "weights": {"weights": "weight"},
    "adjusted": {"adjust": ["noise"]},
    "estimated": {"estimate_propensity": True},
    "never": {"never": {"new": [("noise", ">", 0.6)]}},
    "harm": {"other_outcomes": {"harm": "no"}},
    "stages": {"later": [rwl.Stage("then", ["interim"])]},
    "modifiers": {"modifiers": {"age": "higher", "sex": None}, "cuts": {"age": [45, 55]}},
    "risk score": {"risk_score": "marker"},
    "studies": {"study": "trial"},
    "visits": {"visits": ["week_4"]},
    "jump": {"after_dropout": "reference"},
    "received": {"received": "took"},
    "doses": {"doses": {"old": 0, "other": 5, "new": 10}},
    "factors": {"crossed": ["diet"]},
    "worthwhile": {"worthwhile": {"new": 0.1}},
    "budget": {"budget": {"new": 0.3}},
    "held out": {"hold_out": "region=south"},
    "written rule": {"against": rwl.Guideline("new", [("age", ">", 55)], "old")},
    "plan": {"plan": True},
    "hidden": {"hide_arms": True},
    "locked": {},
}


def draw(seed):
    """Return a table, its analysis and whether to lock that. Seeds 0 to 11 draw every feature."""
    pick, rng, n = random.Random(seed), np.random.default_rng([seed, 7]), 180
    chosen = {*list(FEATURES)[seed % 12 :: 12], *pick.sample(list(FEATURES), pick.randrange(4))}
    kind = pick.choice([*trials.KINDS, "ordinal", "competing"])
    base = {"ordinal": "continuous", "competing": "survival"}.get(kind, kind)
    n *= 1 + bool({"held out", "factors"} & chosen)
    frame = trials.table(base, n, seed, gaps=pick.random() < 0.5)
    options = {"covariates": ["age", "marker", "sex"], "outcome_type": base, **trials.ROLES[base]}
    if kind == "ordinal":
        frame["y"], options["outcome_type"] = pd.qcut(frame.y, 4, labels=False), kind
    if kind == "competing":
        frame["died"], options["competing"] = frame.died * rng.choice([1, 1, 2], n), [2]
    if "doses" in chosen or pick.random() < 0.25:
        frame.loc[rng.random(n) < 0.33, "arm"] = "other"
    frame = frame.assign(
        trial=rng.choice(["first", "second", "third"], n),
        region=rng.choice(["north", "south"], n, p=[0.6, 0.4]),
        diet=rng.choice(["plain", "low salt"], n),
        weight=rng.uniform(0.5, 2, n),
        harm=rng.choice(["no", "yes"], n),
        interim=rng.normal(size=n),
        week_4=frame.y + rng.normal(size=n),
        then=rng.choice(["stop", "go on", None], n),
        took=frame.arm.mask(rng.random(n) < 0.2, "old"),
    )
    frame["unit"] = frame.arm + frame.trial + rng.integers(4, size=n).astype(str)
    if {"visits", "jump"} & chosen or pick.random() < 0.3:
        frame.loc[rng.random(n) < 0.2, "y"] = np.nan
    for feature in sorted(chosen):
        options |= FEATURES[feature]
    options |= {"missing": pick.choice(["impute", "exclude"]), "vouched": ["unit"]}
    if "factors" not in chosen:
        options["reference"] = "old"
    else:  # an arm is then a level of each factor
        for name in {"worthwhile", "budget"} & chosen:
            options[name] = {"new+plain": options[name]["new"]}
        if "written rule" in chosen:
            options["against"] = rwl.Guideline("new+plain", [("age", ">", 55)], "old+plain")
    method = pick.choice(["auto", pick.choice(list(METHODS))])
    options |= {"method": method, "params": trials.PARAMS.get(method), "seed": seed, "repeats": 1}
    return frame, rwl.Analysis(treatment="arm", outcome="y", **options), "locked" in chosen


@pytest.mark.parametrize("seed", range(int(os.environ.get("RWL_COMBINATIONS", 12))))
def test_a_combination_works_throughout_or_is_refused_before_any_work(seed, tmp_path):
    (frame, analysis, locking), work = draw(seed), []
    analysis.save(tmp_path / "analysis.json")
    assert rwl.load_analysis(tmp_path / "analysis.json") == analysis
    try:
        analysis = analysis.lock() if locking else analysis
        results = rwl.run(analysis, frame, workers=1, progress=work.append)
    except rwl.InputError as error:
        assert re.search(REFUSALS, str(error)) and not work, (error, analysis)
        return
    rule, evidence, trial = results.rule, results.evidence, results.fit.trial
    for interval in (evidence.value, *evidence.fixed.values(), *evidence.gain.values()):
        assert -np.inf < interval.low <= interval.estimate <= interval.high < np.inf
    rule.save(tmp_path / "rule.json")
    opened = rwl.load_rule(tmp_path / "rule.json")
    assert opened.verdict == rule.verdict
    for stage in range(1, 2 + len(trial.later)):
        advice = opened.advise(frame, stage)
        pd.testing.assert_frame_equal(advice, rule.advise(frame, stage))
        assert advice.benefit.notna().mean() > 0.5
    if analysis.budget:
        given = np.array([arm in ("new", ("new", "plain")) for arm in trial.arms])[
            results.fit.recommended
        ]
        assert np.average(given, weights=trial.design.weights) < 0.4

    results.save(tmp_path / "project.json")
    (reopened,) = rwl.load_project(tmp_path / "project.json")
    pd.testing.assert_frame_equal(reopened.summary(), results.summary())
    reopened.save_tables(tmp_path / "tables.xlsx")
    results.save_report(tmp_path / "report.html")
    opened.save_calculator(tmp_path / "calculator.html")
    for page in ("report.html", "calculator.html"):
        text = (tmp_path / page).read_text().rpartition("</head>")[2]
        assert rule.record.answer[:25] in text and " nan " not in text
