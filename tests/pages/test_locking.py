"""Naming modifiers with the arms hidden, locking, and counting the analyses that were run."""

import pytest

from rwl_core.analysis.analysis import analysis_from_bytes
from tests.pages.test_pages import Session

pytestmark = pytest.mark.quick_refits


def test_an_analysis_is_set_up_blind_then_locked_and_a_departure_is_listed():
    (session := Session()).go("data")
    session.set("toggle", "Hide the arms", True)
    session.load()
    assert "rows are not shown" in session.says("info") and "rehearsal" in session.says("warning")
    session.tick("The protocol named")
    session.set("multiselect", "Modifiers named", ["age", "sex"])
    session.set("selectbox", "Which sex", "male")
    session.set("multiselect", "Numbers to cut", ["age"])
    session.set("text_input", "Cut points of age", "sixty")
    assert "Enter numbers separated" in session.says("error")
    session.set("text_input", "Cut points of age", "45, 60")
    session.fit()  # a rehearsal, which does not spoil the lock
    session.press("Lock the analysis")
    saved = analysis_from_bytes(session.download("Save the locked"), "plan.json")
    assert (saved.modifiers, saved.cuts) == ({"age": None, "sex": "male"}, {"age": (45, 60)})
    assert saved.locked.hidden and not saved.hide_arms
    assert saved.digest.encode() in session.download("Download the page for").encode()
    session.press("Show the arms")
    session.press("Fit the rule")
    (reloaded := Session(session.token)).go("results")
    assert "ran as it was locked" in reloaded.says("success")
    reloaded.go("results", "Who benefits")
    assert "prespecified in the locked analysis" in reloaded.says("markdown")
    assert session.workspace.results_of(session.workspace.current).others == 0

    session.set("number_input", "Seed", 5)
    assert "departs from the locked one in 1 choice" in session.says("warning")
    session.press("Remove the lock")
    session.press("Lock the analysis")
    assert "nothing in it counts as prespecified" in session.says("warning")


def test_each_method_on_compare_counts_as_an_analysis():
    (session := Session()).load()
    session.workspace.edit(repeats=1)
    session.fit("auto")
    session.go("compare")
    session.set("multiselect", "Methods", ["auto", "l1-pls"])
    session.set("number_input", "Repeats", 0)
    session.press("Compare")
    assert session.workspace.results_of(session.workspace.current).others == 1
