from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rwl_core as rwl
from rwl_core.rules import scorers
from rwl_core.rules.pairwise import PairRule, arm_scores, matching_factor
from tests import trials

NEW = trials.patients(30)


def test_matching_factor_by_hand():
    recommended, received = np.array([1, 1, 0, 0]), np.array([1, 0, 0, 1])
    found = matching_factor(recommended, received, np.array([0.75, 0.25, 0.25, 0.75]))
    assert found == pytest.approx((4 / 3 + 4) / 4)


def test_an_arm_is_scored_by_its_worst_contest():
    # The contests are 0–1, 0–2 and 1–2. Arm 1 wins both of its own, then they go round in a circle.
    by_pair = [np.array([2.0, 1.0]), np.array([3.0, -0.2]), np.array([-0.5, 2.0])]
    assert_array_equal(arm_scores(by_pair, 3), [[-3, 0.5, -0.5], [-1, -2, -0.2]])


@pytest.mark.parametrize("labels", [("old", "new"), (2, 1), (0.5, 2.5)])
def test_recommendations_use_the_trials_labels_and_the_second_above_zero(labels):
    frame = trials.table(n=40)
    frame["arm"] = frame["arm"].map(dict(zip(("old", "new"), labels, strict=True)))
    rule = trials.fit(trials.build(frame, arms=labels))
    assert list(rule.recommend(NEW)) == [labels[int(s > 0)] for s in rule.decision_function(NEW)]


def test_no_patients_get_no_recommendations(fitted, case):
    assert len(fitted(case)[1].recommend(NEW[:0])) == 0


def test_scoring_in_blocks_changes_nothing(fitted, case, monkeypatch):
    _, rule = fitted(case)
    whole = rule.decision_function(NEW)
    monkeypatch.setattr(scorers, "_BLOCK", 50)
    assert_allclose(rule.decision_function(NEW), whole, atol=1e-10)


def test_an_unseen_level_is_taken_as_unknown_with_a_warning(fitted):
    _, rule = fitted("linear")
    with pytest.warns(rwl.DataWarning, match="'site' has 'moon'"):
        found = rule.decision_function(NEW.assign(site="moon"))
    assert_array_equal(found, rule.decision_function(NEW.assign(site=None)))


@pytest.mark.parametrize(
    ("patients", "words"),
    [
        (NEW.drop(columns="age"), "no column 'age'"),
        (NEW.assign(age="old"), "'age'"),
        (NEW.assign(age=np.inf), "'age'"),
        (pd.concat([NEW, NEW["age"]], axis=1), "Several columns"),
        (NEW.to_numpy(), "DataFrame"),
    ],
)
def test_bad_patients_are_refused(fitted, patients, words):
    with pytest.raises(rwl.InputError, match=words):
        fitted("linear")[1].recommend(patients)


def test_patients_far_from_the_trial_or_wholly_unknown_draw_a_warning(recwarn):
    rule, patients = trials.fit(trials.trial()), trials.patients(3)
    rule.recommend(patients.assign(age=[29, 50, 72]))
    assert not recwarn
    with pytest.warns(rwl.DataWarning, match="'age' has '999' in row 2, far from"):
        rule.recommend(patients.assign(age=[40, 999, 60]))
    patients.loc[2, trials.NUMBERS] = np.nan
    with pytest.warns(rwl.DataWarning, match="None of the rule's covariates is known in row 3"):
        rule.recommend(patients)


@pytest.mark.quick_refits
def test_advice_keeps_the_rows_and_marks_a_bad_one():
    rule = trials.fit(trials.trial())
    patients = trials.patients(3).assign(age=[32, "old", 68]).set_axis(["a", "b", "c"])
    advice = rule.advise(patients)
    assert advice["recommended"].to_dict() == {"a": "old", "b": "", "c": "new"}
    assert "not a usable number" in advice.loc["b", "warnings"]
    assert advice.loc["a", "firmness"] == 1


def test_an_arm_that_always_wins_makes_the_other_contests_moot():
    rule = trials.fit(trials.three_arm_trial())
    for score, selected in ((-1.0, []), (1.0, trials.NUMBERS)):
        constant = PairRule(scorers.LinearScorer.on_columns(np.zeros(0), score), {})
        assert (
            replace(rule, pair_rules=(constant, constant, rule.pair_rules[2])).selected == selected
        )


def test_holding_columns_changes_no_score_of_a_patient_with_those_values(fitted, case):
    trial, rule = fitted(case)
    x, scorer = rule.encoding.transform(trial.raw), rule.pair_rules[0].scorer
    held = np.arange(x.shape[1]) % 2 == 1
    alike = np.where(held, x[0], x)
    assert scorer.holding(held, x[0])(alike) == pytest.approx(scorer(alike), abs=1e-9)
