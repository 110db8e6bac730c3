from threading import Event

import numpy as np
import pytest

import rwl_core as rwl
from tests import trials

TRIAL = trials.trial(n=40)
JOBS = {
    "auto": lambda **hooks: rwl.fit(TRIAL, workers=1, **hooks),
    "refit": lambda **hooks: trials.tune(TRIAL, "rwl-vs-linear", refit=True, **hooks),
    "three arms": lambda **hooks: trials.tune(trials.three_arm_trial(45), **hooks),
    "evaluate": lambda **hooks: trials.evaluate(TRIAL, **hooks),
    "compare": lambda **hooks: rwl.compare(
        trials.trial("count", 20), "poisson", paper_repeats=1, workers=1, **hooks
    ),
}


@pytest.mark.parametrize("job", JOBS)
def test_progress_rises_from_nothing_to_everything(job):
    reports = []
    JOBS[job](progress=reports.append)
    fractions = [report.fraction for report in reports]
    assert len(fractions) > 4
    assert (fractions[0], fractions[-1]) == pytest.approx((0, 1))
    assert np.diff(fractions).min() > -1e-12
    assert all(report.stage for report in reports)


@pytest.mark.parametrize("job", JOBS)
def test_a_cancel_stops_the_work_at_its_next_step(job):
    cancel, reports = Event(), []

    def progress(report):
        reports.append(report)
        if len(reports) == 3:
            cancel.set()

    with pytest.raises(rwl.Cancelled):
        JOBS[job](progress=progress, cancel=cancel)
    assert len(reports) == 3


def test_a_rule_keeps_its_own_copy_of_the_parameters():
    params = {"lam": 0.05}
    rule, evidence = trials.fit(TRIAL, params=params), trials.evaluate(TRIAL, params=params)
    params["lam"] = 9.0
    rule.params["lam"] = 9.0
    assert rule.params == rule.settings.params == evidence.held_out.settings.params == {"lam": 0.05}


def test_the_exports_are_those_promised():
    functions = {"compare", "evaluate", "fit", "load_rule", "read_table"}
    functions |= {"estimate_effects", "prepare_table", "suggest_roles"}
    functions |= {"load_analysis", "load_project", "run", "save_registry_page"}
    records = {"Comparison", "Evidence", "Interval", "Progress", "Rule", "Suggestion", "Trial"}
    assert set(rwl.__all__) == functions | records | {
        "Analysis",
        "Results",
        "Cancelled",
        "Effects",
        "RWL",
        "Guideline",
        "Stage",
        "StagedTrial",
        "Plan",
        "plan",
        "validate",
        "DataWarning",
        "InputError",
    }


def test_a_trials_warnings_are_issued():
    frame = trials.table()
    frame.loc[:7, "y"] = 999
    with pytest.warns(rwl.DataWarning, match="999"):
        trials.build(frame)


@pytest.mark.quick_refits
def test_numpys_numbers_and_an_unused_arms_share_can_be_saved(tmp_path):
    trial = trials.trial(n=40, propensity={"old": 1, "new": 1, "other": np.nan}, categorical=None)
    evidence = trials.evaluate(trial, repeats=np.int64(1), workers=np.int64(1))
    trials.fit(trial).with_evidence(evidence).save(tmp_path / "rule.json")
    assert rwl.load_rule(tmp_path / "rule.json").verdict == evidence.verdict


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: trials.evaluate(TRIAL, repeats=0), "repeats"),
        (lambda: rwl.compare(TRIAL, []), "at least one method"),
        (lambda: rwl.compare(TRIAL, ["rwl-linear", "magic"]), "no method 'magic'"),
        (lambda: rwl.compare(TRIAL, ["rwl-linear"], paper_repeats=-1), "repeats"),
        (lambda: rwl.compare(TRIAL, ["rwl-linear"], workers=0), "workers"),
        (lambda: rwl.compare(TRIAL, None), "no method 'None'"),
        (lambda: rwl.compare(TRIAL, ["rwl-linear"], repeats=0), "repeats"),
        (lambda: trials.fit(TRIAL, progress=True), "progress must be a function"),
        (lambda: trials.fit(TRIAL, cancel=True), "cancel must be"),
        (lambda: trials.fit(TRIAL, scale="no"), "scale must be True or False"),
        (lambda: trials.trial(estimate_propensity="no"), "must be True or False"),
        (lambda: rwl.load_rule(None), "name or path"),
    ],
)
def test_bad_arguments_are_refused(call, words):
    with pytest.raises(rwl.InputError, match=words):
        call()
