from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

from rwl_core.advice.advice import NO_ARM, advise
from rwl_core.advice.table import advice_table
from tests import trials

USUAL = {"age": 66.0, "marker": 2.0, "noise": 0.0, "sex": "male", "site": "east"}


def rows(*changes):
    return pd.DataFrame([USUAL | change for change in changes], dtype=object)


@pytest.mark.parametrize(
    ("change", "arm", "words"),
    [
        ({}, 1, None),
        ({"age": "34"}, 0, None),
        ({"age": 95}, 1, "age is 95, outside what the trial saw"),
        ({"site": "moon"}, 1, "site is 'moon', which the trial did not have"),
        ({"noise": None}, 1, "typical of the trial: noise = "),
        ({"age": "sixty"}, NO_ARM, "not a usable number"),
        ({"age": np.inf}, NO_ARM, "not a usable number"),
        (dict.fromkeys(USUAL), NO_ARM, "None of the rule's covariates is known"),
    ],
    ids=str,
)
def test_a_row_gets_its_own_warning_and_spoils_no_other(fitted, change, arm, words):
    _, rule = fitted("linear")
    advice, alone = advise(rule, rows(change, {})), advise(rule, rows({}))
    assert advice.arm[0] == arm
    assert words in advice.warnings[0][0] if words else advice.warnings[0] == []
    assert np.isnan(advice.expected[0]).all() == (arm == NO_ARM)
    assert advice.warnings[1] == []
    assert_allclose(advice.scores[1], alone.scores[0])
    assert_allclose(advice.expected[1], alone.expected[0])


def test_an_unknown_that_could_change_the_answer_is_named(fitted):
    advice = advise(fitted("linear")[1], rows({"age": None}, {"noise": None}))
    assert list(advice.doubtful) == [True, False]
    assert advice.warnings[0][0] == "What is unknown (age) could change the recommendation."


def test_a_file_without_rows_gets_a_table_without_rows(fitted, case):
    _, rule = fitted(case)
    nobody = rows({})[:0]
    assert len(advice_table(advise(rule, nobody), nobody)) == 0


def test_usual_values_in_an_unusual_combination_are_flagged():
    frame = trials.table(n=80)
    rule = trials.fit(trials.build(frame.assign(marker=frame["age"] + frame["marker"])))
    advice = advise(rule, rows({"age": 35, "marker": 65}, {"age": 63, "marker": 65}))
    assert ["combination" in " ".join(said) for said in advice.warnings] == [True, False]


def test_the_table_keeps_the_rows_as_given(fitted):
    _, rule = fitted("linear")
    given = rows({}, {"age": "sixty"}).assign(recommended="mine").set_axis([7, 7])
    table = advice_table(advise(rule, given), given)
    assert list(table["recommended"]) == ["new", ""]
    assert list(table["recommended (input)"]) == ["mine", "mine"]
    assert list(table["age"]) == [66.0, "sixty"]
    assert set(table["evidence"]) == {"rule beat one arm for all"}


def test_firmness_is_full_far_from_the_boundary_and_low_on_it():
    rule = trials.fit(trials.trial(covariates=["age"]))
    ages = pd.DataFrame({"age": np.linspace(32, 68, 361)})
    advice = advise(rule, ages)
    assert_array_equal(advice.firmness[[0, -1]], 1)
    assert advice.too_close[np.abs(rule.decision_function(ages)).argmin()]


@pytest.mark.parametrize(
    ("kind", "mean", "tolerance"),  # about two standard errors of one patient's estimate
    [
        ("continuous", lambda linear: linear, 0.12),
        ("binary", lambda linear: 100 * expit(-2 * linear), 8),
        ("count", lambda linear: np.exp(-linear), 0.2),
        ("survival", lambda linear: -np.expm1(-1.5 * np.exp(-linear)) * np.exp(linear), 0.1),
    ],
)
def test_expected_outcomes_are_near_the_truth(kind, mean, tolerance):
    new = trials.patients(200)
    truth = mean(trials.common(new)[:, None] + np.outer(trials.by_age(new), [-1, 1]))
    estimate, low, high = advise(trials.fit(trials.trial(kind, 500)), new).expected.T
    assert np.abs(estimate - truth.T).mean() < tolerance < truth.std() / 3
    assert ((low <= estimate) & (estimate <= high)).all()
    assert np.mean((low <= truth.T) & (high >= truth.T)) > 0.75


def test_a_rule_that_memorised_noise_promises_no_difference_between_the_arms():
    frame = trials.table(contrast=lambda table: 0)
    rule = trials.fit(trials.build(frame), "rwl-gaussian", params={"lam": 1e-3, "sigma": 3.0})
    advice, followed = advise(rule, frame), rule.recommend(frame) == frame["arm"]
    in_sample = frame["y"][followed].mean() - frame["y"][~followed].mean()
    promised = np.diff(advice.expected[..., 0])[:, 0] * (2 * advice.arm - 1)
    assert in_sample > 0.5
    assert promised.mean() < 0.2  # two standard errors of a difference between the arms
    assert np.mean(advice.expected[..., 1].max(axis=1) > advice.expected[..., 2].min(axis=1)) < 0.05


def test_the_status_names_the_gravest_doubt(fitted):
    changes = {}, {"age": None}, {"age": 95, "marker": None}, {"age": "sixty"}
    assert advise(fitted("linear")[1], rows(*changes)).status == [
        "firm",
        "depends on unknowns",
        "outside the trial",
        "no recommendation",
    ]


@pytest.mark.quick_refits
def test_a_number_that_the_rule_does_not_use_can_still_be_outside_the_trial():
    rule = trials.fit(trials.trial(), "rwl-vs-linear", params={"lam1": 0.25, "lam2": 0.05})
    assert rule.selected == ["age"]
    advice = advise(rule, rows({"noise": 40}, {"marker": 4.1}, {"noise": 1.1}, {"marker": "?"}))
    assert rule.asked == (0, 1)  # so a form gives marker's range beside its field, and not noise's
    assert advice.status == ["outside the trial"] * 2 + ["rule unproven"] * 2
    assert "noise is 40" in advice.warnings[0][0] and "marker is 4.1" in advice.warnings[1][0]


def test_a_rows_warnings_say_when_the_refits_or_the_expectations_disagree(fitted):
    advice = advise(fitted("linear")[1], rows({}))
    swapped = replace(advice.expected_outcomes, linear=advice.expected_outcomes.linear[:, ::-1])
    advice = replace(advice, firmness=np.array([0.3]), expected_outcomes=swapped)
    said = advice_table(advice, rows({})).warnings[0]
    assert "most refits chose another arm" in said and "they favour old" in said


def test_an_interval_that_spans_the_threshold_is_a_close_call_however_firm(fitted):
    advice = advise(fitted("linear")[1], rows({}))
    assert (advice.status, advice.firmness[0]) == (["firm"], 1)
    dear = replace(advice.rule, thresholds=(0.0, advice.benefit[0, 0] - 1e-6))
    assert replace(advice, rule=dear).status == ["too close to call"]
