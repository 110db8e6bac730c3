"""Contraindications, a rule's title and its card, as the pages set and show them."""

import pytest

from tests import trials
from tests.pages.test_pages import Session

pytestmark = pytest.mark.quick_refits


def test_a_contraindication_a_title_and_a_card():
    session = Session()
    session.load(table=trials.table(n=100))
    session.go("fit")
    session.set("selectbox", "Never give", "new")
    session.set("selectbox", "If this column", "marker")
    session.set("text_input", "Number", "400")
    session.widget("button", "Add this contraindication").click()
    session.run()
    assert "too few to learn from" in session.says("error") and not session.workspace.analysis.never
    session.set("text_input", "Number", "1 lb")
    session.widget("button", "Add this contraindication").click()
    session.run()
    assert "'marker < 1 lb' does not suit" in session.says("error")
    session.set("text_input", "Number", "1")
    session.press("Add this contraindication")
    assert session.workspace.analysis.never == {"new": (("marker", "<", (1,)),)}
    session.fit("tree")
    run, tried = session.workspace.current, session.workspace.tried
    scored = run.results.scored
    session.set("text_input", "Title", "After a stroke")
    session.go("results", "Save and share")
    assert session.workspace.current.results.scored is scored and session.workspace.tried == tried
    card = session.download("Download the card")
    assert "<h1>After a stroke</h1>" in card and "Never give new if marker is below 1." in card

    session.workspace.edit(never={"new": [("gone", "<", 1)]})
    session.go("fit")
    session.press("Remove")
    assert session.workspace.draft.trial is not None
