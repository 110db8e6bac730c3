import numpy as np
import pytest
from scipy.special import expit

import rwl_core as rwl
from rwl_core.advice.advice import advise
from rwl_core.endpoints.survival import Survival
from tests import trials
from tests.methods.test_constraints import NEW, true_benefit

pytestmark = pytest.mark.quick_refits


@pytest.mark.parametrize("kind", trials.KINDS)
def test_benefit_is_near_the_truth_and_is_the_gap_between_expected_outcomes(kind):
    rule, truth = trials.fit(trials.trial(kind, 800), "auto"), true_benefit(kind)
    found, advice = rule.benefit(NEW), rule.advise(NEW).dropna()
    assert np.abs(found.estimate - truth).mean() < truth.std() / 5
    assert np.mean((found.low <= truth) & (truth <= found.high)) > 0.8
    gap = rule.endpoint.sign * (advice.expected_new - advice.expected_old)
    assert list(gap) == pytest.approx(list(found.estimate[advice.index]), abs=2e-3)
    assert list(advice.benefit) == pytest.approx(list(gap), abs=2e-3)
    assert list(rule.benefit(NEW, "old").high) == pytest.approx(
        list(-found.low), rel=0.02, abs=0.02
    )


def test_its_average_is_the_trials():
    frame = trials.table(n=400, contrast=lambda t: 0.3)
    trial = trials.build(frame)
    average = rwl.estimate_effects(trial, workers=1).average["new"]
    assert trials.fit(trial).benefit(frame).estimate.mean() == pytest.approx(
        average.estimate, abs=0.02
    )


def test_a_rule_of_one_arm_asks_for_what_drives_risk_and_an_unknown_widens_the_range():
    frame = trials.table(n=3000)
    risk = expit(1.2 * frame.marker - 4 - 1.2 * (frame.arm == "new"))
    frame["y"] = 1 * (np.random.default_rng(1).random(3000) < risk)
    rule = trials.fit(trials.build(frame, "binary"), "auto")
    patients = NEW.head(2).assign(marker=[0.3, 3.7]).set_axis(["low", "high"])
    known = rule.benefit(patients)
    assert rule.selected == [] and known.high["low"] < known.low["high"] and known.low["low"] > 0
    with pytest.warns(rwl.DataWarning, match="lacks 'marker'"):
        unknown = rule.benefit(patients.drop(columns="marker"))
    assert unknown.low["low"] < known.estimate["low"] < known.estimate["high"] < unknown.high["low"]


def test_an_adjuster_is_averaged_over():
    frame, rng = trials.table(n=3000), np.random.default_rng(0)
    frame["scan"] = frame.marker - 2 + 1.5 * rng.standard_normal(3000)
    frame["y"] = 1 * (rng.random(3000) < expit(frame.scan - (frame.arm == "new")))
    advice = trials.fit(trials.build(frame, "binary", adjust=["scan"]), "auto").advise(NEW).dropna()
    truth = 100 * expit(advice.marker.to_numpy()[:, None] - 2 + 1.5 * rng.standard_normal(4000))
    assert np.abs(advice.expected_old - truth.mean(axis=1)).mean() < 3


def test_more_arms_must_be_named():
    rule = trials.fit(trials.three_arm_trial(300), "auto")
    truth = np.diff(trials.three_arm_means(NEW)[:, [0, 2]])[:, 0]
    assert np.abs(rule.benefit(NEW, arm="c", over="a").estimate - truth).mean() < 0.2
    with pytest.raises(rwl.InputError, match="`arm` and `over`"):
        rule.benefit(NEW)


def test_the_number_who_reach_the_horizon_is_near_the_truth(tmp_path):
    trials.fit(trials.trial("survival", 1500), "auto").save(tmp_path / "rule.json")
    advice = rwl.load_rule(tmp_path / "rule.json").advise(NEW).dropna()
    for arm, sign in (("new", 1), ("old", -1)):
        linear = trials.common(advice) + sign * trials.by_age(advice)
        truth = 100 * np.exp(-1.5 * np.exp(-linear))
        assert np.abs(advice[f"event_free_{arm}"] - truth).mean() < 4 < truth.std() / 5


def test_an_arm_with_no_event_or_no_survivor_still_has_a_range():
    frame = trials.table("survival", 120)
    new = frame.arm == "new"
    frame = frame.assign(died=1 * ~new, y=np.where(new, 2 + frame.y, frame.y.clip(upper=1.4)))
    rule = trials.fit(trials.build(frame, "survival"), "auto")
    found = dict(
        zip(rule.arms, advise(rule, NEW.head(1)).expected_outcomes.event_free[0], strict=True)
    )
    (new, low, _), (old, _, high) = found["new"], found["old"]
    assert 80 < low < new < 100 and 0 <= old < high < 20


@pytest.mark.parametrize(
    ("name", "alive"),
    [("time_death", True), ("Overall survival", True), ("time to death or relapse", False),
     ("progression-free survival", False), ("time to cardiac death", False), ("y", False)],
)  # fmt: skip
def test_patients_are_called_alive_only_where_the_event_is_plainly_death(name, alive):
    assert Survival(name, True, 5.0).words.spared.startswith("alive") == alive
