from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rwl_core as rwl
from rwl_core.advice import explanation
from rwl_core.advice.advice import advise
from rwl_core.advice.benefit import expect
from rwl_core.advice.explanation import (
    benefit_contributions,
    closest_pair,
    contributions,
    what_if,
)
from rwl_core.advice.formula import formula
from rwl_core.rules.rule import pair_scores
from rwl_core.trial.covariates import to_frame
from tests import trials

PAIR = (0, 1)
PATIENT = trials.patients(1).assign(age=63.0, marker=0.4, noise=0.8)


def patient_for(rule):
    """Unlike the typical patient in every covariate."""
    raw = trials.raw(rule, PATIENT)[0]
    for index, covariate in enumerate(rule.encoding.covariates):
        if covariate.is_category:
            raw[index] = (rule.encoding.fill[index] + 1) % len(covariate.levels)
    return raw


def by_every_order(rule, patient, pair):
    steps = []
    for order in permutations(rule.used):
        rows = np.tile(rule.background, (len(order) + 1, 1, 1))
        for turn, index in enumerate(order):
            rows[turn + 1 :, :, index] = patient[index]
        scores = pair_scores(rule, np.vstack(rows), pair).reshape(len(rows), -1).mean(axis=1)
        steps.append(np.diff(scores)[np.argsort(order)])
    return np.mean(steps, axis=0)


def test_contributions_are_shapley_values_and_sum_to_the_score(fitted, case):
    _, rule = fitted(case)
    patient = patient_for(rule)
    pair = closest_pair(rule.arm_scores(patient[None])[0])
    found = contributions(rule, patient, pair)
    assert found.score == pytest.approx(pair_scores(rule, patient[None], pair)[0])
    assert_allclose(found.steps, by_every_order(rule, patient, pair), atol=1e-10)


@pytest.mark.parametrize("most_exact", [8, 0])
def test_for_a_linear_rule_they_are_coefficient_times_difference(fitted, most_exact, monkeypatch):
    monkeypatch.setattr(explanation, "MOST_EXACT", most_exact)
    _, rule = fitted("linear")
    patient = patient_for(rule)
    slopes = formula(rule, PAIR).set_index("term")["coefficient"][trials.NUMBERS]
    expected = slopes * (patient - rule.background.mean(axis=0))[:3]
    assert_allclose(contributions(rule, patient, PAIR).steps[:3], expected)


def test_sampled_orders_sum_to_the_score_and_come_close(fitted, monkeypatch):
    _, rule = fitted("gaussian")
    patient = patient_for(rule)
    exact = contributions(rule, patient, PAIR)
    monkeypatch.setattr(explanation, "MOST_EXACT", 0)
    sampled = contributions(rule, patient, PAIR)
    assert sampled.score == pytest.approx(exact.score)
    assert_allclose(sampled.steps, exact.steps, atol=0.01)  # on a score of about 1


def test_an_unknown_value_is_never_a_reason(fitted):
    _, rule = fitted("gaussian")
    patient = patient_for(rule)
    patient[0] = np.nan
    found = contributions(rule, patient, PAIR)
    advice = advise(rule, to_frame(rule.encoding.covariates, patient[None]))
    assert found.steps[0] == pytest.approx(0, abs=1e-12) and found.steps[1:].all()
    assert not any("age" in said.split() for said in explanation.reasons(advice, 0))
    assert found.score == pytest.approx(pair_scores(rule, patient[None], PAIR)[0])


def test_a_linear_rule_switches_at_its_root(fitted):
    _, rule = fitted("linear")
    patient = patient_for(rule)
    slope = formula(rule, PAIR).set_index("term")["coefficient"]["age"]
    (switch,) = what_if(rule, patient, 0, PAIR).switches
    assert switch.at == pytest.approx(63 - pair_scores(rule, patient[None], PAIR)[0] / slope)
    assert (switch.below, switch.above) == (0, 1)


def test_three_arms_switch_twice_near_the_true_ages(fitted):
    _, rule = fitted("three arms")
    switches = what_if(rule, rule.encoding.fill, 0, PAIR).switches
    assert [(switch.below, switch.above) for switch in switches] == [(0, 1), (1, 2)]
    assert_allclose([switch.at for switch in switches], [43.3, 56.7], atol=4)  # 30 patients an arm


def test_a_category_is_tried_at_each_level(fitted):
    _, rule = fitted("linear")
    found = what_if(rule, trials.raw(rule, PATIENT)[0], 4, PAIR)
    expected = [
        rule.decision_function(PATIENT.assign(site=s))[0] for s in ("east", "north", "west")
    ]
    assert_allclose(found.scores, expected)
    assert found.switches == ()


@pytest.mark.parametrize("unknown", [0, 1, 2])
def test_the_parts_of_a_benefit_end_at_the_stated_one_whatever_is_unknown(unknown):
    trial = trials.trial("binary", n=600)
    rule, patient = rwl.fit(trial, workers=1), trial.raw[0].copy()
    patient[list(rule.asked[1 : 1 + unknown])] = np.nan
    stated = expect(rule, patient[None]).benefit(1, 0)[0, 0]
    assert benefit_contributions(rule, patient, 1, 0).score == pytest.approx(stated)
