"""What a file of patients may say, and what its rows are then told."""

import numpy as np
import pandas as pd
import pytest

import rwl_core as rwl
from rwl_core.advice.entries import read_number
from rwl_core.advice.unknowns import guesses
from tests import test_stages, trials

pytestmark = pytest.mark.quick_refits


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("28", 28),
        ("28 KG", 28),
        ("28,5kg", 28.5),
        ("62 lb", 31),
        ("3 oz", 0.3),
        ("−1.234", -1.234),
        ("1,200.5", 1200.5),
        ("1 200", 1200),
        ("0,125", 0.125),
        ("1,200", None),
        ("28 g", None),
        ("kg", None),
        ("<5", None),
        ("10³", None),
    ],
)
def test_a_number_is_read_with_either_mark_and_any_known_unit(text, number):
    assert read_number(text, {"kg": 1.0, "lb": 0.5, "oz": 0.1}) == number


@pytest.fixture(scope="module")
def screened():
    frame, rng = trials.table(n=300), np.random.default_rng(0)
    frame["egfr"], frame["rash"] = rng.uniform(20, 90, 300), rng.integers(2, size=300)
    trial = trials.build(
        frame,
        covariates=["age"],
        never={"new": [("egfr", "<", 30)]},
        other_outcomes={"rash": "lower"},
        units={"age": "years"},
        other_units={"age": ("months", 1 / 12)},
    )
    return trials.fit(trial).with_evidence(trials.evaluate(trial))


def test_another_unit_gives_the_same_advice(screened):
    patients = pd.DataFrame({"age": [66, "66 years", "792 months"], "egfr": 80})
    advice = screened.advise(patients, reasons=True).drop(columns="age")
    assert len(advice.drop_duplicates()) == 1 and advice.status[0] == "firm"
    assert set(screened.recommend(patients)) == {"new"}


def test_a_contraindication_that_holds_or_is_unknown_is_never_firm(screened):
    patients = pd.DataFrame({"age": [66, 66, 66, 35], "egfr": [80, 20, "unknown", None]})
    advice = screened.advise(patients)
    assert list(advice.recommended) == list(screened.recommend(patients)) == ["new"] + ["old"] * 3
    assert list(advice.status) == ["firm", "only arm allowed"] + ["depends on unknowns"] * 2
    assert "Never give new to this patient: egfr is below 30" in advice.warnings[1]
    assert "the rule points to new" in advice.warnings[2]
    assert list(advice.expected_new.isna()) == [False, True, False, False]
    assert advice.rash_expected_old.between(35, 65).all()  # it is 50 in 100 on either arm
    assert set(screened.advise(patients[["age"]]).status) == {"depends on unknowns"}


def test_the_advantage_is_that_of_the_recommended_arm_net_of_its_cost():
    rule = trials.fit(trials.trial(covariates=["age"]), worthwhile={"new": 0.5})
    advice = rule.advise(pd.DataFrame({"age": [35, 66]}))
    assert list(advice.advantage_of) == ["old over new", "new over old"]
    assert set(advice.benefit_of) == {"new over old"}
    assert list(advice.advantage) == pytest.approx((advice.benefit - 0.5) * [-1, 1], abs=1e-3)


def test_a_patient_who_may_not_face_a_decision_is_never_firm():
    frame = test_stages.table()
    regime = rwl.fit(test_stages.staged(frame), **test_stages.QUICK)
    asked = frame[frame.responded == 0].head(40)
    assert "depends on unknowns" not in set(regime.advise(asked, stage=2).status)
    for unasked in (asked.drop(columns="responded"), asked.assign(responded="unknown")):
        advice = regime.advise(unasked, stage=2)
        assert set(advice.status) == {"depends on unknowns"}
        assert advice.warnings.str.contains(
            "only for patients with responded recorded as “0”"
        ).all()
        with pytest.warns(rwl.DataWarning, match="Only some patients face this decision"):
            assert list(regime.recommend(unasked, stage=2)) == list(advice.recommended)


@pytest.mark.parametrize("method", ["tree", "points"])
def test_a_bedside_rule_is_explained_as_one_would_work_it_out(method):
    rule = trials.fit(trials.trial(n=300, covariates=["age"]), method)
    older, younger = rule.advise(pd.DataFrame({"age": [68, 32]}), reasons=True).reasons
    if method == "tree":
        assert "or more; these answers lead to: new" in older and "1: age is below" in younger
    else:
        assert "or more: yes" in older and "total: 0 points" in younger


def test_an_unknown_is_tried_on_every_side_of_a_trees_cut_points():
    def narrow_band(table):
        return np.where(table.marker.between(3, 3.6), 2.0, -2.0)

    frame = trials.table(n=600, contrast=narrow_band)
    frame.loc[0, "marker"] = 400  # so that evenly spaced guesses would all miss the band
    rule = trials.fit(trials.build(frame, covariates=["marker", "age"]), "tree")
    assert list(rule.recommend(pd.DataFrame({"marker": [1, 3.3, 3.9], "age": 50})))[1] == "new"
    given = rule.arm_scores(np.column_stack([guesses(rule, 0), np.full(len(guesses(rule, 0)), 50)]))
    assert set(given.argmax(axis=1)) == {0, 1}
