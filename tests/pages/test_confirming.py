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
    assert "Match 'arm'" in session.says("info")
    for first, other, box in (("new", "old", "warning"), ("old", "new", "success")):
        if box == "success":
            session.press("Undo the last step")
        session.set("selectbox", "The second trial calls it", "group")
        session.set("selectbox", "Its “A” means", first)
        session.set("selectbox", "Its “B” means", other)
        assert "to apply the match above" in session.says("info")
        session.press("Match this column")
        session.press("Confirm the rule")
        assert "On this rule's record" in session.says(box)
    assert "replaces 1 earlier run" in session.says("success")
    assert (
        session.workspace.analysis == chosen
        and session.workspace.current.results.rule.record.proven
    )


def table_of(session):
    return session.app.dataframe[0].value.set_index("Column")[" The second trial"]


def test_a_reversed_scale_is_marked_matched_recorded_and_confirmed():
    (session := Session()).load(table=trials.table(n=200))
    session.workspace.edit(repeats=1)
    session.fit()
    session.go("confirm")
    second = trials.table(n=200, seed=1).assign(y=lambda t: 100 - t.y, age=lambda t: 12 * t.age)
    session.upload(second.to_csv(index=False).encode(), "second.csv", which=1)
    assert [name for name, cell in table_of(session).items() if "⚠" in cell] == ["y", "age"]
    for factor, shift in (("-1", "100"), ("0.083333", "0")):
        session.set("text_input", "Multiply its numbers by", factor)
        session.set("text_input", "Then add", shift)
        session.press("Match this column")
    assert not table_of(session).str.contains("⚠").any()
    session.press("Confirm the rule")
    assert "was confirmed in second.csv" in session.says("success")
    assert "Multiply 'y' by -1 and add 100 to 'y'." in session.reopened("confirm").says("markdown")


@pytest.mark.parametrize("kind", ["binary", "count", "survival"])
def test_a_trial_on_the_data_page_keeps_its_own_roles_through_the_matching(kind):
    (session := Session()).load(kind, trials.table(kind, n=200))
    session.workspace.edit(repeats=1)
    session.fit()
    session.load(kind, trials.table(kind, n=200, seed=1).replace({"old": "A", "new": "B"}))
    session.workspace.edit(propensity={"A": 1, "B": 1}, reference="A")
    session.go("confirm")
    session.set("selectbox", "Its “A” means", "old")
    session.set("selectbox", "Its “B” means", "new")
    session.press("Match this column")
    session.press("Confirm the rule")
    judged = session.workspace.sides["confirm"].job.result
    assert judged.held_out.trial.roles.propensity == {"old": 1, "new": 1}
    assert judged.held_out.trial.roles.reference == "old" and not judged.void
