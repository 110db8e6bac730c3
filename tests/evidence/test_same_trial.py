"""A confirmation notices another outcome, the training patients, and a trial that it has seen."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

import rwl_core as rwl
from rwl_core.cli import main
from tests import trials

pytestmark = pytest.mark.quick_refits


def simulated(name):
    return pd.read_csv(Path(__file__).with_name("files") / f"{name}.csv.gz")


@pytest.fixture(scope="module")
def survival_rule(tmp_path_factory):
    roles = {"outcome": "time", "event": "status", "event_value": 1, "horizon": 24}
    trial = rwl.Trial.from_frame(
        simulated("survival_first"),
        treatment="arm",
        better="higher",
        covariates=["age", "marker"],
        units={"time": "months"},
        **roles,
    )
    trials.fit(trial).save(path := tmp_path_factory.mktemp("rule") / "rule.json")
    return path


@pytest.mark.parametrize(
    ("name", "doubt", "remedy"),
    [
        ("in_days", "mean follow-up time", ["--units", "time=days"]),
        ("in_days", "mean follow-up time", ["--convert", "time=0.03285"]),
        ("coded_1_2", "codes look reversed", ["--event-value", "2"]),
    ],
)
def test_another_unit_or_coding_is_caught_and_then_confirmed(
    survival_rule, name, doubt, remedy, capsys
):
    simulated(f"survival_second_{name}").to_csv(
        file := survival_rule.with_name("second.csv"), index=False
    )

    def run(*flags):
        assert (
            main(["validate", str(survival_rule), str(file), "--json", "--workers", "1", *flags])
            == 0
        )
        return json.loads(capsys.readouterr().out)

    assert doubt in (said := run()["verdict"]) and "no confirmation" in said
    answer = run(*remedy)
    months = min(gain["estimate"] for gain in answer["evidence"]["gain"].values()) / (
        30.44 if "--units" in remedy else 1
    )
    assert answer["confirmed"] and not answer["warnings"] and months == pytest.approx(1.2, abs=0.25)


def test_the_training_trial_in_another_unit_is_no_confirmation():
    roles = {
        "treatment": "arm",
        "outcome": "score",
        "better": "higher",
        "covariates": ["age", "sex", "glucose"],
    }
    first, same = (
        rwl.Trial.from_frame(simulated(f"glucose_first{end}"), **roles) for end in ("", "_in_mgdl")
    )
    found = rwl.validate(trials.fit(first), same, scales={"glucose": 0.0555}, workers=1)
    assert "among those whom the rule was learned from" in found.verdict and not found.confirmed


def validate(rule, frame, kind="continuous", roles=None, **more):
    return rwl.validate(rule, trials.build(frame, kind, **roles or {}), workers=1, **more)


def test_a_yes_no_trial_is_known_again_once_a_covariate_is_rounded():
    frame = trials.table("binary", 400)
    rule = trials.fit(trials.build(frame, "binary"), "rwl-vs-linear")
    assert "learned from" in validate(rule, frame.assign(age=frame.age.round()), "binary").verdict
    assert validate(rule, trials.table("binary", 400, seed=1), "binary").confirmed
    recoded = trials.table("binary", 400, seed=1).assign(y=lambda t: t.y + 1)
    assert "no confirmation" in validate(rule, recoded, "binary", {"better": 2}).verdict


@pytest.fixture(scope="module")
def rule():
    return trials.fit(trials.trial(n=400))


@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        (lambda y: 80 + 12 * y, "its mean"),
        (lambda y: 3 * y, "standard deviation"),
        (np.negative, "calibration slope"),
    ],
)
def test_another_measurement_or_a_reversed_scale_is_no_confirmation(rule, change, doubt):
    frame = trials.table(n=400, seed=1).assign(y=lambda t: change(t.y))
    assert doubt in validate(rule, frame).verdict
    assert doubt not in validate(rule, frame, roles={"vouched": ["y"]}).verdict


def test_a_corrected_run_replaces_the_earlier_and_a_copy_counts_once(rule, tmp_path):
    frame = trials.table(n=300, seed=1)
    wrong = validate(rule, frame, arms={"old": "new", "new": "old"})
    rule.with_evidence(wrong).save(tmp_path / "rule.json")
    told = rwl.load_rule(tmp_path / "rule.json")
    assert told.record.failed
    copy = frame.sample(frac=1, random_state=0).assign(noise=lambda t: t.noise.round(1))
    told = told.with_evidence(validate(told, frame)).with_evidence(
        validate(told, copy, name="a copy")
    )
    assert len(told.confirmations) == 1 and told.record.proven
    assert "replaces 1 earlier run on the same patients (not confirmed)" in told.verdict
    failure = validate(told, trials.table(n=300, seed=2, contrast=lambda t: 0.0), name="a third")
    assert told.with_evidence(failure).record.elsewhere.startswith(
        "The rule was not confirmed in a third"
    )


def test_a_written_rule_that_gives_everyone_one_arm_says_so():
    trial, never_met = trials.trial(), rwl.Guideline("new", [("age", ">=", 600)], "old")
    with pytest.warns(rwl.DataWarning, match="gives old to every patient"):
        rwl.validate(never_met, trial, workers=1)
    older = rwl.Guideline("new", [("age", ">", 50)], "old")
    assert (
        f"{np.sum(trial.raw[:, 0] > 50)} get new" in trials.evaluate(trial).against(older).verdict
    )


def test_a_typed_gain_in_a_risk_changes_the_variance_and_must_be_possible():
    rng, frame = np.random.default_rng(0), trials.patients(6000)
    frame["arm"] = rng.choice(["old", "new"], 6000)
    risk = np.where(frame.arm == "old", 0.2, np.where(frame.age > 50, 0.04, 0.3))
    trial = trials.build(frame.assign(y=1 * (rng.random(6000) < risk)), "binary")
    rule = trials.fit(trial)
    plan = rwl.plan(rule, trial, gain=2, usual="old", workers=1)
    lower = 0.2 - 0.02 / plan.differ
    textbook = (
        2 * (ndtri(0.975) + ndtri(0.8)) ** 2 * (0.16 + lower * (1 - lower)) / (0.2 - lower) ** 2
    )
    assert plan.patients["discordant"] == pytest.approx(textbook, rel=0.1)
    with pytest.raises(rwl.InputError, match="is impossible"):
        rwl.plan(rule, trial, gain=60, usual="old", workers=1)
