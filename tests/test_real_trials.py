"""The real trials' published summaries, through the whole library."""

import pytest

import rwl_core as rwl
from benchmarks.real_trials import ROLES


def evaluate(folder, name, method="rwl-linear", **roles):
    trial = rwl.Trial.from_frame(rwl.read_table(folder / f"{name}.csv"), **{**ROLES[name], **roles})
    return rwl.evaluate(trial, method, params={"lam": 0.1}, repeats=1, workers=1)


# Adjusting for covariates moves an arm's estimate from its raw figure by up to a standard error.
def test_actg_175_has_its_four_arms_means(real_trials):
    evidence = evaluate(real_trials, "actg175", arms=None)
    assert [value.estimate for value in evidence.fixed.values()] == pytest.approx(
        [336.1, 403.2, 372.0, 374.3], abs=7
    )
    assert (evidence.better_arm, evidence.rule_is_better) == (1, False)


def test_rhdnase_has_its_rates_per_day(real_trials):
    evidence = evaluate(real_trials, "rhdnase")
    assert [value.estimate for value in evidence.fixed.values()] == pytest.approx(
        [206 / 53952, 155 / 53528], rel=0.07
    )
    assert evidence.leader == 1


def test_the_colon_trial_favours_levamisole_with_fluorouracil(real_trials):
    evidence = evaluate(real_trials, "colon")
    assert (evidence.better_arm, evidence.rule_is_better) == ("Lev+5FU", False)


def test_the_stroke_trial_has_its_events_per_100(real_trials):
    evidence = evaluate(real_trials, "ist", "l1-pls", covariates=["AGE", "RCONSC"])
    assert evidence.patients == 19_435 - 150
    assert [evidence.fixed[arm].estimate for arm in "YN"] == pytest.approx([62.2, 63.5], abs=0.5)
