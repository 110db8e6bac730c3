"""From a long file to an analysis with visits, on the Data page."""

import numpy as np
import pytest

from benchmarks.visits import VISITS, Course
from tests.pages.test_pages import Session

pytestmark = pytest.mark.quick_refits


def test_a_long_file_leads_to_its_visits_which_an_outcome_without_them_clears():
    wide = Course(n=120).table(np.random.default_rng(0)).rename(columns={"x0": "age"})
    wide = wide.rename(columns=dict(zip([*VISITS, "y"], [2, 4, 8, 12], strict=True)))
    wide = wide.assign(patient=wide.index, arm=wide.arm.map({0: "placebo", 1: "drug"}))
    long = wide.melt(["patient", "arm", "age"], [2, 4, 8, 12], "week", "pain").dropna()
    session = Session()
    session.go("data")
    session.upload(long.sort_values(["patient", "week"]).to_csv(index=False).encode())
    session.press("Make a row")
    session.set("selectbox", "Outcome column", "pain_week_12")
    session.set("radio", "Which is better", "higher")
    session.tick("Assume that patients who left")
    trial = session.workspace.draft.trial
    assert trial.roles.visits == ("pain_week_2", "pain_week_4", "pain_week_8")
    assert (trial.roles.after_dropout, trial.roles.covariates) == ("reference", ("age",))
    session.set("selectbox", "Outcome column", "pain_week_8")
    assert session.workspace.analysis.visits == ("pain_week_2", "pain_week_4")
    session.set("selectbox", "Outcome type", "count")
    analysis = session.workspace.analysis
    assert (analysis.visits, analysis.after_dropout) == ((), "like-others")
