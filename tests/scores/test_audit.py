from dataclasses import replace

import numpy as np
import pytest

import rwl_core as rwl
from rwl_core.advice.advice import advise
from rwl_core.advice.audited import audit_summary
from rwl_core.methods.problem import prepare
from rwl_core.models.surface import Surface
from rwl_core.rules.advice_models import Deferred
from rwl_core.rules.settings import Settings
from rwl_core.scores.audit import Audit
from tests import trials

pytestmark = pytest.mark.quick_refits
NONE_USED = np.zeros(3, dtype=bool)


def young_are_harmed(table):
    return np.where(table["age"] < 34, -0.25, 0.25)


def blind_audit(trial):
    """An audit of a model that expects the same of every patient, on either arm."""
    return Audit(prepare(trial, Settings()).model, Surface(np.zeros(2)))


@pytest.mark.parametrize("kind", trials.KINDS)
def test_even_a_blind_model_is_corrected_to_the_trials_average_effect(kind):
    trial = trials.trial(kind, 400, contrast=lambda table: 0.3)
    audit, measure = blind_audit(trial), trial.endpoint.measure
    means = measure.scale * measure.unit * measure.family.mean(audit.corrected.constant)
    average = rwl.estimate_effects(trial, repeats=1, workers=1).average["new"]
    # The average effect's scores are cross-fitted, which moves it by part of a standard error.
    near = pytest.approx(average.estimate, abs=(average.high - average.low) / 8)
    assert measure.sign * (means[1] - means[0]) == near


def test_a_harmed_tenth_that_the_model_missed_is_widened_named_and_saved(tmp_path):
    trial = trials.trial(n=600, contrast=young_are_harmed)
    audit = blind_audit(trial)
    finding = audit.findings((0.0, 0.0), NONE_USED)[0]
    assert (finding.group.column, finding.group.side, finding.patients) == (0, -1, 61)
    young = trial.take(finding.group.members(audit.model.x))
    plain = np.diff(np.bincount(young.arm, young.response.y) / np.bincount(young.arm))[0]
    assert finding.observed == pytest.approx(plain, abs=0.15) and finding.modelled > 0.3

    rule = trials.fit(trial, "auto")
    spread = Surface(0.03 * np.eye(2).ravel())
    blind = replace(rule.expectations(), mean=audit.corrected, spread=spread, findings=(finding,))
    replace(rule, expectations=Deferred(blind)).save(tmp_path / "rule.json")
    rule = rwl.load_rule(tmp_path / "rule.json")
    advice = advise(rule, trials.patients(2).assign(age=[32, 50]))
    assert advice.benefit[0, 1] < 0 < advice.benefit[1, 1]
    assert advice.warnings == [audit_summary(rule)[1:], []]
    assert "61 patients with age at most 3" in advice.warnings[0][0]


def test_a_model_that_is_right_is_left_alone():
    rule = trials.fit(trials.trial(n=400, contrast=lambda table: 0.3), "auto")
    assert rule.expectations().findings == ()
    assert audit_summary(rule)[0].endswith("so no patient's interval was widened.")
    assert (rule.benefit(trials.patients(200)).low > 0).all()


def test_a_level_too_rare_to_check_gets_a_wide_interval():
    frame = trials.table(n=300, contrast=lambda table: trials.by_age(table) / 4)
    frame.loc[:3, "site"] = "island"
    rule = trials.fit(trials.build(frame, covariates=["age", "site"]))
    patients = trials.patients(2).assign(age=65, site=["island", "east"])
    assert list(rule.benefit(patients).low > 0) == [False, True]
    assert "only 4 patients with site = island" in " ".join(advise(rule, patients).warnings[0])
