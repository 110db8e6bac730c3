from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest

import rwl_core as rwl
from tests import trials

pytestmark = [pytest.mark.filterwarnings("ignore::rwl_core.DataWarning"), pytest.mark.quick_refits]
COVARIATES = ["age", "marker", "sex"]


def table(seed, n=300, contrast=trials.by_age):
    frame = trials.table(n=n, seed=seed, contrast=contrast)
    return frame.assign(sex=np.where(frame.noise > -0.6, "female", "male"))


@pytest.fixture(scope="module")
def rule():
    trial = trials.build(table(0), covariates=COVARIATES)
    return trials.fit(trial).with_evidence(trials.evaluate(trial))


def validate(rule, frame, covariates=COVARIATES, roles=None, **match):
    trial = trials.build(frame, **{"covariates": covariates, "arms": None, **(roles or {})})
    return rwl.validate(rule, trial, workers=1, **match)


def test_a_good_rule_is_confirmed_and_the_result_travels_with_it(rule, tmp_path):
    found = validate(rule, table(1), name="the sequel")
    assert found.gain["old"].low < 0.75 < found.gain["old"].high  # the mean of |by_age|
    calibration = found.calibration["old"]
    assert (
        (calibration.low - 0.2 < calibration.predicted)
        & (calibration.predicted < calibration.high + 0.2)
    ).all()
    assert "not been tested in a second trial" in rule.verdict and found.outside < 0.05
    rule.with_evidence(found).save(tmp_path / "rule.json")
    told = rwl.load_rule(tmp_path / "rule.json")
    assert (
        "was confirmed in the sequel (300 patients)" in told.verdict
        and "not yet" not in told.verdict
    )


@pytest.mark.parametrize(("sign", "status"), [(0, "rule unproven"), (-1, "rule did worse")])
def test_a_failure_leads_the_verdict_and_no_advice_is_firm(rule, sign, status):
    told = rule.with_evidence(validate(rule, table(1, contrast=lambda t: sign * trials.by_age(t))))
    assert told.verdict.startswith("The rule was not confirmed in a second trial")
    assert told.advise(table(2).head(1).assign(age=66, marker=2)).status.tolist() == [status]


def test_other_names_levels_arms_and_units_give_the_same_answer_once_matched(rule):
    frame = table(1)
    other = frame.rename(columns={"age": "months", "marker": "MARKER"}).assign(
        months=12 * frame.age, sex=frame.sex.str[0], arm=frame.arm.map({"new": "A", "old": "B"})
    )
    covariates, match = ["months", "MARKER", "sex"], {}
    for cause, answer in (
        ("Say which is which", {"arms": {"A": "new", "B": "old"}}),
        ("needs 'age'", {"columns": {"age": "months"}}),
        ("Column 'sex' has", {"levels": {"sex": {"f": "female", "m": "male"}}}),
    ):
        with pytest.raises(rwl.InputError, match=cause):
            validate(rule, other, covariates, **match)
        match |= answer
    doubted = validate(rule, other, covariates, **match)
    assert "'months' looks to be in another unit" in doubted.verdict and not doubted.confirmed
    found = validate(rule, other, covariates, **match, scales={"age": 1 / 12})
    assert astuple(found.gain["B"]) == pytest.approx(
        astuple(validate(rule, frame).gain["old"]), rel=1e-3
    )


def test_reversed_codes_are_noticed_and_can_be_vouched_for(rule):
    frame = table(1).replace({"female": "male", "male": "female"})
    assert "codes of 'sex' look reversed" in validate(rule, frame).verdict
    assert validate(rule, frame, roles={"vouched": ["sex"]}).confirmed


@pytest.mark.parametrize("shared", [300, 100, 45])
def test_patients_whom_it_was_learned_from_are_no_confirmation(rule, shared):
    frame = pd.concat([table(0)[:shared], table(1)[shared:]]).sample(frac=1, random_state=0)
    found = validate(rule, frame)
    assert "among those whom the rule was learned from" in found.verdict
    assert "no confirmation" in found.verdict and not found.rule_is_better
    with pytest.raises(rwl.InputError, match="cannot be attached"):
        rule.with_evidence(found)


def test_patients_who_are_alike_by_chance_are_not_taken_for_the_same():
    def coarse(seed):
        frame = trials.table("binary", 600, seed).assign(id=range(600))
        return trials.build(frame.round(), "binary", covariates=["age", "sex"], patient_id="id")

    rule = trials.fit(coarse(0))
    assert not any(rwl.validate(rule, coarse(seed), workers=1).doubts for seed in (1, 2, 3))


def test_a_written_rule_is_judged_alone_and_against_the_learned_one(rule):
    trial = trials.build(table(1, 600), covariates=COVARIATES)
    written = rwl.Guideline("new", [("age", ">", 60), ("sex", "=", ["female", "male"])], "old")
    alone, versus = (
        rwl.validate(written, trial, workers=1),
        rwl.validate(rule, trial, workers=1).against(written),
    )
    assert alone.rule_is_better and alone.gain["old"].low < 0.5625 < alone.gain["old"].high
    assert versus.value == alone.value and versus.gain.low < 0.1875 < versus.gain.high
    assert versus.verdict.startswith("The learned rule did better than the written one.")
    assert "new if age is above 60 and" in versus.verdict
    with pytest.raises(rwl.InputError, match="does not suit"):
        rwl.validate(rwl.Guideline("new", [("sex", ">", "male")], "old"), trial)


def test_a_plan_has_the_textbooks_sizes():
    """The residual variance is 0.25, and the rule departs from usual care for half the patients."""
    trial = trials.trial(n=3000, contrast=lambda t: trials.by_age(t) / 10)
    rule, z = trials.fit(trial, "auto"), 1.96 + 0.8416
    plan = rwl.plan(rule, trial, gain=0.05, usual="old", workers=1)
    strategy = 4 * 0.25 * (z / 0.05) ** 2
    assert plan.differ == pytest.approx(0.5, abs=0.15)
    assert plan.patients["strategy"] == pytest.approx(strategy, rel=0.07)
    assert plan.patients["discordant"] == pytest.approx(strategy * plan.differ**2, rel=0.1)
    harder = rwl.plan(
        rule, trial, gain=0.05, usual="old", dropout=0.2, cluster_size=11, icc=0.1, workers=1
    )
    assert harder.patients["arms"] == pytest.approx(plan.patients["arms"] * 2 / 0.8, rel=0.01)
    assert f"{harder.patients['arms']:,} patients give 80% power" in harder.paragraphs["arms"]
    with pytest.raises(rwl.InputError, match="no gain to plan on"):
        rwl.plan(rule, trial, workers=1)


@pytest.mark.parametrize(("reference", "key"), [(None, "drug"), ("drug", "placebo")])
def test_calibration_keeps_its_released_key_unless_a_reference_is_named(reference, key):
    tables = (trials.table(seed=seed).replace({"old": "placebo", "new": "drug"}) for seed in (0, 1))
    first, second = (trials.build(table, arms=None, reference=reference) for table in tables)
    assert list(rwl.validate(trials.fit(first), second, workers=1).calibration) == [key]
