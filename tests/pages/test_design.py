import numpy as np
import pytest

from benchmarks.hard_trials import HARD
from tests import trials
from tests.pages.test_pages import Session

pytestmark = pytest.mark.quick_refits


@pytest.fixture
def session():
    return Session()


def test_the_design_form_reaches_the_trial(session):
    session.load(table=trials.table().assign(family=np.arange(120) // 2, w=np.arange(120) % 3 + 1))
    session.tick("Whole groups", "Patients have sampling", "Randomization was", "Some baseline")
    assert "Fill in its field, or untick it" in session.says("warning")
    session.set("selectbox", "Cluster", "family")
    session.set("selectbox", "Weights", "w")
    session.set("multiselect", "Strata", ["site"])
    session.set("multiselect", "Adjust for", ["sex"])
    trial = session.workspace.draft.trial
    assert trial.design.unit.max() == 59 and len(set(trial.design.weights)) == 3
    assert [one.name for one in trial.adjusters] == ["sex", "site"]
    assert "sex" not in trial.roles.covariates
    for line in ("Clusters: family", "Strata: site", "Weights: w", "not in the rule: sex"):
        assert line in session.says("markdown")
    reloaded = Session(session.token)
    reloaded.go("data")
    reloaded.set("checkbox", "Whole groups", False)
    assert session.workspace.analysis.cluster is None and "No clusters" in reloaded.says("markdown")
    assert not any(box.label.startswith("Cluster") for box in reloaded.app.selectbox)


def test_a_doubt_heads_the_results_and_its_answer_fits_again(session):
    table = HARD["allocation by site"].table(np.random.default_rng(0))
    session.load(table=table.rename(columns={"x1": "age"}))
    session.fit()
    session.go("results")
    assert "shares differ between the groups of 'site'" in session.says("error")
    session.press("Yes, compare arms within site")
    assert session.workspace.current.draft.trial.roles.strata == ("site",) and not session.says(
        "error"
    )


def test_the_threshold_slider_counts_once_and_one_can_be_fitted_for(session):
    session.load("binary", trials.table("binary", 200).assign(rash=np.arange(200) % 3 // 2))
    session.tick("Harms or other")
    session.set("multiselect", "Further outcomes", ["rash"])
    [r for r in session.app.radio if r.label.startswith("Which is")][-1].set_value(0)
    session.run()
    session.fit()
    session.go("results", "The rule")
    assert "On the other outcomes" in session.says("subheader")
    session.go("results", "Who benefits")
    for threshold in (10.0, 20.0):
        session.set("select_slider", "The benefit that makes", threshold)
    assert session.workspace.results_of(session.workspace.current).others == 1
    session.press("Fit a rule for this threshold")
    session.go("results", "Summary")
    assert "worthwhile benefit" in session.says("success") + session.says("info")
    assert "also analysed in 2 other ways" in session.says("warning")
    session.go("fit")
    assert session.workspace.current.draft.analysis.worthwhile == {"old": 20}
    session.set("toggle", "As a number needed", True)
    session.set("text_input", "Most patients to give old", "25")
    assert session.workspace.analysis.settings.worthwhile == {"old": 4}
    session.go("data")
    session.set("selectbox", "Outcome column", "marker")
    assert session.workspace.analysis.settings.worthwhile is None
    assert "worthwhile benefit was cleared" in session.says("toast")


def test_a_site_is_held_out_a_written_rule_judged_and_a_trial_planned(session):
    session.load(table=trials.table(n=300))
    session.fit("auto")
    session.go("confirm")
    assert "Your first trial stays as it is" in session.says("markdown")
    session.set("radio", "What to do", "aside")
    session.set("selectbox", "Hold out", "site")
    session.set("multiselect", "Values", ["north"])
    session.press("Learn on the rest")
    assert "was confirmed in the patients whose 'site' is 'north'" in session.says("success")
    held_out = session.shown()
    session.set("radio", "What to do", "written")
    session.set("selectbox", "Condition 1", "age")
    session.set("text_input", "Value 1", "50")
    session.press("Judge this rule")
    assert "did worse" in session.says("error") and "did better than the written" in session.says(
        "info"
    )
    later = session.reopened("confirm")
    assert session.shown() <= later.shown() and "age" in later.says("markdown")
    assert later.workspace.forms == session.workspace.forms
    later.go("results", "The rule")
    assert {box for box in held_out if "was confirmed in" in box} <= later.shown()
    session.set("radio", "What to do", "plan")
    assert "patients between the arms" in session.says("success")
