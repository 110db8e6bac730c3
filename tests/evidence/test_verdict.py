from dataclasses import astuple, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

import rwl_core as rwl
from rwl_core.endpoints.continuous import Continuous
from rwl_core.evidence import evaluation
from rwl_core.methods.fitting import learn
from rwl_core.rules.constraints import Constraints
from rwl_core.rules.settings import Settings
from rwl_core.rules.verdict import Splits, Verdict
from rwl_core.trial.interval import Interval
from tests import trials

pytestmark = pytest.mark.quick_refits
TRUE_MEANS = {
    "continuous": lambda linear: linear,
    "binary": lambda linear: 100 * expit(-2 * linear),
    "count": lambda linear: np.exp(-linear),
    "survival": lambda linear: -np.expm1(-1.5 * np.exp(-linear)) * np.exp(linear),
}


def assert_near(interval, truth):
    """Within three standard errors, and sharp enough for that to mean something."""
    error = (interval.high - interval.low) / 4
    assert abs(interval.estimate - truth) < 3 * error < abs(truth)


@pytest.mark.parametrize("kind", trials.KINDS)
def test_values_and_gains_are_near_the_truth_in_the_outcomes_units(kind):
    trial, new = trials.trial(kind, 600), trials.patients(5000)
    evidence = trials.evaluate(trial)
    chosen = np.where(trials.fit(trial).recommend(new) == "new", 1, -1)
    value, old = (
        TRUE_MEANS[kind](trials.common(new) + arm * trials.by_age(new)).mean()
        for arm in (chosen, -1)
    )
    assert_near(evidence.value, value)
    assert_near(evidence.gain["old"], abs(value - old))
    assert evidence.rule_is_better
    assert evidence.verdict.startswith("The rule did better")


@pytest.mark.parametrize("kind", trials.KINDS)
def test_the_same_benefit_for_all_is_no_claim_and_names_the_arm(kind):
    evidence = trials.evaluate(trials.trial(kind, contrast=lambda table: 0.8))
    assert not evidence.rule_is_better
    assert evidence.gain["old"].low > 0
    assert evidence.text.answer.endswith("same arm; new did best overall.")


def test_a_rule_that_memorises_noise_makes_no_claim():
    trial = trials.trial(contrast=lambda table: 0)
    params = {"lam": 1e-4, "sigma": 5.0}
    evidence = trials.evaluate(trial, "rwl-gaussian", params=params, repeats=2)
    assert not evidence.rule_is_better
    assert evidence.text.answer.endswith("no arm was clearly best overall.")


def test_evidence_follows_the_outcomes_units_and_direction():
    frame = trials.table()
    plain = trials.evaluate(trials.build(frame))
    turned = trials.evaluate(trials.build(frame.assign(y=500 - 20 * frame["y"]), better="lower"))
    assert turned.value.estimate == pytest.approx(500 - 20 * plain.value.estimate)
    for arm in ("old", "new"):
        assert_allclose(astuple(turned.gain[arm]), 20 * np.array(astuple(plain.gain[arm])))


@pytest.mark.parametrize("method", ["auto", "rwl-linear"])
def test_a_patients_outcome_cannot_affect_their_own_score(method):
    frame = trials.table(n=60)
    before = trials.evaluate(trials.build(frame), method, params=None, folds=2).held_out
    frame.loc[0, "y"] = 50.0
    after = trials.evaluate(trials.build(frame), method, params=None, folds=2).held_out
    own = before.fold_of == before.fold_of[0, 0]
    assert_array_equal(after.decisions[own], before.decisions[own])
    assert np.abs(after.decisions - before.decisions).max() > 0.1


def test_with_three_arms_the_rule_must_beat_each():
    evidence = trials.evaluate(trials.three_arm_trial())
    assert list(evidence.gain) == ["a", "b", "c"]
    assert (evidence.rule_is_better, evidence.leader) == (True, "b")
    assert_near(evidence.gain["b"], 2 / 3)  # the mean of max(|u| − 1, 0), for u from −3 to 3


class TestWording:
    VERDICT = Verdict(
        endpoint=Continuous("cd4", True),
        value=Interval(410, 400, 420),
        fixed={0: Interval(380, 370, 390), 1: Interval(398, 390, 406)},
        gain={0: Interval(30, 20, 40), 1: Interval(12, 2, 22)},
        leader=1,
        lead=Interval(18, 5, 31),
        patients=400,
        splits=Splits(5, 3),
        constraints=Constraints((0, 1), ("arm 0", "arm 1"), (0, 0), (1, 1)),
    )
    UNPROVEN = replace(VERDICT, gain={0: Interval(30, 20, 40), 1: Interval(12, 0, 24)})
    NO = "This trial does not show that the rule beats giving everyone the same arm; "

    def test_a_gain_over_every_arm(self):
        assert self.VERDICT.verdict.endswith(
            "mean cd4 was 12 (95% interval 2 to 22) higher than with arm 1 for all."
        )
        assert "new trial" in self.VERDICT.text.qualification

    def test_a_gain_over_only_the_worse_arm(self):
        assert self.UNPROVEN.verdict == self.NO + "arm 1 did best overall."
        assert "does not mean that all patients respond alike" in self.UNPROVEN.text.qualification

    def test_the_better_arms_lead_is_given_over_the_arm_that_it_is_from(self):
        fixed = {**self.UNPROVEN.fixed, 2: Interval(300, 290, 310)}
        assert replace(self.UNPROVEN, fixed=fixed).text.overall == (
            "On arm 1, mean cd4 was 18 (95% interval 5 to 31) higher than on arm 0."
        )

    def test_no_clear_leader(self):
        verdict = replace(self.UNPROVEN, lead=Interval(18, -1, 37))
        assert verdict.verdict == self.NO + "no arm was clearly best overall."

    def test_a_rule_that_gives_everyone_arm_0_cannot_beat_that(self):
        assert replace(self.VERDICT, one_arm=0).verdict.startswith(self.NO)


def test_a_rule_takes_only_its_own_evidence():
    trial = trials.trial(n=80)
    rule, evidence = trials.fit(trial), trials.evaluate(trial)
    assert "not been evaluated" in rule.verdict
    assert rule.with_evidence(evidence).verdict == evidence.verdict
    for other in (
        trials.fit(trial, params={"lam": 1.0}),
        trials.fit(trials.trial(n=80, seed=1)),
        trials.fit(trials.trial(n=80, better="lower")),
    ):
        with pytest.raises(rwl.InputError, match="another trial"):
            other.with_evidence(evidence)


@pytest.mark.parametrize("who_leaves", ["on new", "by sex"])
def test_an_arm_that_loses_its_sickest_patients_early_gains_nothing(who_leaves):
    rng, frame = np.random.default_rng(0), trials.table("count", 1500)
    sick, new = np.abs(frame["noise"]) > 0.6, frame["arm"] == "new"
    leaves = sick & (new if who_leaves == "on new" else new == (frame["sex"] == "female"))
    frame["years"] = np.where(leaves, 0.3, 1.0) * rng.uniform(0.9, 1.1, len(frame))
    frame["y"] = rng.poisson(frame["years"] * np.where(sick, 4, 0.5))
    with pytest.warns(rwl.DataWarning, match="own rates"):
        trial = trials.build(frame, "count", covariates=["noise", "sex"])
    evidence = trials.evaluate(trial)
    assert not evidence.rule_is_better and evidence.better_arm is None
    for value in (evidence.value, *evidence.fixed.values()):
        assert_near(value, 0.4 * 4 + 0.6 * 0.5)


def test_follow_up_that_the_arm_does_not_move_keeps_the_usual_rate():
    frame = trials.table("count", 600)
    frame["years"] *= frame["age"] / 50
    assert trials.build(frame, "count").endpoint.words.value == "y per unit of years"


def test_no_claim_is_made_if_the_final_rule_gives_everyone_one_arm(monkeypatch):
    trial = trials.trial()
    assert trials.evaluate(trial).rule_is_better
    constant = Settings("rwl-vs-linear", params={"lam1": 100.0, "lam2": 1.0})
    monkeypatch.setattr(evaluation, "learn", lambda trial, _, *rest: learn(trial, constant, *rest))
    evidence = trials.evaluate(trial)
    assert min(gain.low for gain in evidence.gain.values()) > 0
    assert not evidence.rule_is_better


def test_an_arm_that_loses_as_many_patients_but_sicker_ones_is_not_called_better():
    rng, frame = np.random.default_rng(0), trials.table("count", 1500)
    place = frame.groupby("arm").cumcount()
    sick, at_random = place % 5 == 0, place // 5 % 5 == 0
    frame["years"] = np.where(np.where(frame["arm"] == "new", sick, at_random), 0.3, 1.0)
    frame["y"] = rng.poisson(frame["years"] * np.where(sick, 6, 1))
    evidence = trials.evaluate(trials.build(frame, "count"))
    assert not evidence.endpoint.own_rates and evidence.lead.estimate > 0.4
    assert evidence.better_arm is None


@pytest.mark.quick_refits
def test_a_rule_that_is_worse_than_an_arm_says_so_wherever_it_recommends(tmp_path):
    """With so small a penalty, the rule follows noise, and denies many the better arm."""
    frame = trials.table(n=300, contrast=lambda t: np.full(len(t), 0.4))
    frame["y"] += 1.5 * np.random.default_rng(0).standard_normal(300)
    trial, wild = trials.build(frame), {"params": {"lam": 1e-5, "sigma": 8.0}}
    evidence = trials.evaluate(trial, "rwl-gaussian", **wild)
    assert (
        evidence.gain["new"].high < 0 and "did worse than giving everyone new" in evidence.verdict
    )
    trials.fit(trial, "rwl-gaussian", **wild).with_evidence(evidence).save(tmp_path / "rule.json")
    rule = rwl.load_rule(tmp_path / "rule.json")
    with pytest.warns(rwl.DataWarning, match="Do not treat by it"):
        rule.recommend(frame)
    advice = rule.advise(frame)
    assert set(advice.status[advice.recommended == "old"]) == {"rule did worse"}
