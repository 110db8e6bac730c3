"""The Learn and Simulation pages."""

from pages.components.shared import projects
from tests import trials
from tests.pages.test_pages import Session


def test_a_treatment_with_no_effect_is_said_to_spare_nobody():
    session = Session()
    session.go("learn")
    session.set("radio", "Lesson", "6. Risk")
    session.set("slider", "True risk ratio", 1.0)
    assert "truly spares nobody" in session.says("info")


def test_a_strong_planted_modifier_is_found_in_the_users_own_trial():
    session = Session()
    session.load(table=trials.table()[["age", "sex", "arm", "y"]])
    session.workspace.edit(repeats=1)
    session.go("learn")
    session.set("radio", "Lesson", "9. Your own trial")
    session.set("text_input", "Benefit in the subgroup", "4")
    session.set("number_input", "Simulated trials", 5)
    session.press("Plant it")
    assert "modifier in 5 of 5 simulated trials of 120 patients" in session.says("info")
    assert b"planted" not in projects.to_bytes(session.workspace, with_data=True)
    session.set("number_input", "Simulated trials", 6)
    assert "that result is hidden" in session.says("warning")


def test_a_typed_trial_size_is_taken_as_typed():
    session = Session()
    session.go("simulation")
    session.set("text_input", "Patients in each trial", "80, 400")
    assert session.workspace.forms["sim-sizes"] == ["80", "400"]
    session.set("text_input", "Patients in each trial", "1,000")
    assert "comma only between" in session.says("error")
