"""A saved rule grows with what the rule uses, and whatever is saved opens."""

import numpy as np
import pandas as pd
import pytest

import rwl_core as rwl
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


def test_a_covariate_that_the_rule_ignores_costs_only_its_description(tmp_path):
    (_, small), (rule, large) = (saved(p, "auto", tmp_path / "r.json") for p in (20, 220))
    assert rule.selected == ["x0"]
    assert large - small < 200 * 250


def test_a_rule_too_large_to_open_is_not_saved(fitted, tmp_path, monkeypatch):
    monkeypatch.setattr(envelope, "_MOST_BYTES", 1000)
    with pytest.raises(rwl.InputError, match="cannot be opened"):
        fitted("linear")[1].save(tmp_path / "rule.json")
    assert not list(tmp_path.iterdir())
