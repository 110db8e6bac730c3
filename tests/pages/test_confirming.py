"""Confirming a rule on a file that is uploaded on the Confirm page."""

import pytest

from tests import trials
from tests.pages.test_pages import Session

pytestmark = pytest.mark.quick_refits


def test_a_second_trial_leaves_the_first_alone_and_a_corrected_run_replaces_the_wrong_one():
    (session := Session()).load(table=trials.table(n=200))
    session.workspace.edit(repeats=1)
    session.fit()
    chosen = session.workspace.analysis
    session.go("confirm")
    second = (
        trials.table(n=200, seed=1)
        .replace({"old": "A", "new": "B"})
        .rename(columns={"arm": "group"})
    )
    session.upload(second.to_csv(index=False).encode(), "second.csv", which=1)
    session.set("selectbox", "Treatment column", "group")
    for first, other, box in (("new", "old", "warning"), ("old", "new", "success")):
        session.set("selectbox", "Arm A is", first)
        session.set("selectbox", "Arm B is", other)
        session.press("Confirm the rule")
        assert "On this rule's record" in session.says(box)
    assert "replaces 1 earlier run" in session.says("success")
    assert (
        session.workspace.analysis == chosen
        and session.workspace.current.results.rule.record.proven
    )
