"""A worthwhile benefit and a budget, for every method and outcome type."""

import numpy as np
import pytest
from scipy.special import expit

import rwl_core as rwl
from benchmarks.benefit import ODDS
from rwl_core.evidence.decision_curve import decision_curve
from rwl_core.methods.registry import methods_for
from tests import trials

NEW = trials.patients(1000)
MEANS = {
    "continuous": lambda linear: linear,
    "binary": lambda linear: -100 * expit(-2 * linear),
    "count": lambda linear: -np.exp(-linear),
    "survival": lambda linear: -np.expm1(-1.5 * np.exp(-linear)) * np.exp(linear),
}


def true_benefit(kind):
    return np.diff(
        MEANS[kind](trials.common(NEW)[:, None] + np.outer(trials.by_age(NEW), [-1, 1]))
    )[:, 0]


@pytest.mark.parametrize(
    ("kind", "method"),
    [(kind, method) for kind in trials.KINDS for method in ("auto", "rwl-linear", "l1-pls")]
    + [("count", method) for method in methods_for("count")[2:] if method != "l1-pls"],
)
def test_an_arm_is_given_where_its_benefit_exceeds_the_worthwhile_one(kind, method):
    benefit, trial = true_benefit(kind), trials.trial(kind, 600)
    threshold = np.quantile(benefit, 0.72)
    plain, net = (
        trials.fit(trial, method, worthwhile=given).recommend(NEW) == "new"
        for given in (None, {"new": threshold})
    )
    assert net @ (benefit - threshold) > plain @ (benefit - threshold)
    assert net.mean() < plain.mean()
    if not method.startswith("owl"):  # which learns poorly with any outcome that is far from 0
        assert np.mean(net == (benefit > threshold)) > 0.85


def test_the_evidence_is_net_of_it_and_says_so():
    trial = trials.trial(n=300)
    plain, net = (trials.evaluate(trial, worthwhile=given) for given in (None, {"new": 1.5}))
    assert net.fixed["new"].estimate == pytest.approx(plain.fixed["new"].estimate - 1.5)
    assert net.fixed["old"] == plain.fixed["old"]
    assert (
        net.gain["old"].low
        < np.maximum(true_benefit("continuous") - 1.5, 0).mean()
        < net.gain["old"].high
    )
    assert (
        net.verdict.startswith("The rule was a better trade")
        and "1.5 in mean y for new" in net.verdict
    )
    row = decision_curve(plain.held_out, plain.constraints, 1).set_index("threshold").loc[1.0]
    assert row["all"] == pytest.approx(plain.effects.average["new"].estimate - 1)
    assert row.low < np.maximum(true_benefit("continuous") - 1, 0).mean() < row.high


def test_auto_can_treat_above_a_risk():
    rule = trials.fit(ODDS.trial(4000, 6, np.random.default_rng(0)), "auto", worthwhile={1: 5.5})
    population = ODDS.population(6)
    net = -np.diff(population.means)[:, 0] - 5.5
    assert rule.remarks[0].startswith("The rule is a threshold on baseline risk")
    assert (rule.recommend(population.patients) == 1) @ net > 0.85 * np.maximum(net, 0).sum()


@pytest.mark.parametrize("method", ["auto", "rwl-linear", "rwl-gaussian", "l1-pls"])
def test_a_budget_is_kept_and_spent_on_those_who_gain_most(method):
    frame = trials.table(n=400)
    given = trials.fit(trials.build(frame), method, budget={"new": 0.2}).recommend(frame) == "new"
    assert 0.13 < given.mean() <= 0.2 and frame.age[given].mean() > 63


def test_budgets_hold_for_several_arms():
    rule = trials.fit(trials.three_arm_trial(300), "auto", budget={"a": 0.1, "c": 0.2})
    shares = np.bincount(rule.arm_scores(trials.three_arm_trial(300).raw).argmax(axis=1)) / 300
    assert 0.07 < shares[0] <= 0.1 and 0.17 < shares[2] <= 0.2


def test_spending_a_budget_is_no_gain_where_everyone_benefits_alike():
    evidence = trials.evaluate(
        trials.trial(n=400, contrast=lambda t: 1), "auto", budget={"new": 0.3}
    )
    assert evidence.gain["old"].low > 0 and not evidence.rule_is_better
    assert evidence.fixed["new"].estimate - evidence.fixed["old"].estimate == pytest.approx(
        0.6, abs=0.1
    )
    assert "at random within the budget" in evidence.verdict


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"worthwhile": {"other": 1}}, "no arm 'other'"),
        ({"worthwhile": {"new": -1}}, "0 or more"),
        ({"worthwhile": {"new": np.nan}}, "must be a number"),
        ({"worthwhile": 1.0}, "must map arms"),
        ({"budget": {"new": 30}}, "such as 0.3"),
        ({"budget": {"new": 0.6, "old": 0.6}}, "without a budget"),
    ],
)
def test_unusable_terms_are_refused(terms, cause):
    with pytest.raises(rwl.InputError, match=cause):
        trials.fit(trials.trial(), **terms)
