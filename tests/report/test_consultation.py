from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rwl_core.advice.advice import advise
from rwl_core.report.consultation import Consultation
from tests import trials


@pytest.fixture(scope="module")
def proven():
    trial = trials.trial()
    return trials.fit(trial).with_evidence(trials.evaluate(trial))


def consult(rule, **values):
    return Consultation(
        advise(rule, pd.DataFrame([{"age": 66, "marker": 2, "noise": 0, **values}]))
    )


def test_a_clear_case_leads_with_the_recommendation(proven):
    patient = consult(proven)
    assert patient.confident
    assert patient.headlines == ("The rule recommends new for this patient.", proven.record.answer)


def test_an_unproven_rule_leads_with_that_and_never_recommends(proven):
    patient = consult(replace(proven, evidence=None))
    assert "has not been shown" in patient.headlines[0] and not patient.confident
    assert "recommends" not in patient.recommendation


@pytest.mark.parametrize(("age", "start"), [(300, "Unlike the trial's"), (None, "It depends")])
def test_a_doubt_about_the_inputs_leads_the_sentence(proven, age, start):
    patient = consult(proven, age=age)
    assert patient.recommendation.startswith(start) and not patient.confident


def test_a_patient_on_the_boundary_is_too_close_to_call(proven):
    ages = pd.DataFrame({"age": np.linspace(40, 60, 2001), "marker": 2, "noise": 0})
    patient = consult(proven, age=ages.age[np.abs(proven.decision_function(ages)).argmin()])
    assert patient.recommendation.startswith("Too close to call") and not patient.confident


def test_expectations_that_favour_another_arm_are_pointed_out(proven):
    advice = consult(proven).advice
    patient = Consultation(replace(advice, rule=replace(proven, thresholds=(0.0, 9.0))))
    assert "they favour old" in patient.disagreement and not patient.confident


def test_no_arm_is_named_when_most_refits_choose_another(proven):
    patient = Consultation(replace(consult(proven).advice, firmness=np.array([0.3])))
    assert patient.recommendation.endswith("cannot choose an arm for this patient.")


def test_a_patient_outside_the_trial_gets_no_reassurance(proven):
    patient = consult(proven, age=300)
    assert not patient.comparable and "says little here" in patient.firmness
