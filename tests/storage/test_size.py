"""A saved rule grows with what the rule uses, and whatever is saved opens."""

import numpy as np
import pandas as pd
import pytest

import rwl_core as rwl
from rwl_core.evidence.matching import Match, enrolled_doubts, match_decisions
from rwl_core.storage import envelope
from tests import trials

pytestmark = pytest.mark.quick_refits


def saved(p, method, path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.uniform(-1, 1, (120, p))).add_prefix("x")
    covariates, arm = list(frame), np.arange(120) % 2
    y = (2 * arm - 1) * (1 - 4 * frame["x0"] ** 2) + 0.1 * rng.standard_normal(120)
    frame = frame.assign(arm=arm, y=y)
    rule = trials.fit(trials.build(frame, covariates=covariates, arms=None), method)
    rule.save(path)
    loaded = rwl.load_rule(path)
    np.testing.assert_array_equal(loaded.decision_function(frame), rule.decision_function(frame))
    return rule, path.stat().st_size


def test_a_rule_on_every_covariate_grows_in_proportion(tmp_path):
    (_, small), (rule, large) = (saved(p, "rwl-linear", tmp_path / "r.json") for p in (200, 800))
    assert len(rule.selected) == 800
    assert large < 4 * small


def test_a_covariate_that_the_rule_ignores_costs_only_its_name(tmp_path):
    (_, small), (rule, large) = (saved(p, "auto", tmp_path / "r.json") for p in (60, 260))
    assert rule.selected == ["x0"]
    assert large - small < 200 * 25


@pytest.mark.parametrize("method", ["auto", "tree", "l1-pls", "rwl-vs-gaussian"])
def test_a_wide_trials_saved_rule_gives_the_same_advice_and_knows_its_patients(method, tmp_path):
    frame = trials.table(n=100, gaps=True)
    frame["harm"] = 1 * (frame.noise > 0)
    genes = pd.DataFrame(np.random.default_rng(0).standard_normal((100, 52))).add_prefix("gene")
    frame = pd.concat([frame, genes], axis=1)
    roles = {"covariates": [*genes, *trials.EVERYTHING], "other_outcomes": {"harm": 0}}
    trial = trials.build(frame, **roles)
    rule = trials.fit(trial, method)
    rule.save(tmp_path / "rule.json")
    loaded = rwl.load_rule(tmp_path / "rule.json")
    assert "age" in loaded.selected and len(loaded.encoding.covariates) < len(trial.covariates)
    patients = frame[:8]
    pd.testing.assert_frame_equal(*(own.advise(patients, reasons=True) for own in (rule, loaded)))
    assert (loaded.arms_for(trial) == rule.arms_for(trial)).all()
    # With the outcome rounded, only the sketch of the covariates can notice these patients.
    again = trials.build(frame.round({"y": 1}), **roles)
    (doubt,) = enrolled_doubts(match_decisions(loaded, again, Match())[0], again)
    assert "among those whom the rule was learned from" in str(doubt)


def test_a_rule_too_large_to_open_is_not_saved(fitted, tmp_path, monkeypatch):
    monkeypatch.setattr(envelope, "_MOST_BYTES", 1000)
    with pytest.raises(rwl.InputError, match="cannot be opened"):
        fitted("linear")[1].save(tmp_path / "rule.json")
    assert not list(tmp_path.iterdir())
