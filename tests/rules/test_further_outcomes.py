"""What one patient can expect of a harm on each arm."""

import numpy as np
import pytest
from scipy.special import expit

import rwl_core as rwl
from benchmarks.staged_scenarios import BASELINE, STAGED_SCENARIOS
from rwl_core.advice.benefit import expect
from tests import trials

pytestmark = [pytest.mark.quick_refits, pytest.mark.filterwarnings("ignore::rwl_core.DataWarning")]


def risk(frame, on_new):
    return expit(-2 + 1.5 * on_new + 1.5 * frame.noise.to_numpy())


def test_a_saved_rule_expects_each_arms_true_risk_of_a_harm(tmp_path):
    frame, new = trials.table(n=2000), trials.patients(200)
    frame["bleed"] = 1.0 * (np.random.default_rng(5).random(2000) < risk(frame, frame.arm == "new"))
    frame.loc[:99, "bleed"] = np.nan
    trial = trials.build(frame, other_outcomes={"bleed": "lower"})
    trials.fit(trial, "l1-pls").save(tmp_path / "rule.json")
    rule = rwl.load_rule(tmp_path / "rule.json")
    (harm,) = rule.further
    per_100 = expect(harm, trials.raw(rule, new)).outcomes[..., 0]
    assert np.abs(per_100 - 100 * np.column_stack([risk(new, 0), risk(new, 1)])).mean() < 3
    assert trials.NUMBERS.index("noise") in rule.asked and harm.asked == rule.asked


def test_at_a_first_decision_the_harm_is_that_of_following_the_regime():
    frame = STAGED_SCENARIOS["delayed"].table(1000, np.random.default_rng(0))
    frame["y"] += 20 * frame.a2
    frame["harm"] = 2 * frame.a2 + frame.a1 + np.random.default_rng(1).normal(size=1000)
    stages = [rwl.Stage("a1", BASELINE), rwl.Stage("a2", ["score"])]
    trial = rwl.StagedTrial.from_frame(
        frame, stages=stages, outcome="y", better="higher", other_outcomes={"harm": "lower"}
    )
    first, second = trials.fit(trial, "l1-pls").decisions
    means = expect(first.further[0], trial.raw).outcomes[..., 0].mean(axis=0)
    assert second.one_arm == 1 and means == pytest.approx([1, 3], abs=0.25)
