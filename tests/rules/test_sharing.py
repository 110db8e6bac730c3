import json

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from rwl_core.api.rule import public
from rwl_core.methods.resampling import advice_models
from rwl_core.monitor import SILENT
from rwl_core.rules.centres import SMALLEST_CLUSTER
from rwl_core.rules.sharing import holds_patients, without_patients
from rwl_core.scores.outcome_model import OutcomeModel
from rwl_core.storage.rule_file import rule_from_bytes, rule_to_bytes
from rwl_core.trial.covariates import to_frame
from tests import trials


def patients_in_file(trial, rule):
    centres = json.loads(rule_to_bytes(rule))["content"]["centres"]
    x = rule.encoding.transform(trial.raw)[:, np.isin(rule.encoding.source, rule.used)]
    return np.sum(cdist(x, centres).min(axis=1) < 1e-9)


@pytest.mark.parametrize("case", ["gaussian", "three arms"])
def test_the_shared_form_has_no_patients_row_and_states_its_agreement(fitted, case):
    trial, rule = fitted(case)
    shared = rule_from_bytes(rule_to_bytes(without_patients(rule, trial)), "shared.json")
    assert (holds_patients(rule), holds_patients(shared)) == (True, False)
    assert (patients_in_file(trial, rule), patients_in_file(trial, shared)) == (trial.n_used, 0)
    assert len(shared.pair_rules[0].scorer.centres) <= trial.n_used / SMALLEST_CLUSTER
    patients = to_frame(trial.covariates, trial.raw)
    agreement = np.mean(public(shared).recommend(patients) == rule.recommend(patients))
    assert shared.provenance.shared_agreement == pytest.approx(agreement)
    assert shared.verdict == rule.verdict


def test_a_polynomial_is_shared_exactly_and_with_no_centre(fitted):
    trial, rule = fitted("polynomial")
    content = rule_to_bytes(without_patients(rule, trial))
    assert holds_patients(rule) and json.loads(content)["content"]["centres"] == []
    shared = rule_from_bytes(content, "shared.json")
    assert shared.arm_scores(trial.raw) == pytest.approx(rule.arm_scores(trial.raw))
    assert shared.provenance.shared_agreement == 1


@pytest.mark.parametrize("case", ["gaussian", "three arms"])
def test_the_shared_form_mostly_agrees_with_the_rule(fitted, case):
    trial, rule = fitted(case)
    assert without_patients(rule, trial).provenance.shared_agreement > 0.85


@pytest.mark.parametrize("case", ["linear", "skewed"])
def test_a_rule_with_no_kernel_holds_no_patients(fitted, case):
    _, rule = fitted(case)
    assert not holds_patients(rule)
    assert json.loads(rule_to_bytes(rule))["content"]["centres"] == []


def test_a_linear_rule_gains_no_patients_row_through_its_refits():
    """A kernel's fit can end at a constant though its refits do not."""
    trial = trials.trial()
    linear = trials.fit(trial)
    kernel = trials.fit(trial, "rwl-gaussian").settings
    models = advice_models(
        OutcomeModel(trial, linear.encoding), kernel, linear.pair_rules, 1, SILENT
    )
    rows = set(map(tuple, linear.encoding.transform(trial.raw)))
    centres = [row for refit in models.refits for row in refit.scorers[0].centres]
    assert centres and not rows & set(map(tuple, centres))
