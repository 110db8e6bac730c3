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
    assert rule.settings.params == evidence.settings.params == {"lam": 0.05}
    assert rule.contests[0].params == {"lam": 0.05}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: trials.evaluate(TRIAL, repeats=0), "repeats"),
        (lambda: rwl.compare(TRIAL, []), "at least one method"),
        (lambda: rwl.compare(TRIAL, ["rwl-linear", "magic"]), "no method 'magic'"),
        (lambda: rwl.compare(TRIAL, ["rwl-linear"], paper_repeats=-1), "repeats"),
        (lambda: rwl.compare(TRIAL, ["rwl-linear"], workers=0), "workers"),
    ],
)
def test_bad_arguments_are_refused(call, words):
    with pytest.raises(rwl.InputError, match=words):
        call()
