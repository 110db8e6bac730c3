"""The ways in which the app used to lose work, or to show the wrong work."""

import threading

import pytest

from pages.components.shared import projects, visitors
from rwl_core.analysis.project import project_from_bytes
from rwl_core.locations import KEEP_VARIABLE
from tests import trials
from tests.pages.test_pages import Session
from tests.storage.test_saved_versions import SAVED

pytestmark = pytest.mark.quick_refits
OTHER = trials.table(seed=5).to_csv(index=False).encode()


@pytest.fixture
def session():
    session = Session()
    session.load()
    return session


def test_a_second_upload_or_a_sample_asks_before_it_replaces_unfitted_work(session):
    chosen = session.workspace.analysis
    session.press("A curved boundary")
    assert "Replace trial.csv with simulated_circle.csv?" in session.says("warning")
    session.press("Stay with trial.csv")
    session.upload(OTHER, "corrected.csv")
    assert session.workspace.draft.source.name == "trial.csv"
    session.press("Use corrected.csv, and keep")
    assert (session.workspace.draft.source.name, session.workspace.analysis) == (
        "corrected.csv",
        chosen,
    )
    session.press("A curved boundary")
    session.press("Use simulated_circle.csv, and clear")
    session.press("Bring back the file")
    assert (session.workspace.draft.source.name, session.workspace.analysis) == (
        "corrected.csv",
        chosen,
    )


def test_a_broken_file_beside_a_good_one_gets_its_own_error():
    (session := Session()).go("data")
    files = [("good.csv", OTHER, "text/csv"), ("bad.csv", b"\x00\x01\x02" * 50, "text/csv")]
    session.app.file_uploader[0].set_value(files)
    session.run()
    assert "bad.csv could not be read" in session.says("error")
    assert session.workspace.draft.source.name == "good.csv"


@pytest.mark.parametrize(("control", "expected"), [("placebo", "placebo"), ("tight control", None)])
def test_a_reference_arm_is_suggested_only_by_its_whole_name(control, expected):
    (session := Session()).load(table=trials.table().replace({"old": control}))
    assert session.workspace.analysis.reference == expected


def test_a_number_needed_to_treat_and_a_benefit_are_one_value():
    (session := Session()).load("binary")
    session.go("fit")
    session.set("text_input", "Benefit that new", "5")
    session.set("toggle", "As a number needed", True)
    assert session.widget("text_input", "Most patients to give new").value == "20"
    session.set("text_input", "Most patients to give new", "50")
    session.set("toggle", "As a number needed", False)
    session.set("text_input", "Benefit that new", "two")
    assert session.widget("text_input", "Benefit that new").value == "2"
    assert "Type a number" in session.says("error")


def test_a_renamed_analysis_is_saved_under_its_new_name_and_a_deleted_one_comes_back(session):
    session.fit("l1-pls")
    session.go("analyses")
    session.press("Delete")
    session.press("Undo")
    session.widget("text_input", "Name").set_value("Main")
    (saved,) = project_from_bytes(session.download("Save project"), "project.json").results
    assert saved.name == "Main"


def test_the_patient_page_follows_a_return_to_another_analysis(session):
    session.fit("l1-pls")
    session.go("patient")
    session.upload((SAVED / "rule-2-binary.json").read_bytes(), "rule.json")
    assert session.widget("radio", "Which rule").value is True
    session.go("analyses")
    session.press("See its results")
    session.go("patient")
    assert session.widget("radio", "Which rule").value is False
    assert "The aim is higher y" in session.consultation()["evidence"]["origin"]


def test_a_running_study_keeps_its_cancel_button_whatever_the_form_says(monkeypatch):
    release = threading.Event()
    monkeypatch.setattr("rwl_core.simulation.maps.mapped_study", lambda *_: release.wait(60))
    (session := Session()).go("simulation")
    session.widget("button", "Run the study").click()
    session.run()
    for replications in (3, 0):
        session.set("number_input", "Replications", replications)
        assert session.widget("button", "Cancel")
    session.press("Cancel")
    release.set()
    assert session.workspace.sides["simulation"].job.status == "cancelled"


def test_undoing_a_merge_restores_the_choice_that_it_cleared():
    session, merge = Session(), {"step": "levels", "column": "arm", "rename": {"b": "c"}}
    session.load(table=trials.table().assign(arm=list("abc") * 40))
    session.workspace.edit(reference="b")
    session.workspace.edit(steps=[merge])
    assert session.workspace.analysis.reference is None
    session.run()
    session.press("Undo the last step")
    assert session.workspace.analysis.reference == "b"


def test_saved_work_is_not_touched_while_it_is_being_brought_back(tmp_path, monkeypatch):
    def interrupted(*arguments):
        for visitor in list(visitors._visitors.values()):
            visitor.keeper.save(visitor.workspace)
        return opening(*arguments)

    monkeypatch.setenv(KEEP_VARIABLE, str(tmp_path))
    (session := Session()).load()
    opening = projects.open_project
    monkeypatch.setattr(projects, "open_project", interrupted)
    assert restart(session).workspace.draft.trial and len(list(tmp_path.iterdir())) == 1


def restart(session):
    """Save what is due, and then lose all that is in memory."""
    visitor = visitors._visitors.pop(session.token)
    visitor.keeper.save(visitor.workspace)
    return Session(session.token)


def test_kept_work_is_private_comes_back_and_is_deleted_when_forgotten(tmp_path, monkeypatch):
    monkeypatch.setenv(KEEP_VARIABLE, str(folder := tmp_path / "kept"))
    (session := Session()).load()
    session.fit("l1-pls")
    session.go("data")
    session.set("selectbox", "Outcome column", "marker")
    later = restart(session)
    assert later.workspace.analysis == session.workspace.analysis and later.workspace.draft.source
    assert [run.results.rule.verdict for run in later.workspace.runs] == [
        session.workspace.runs[0].results.rule.verdict
    ]
    assert [path.stat().st_mode & 0o777 for path in (folder, *folder.iterdir())] == [0o700, 0o600]
    assert not Session().workspace.worth_saving
    later.press("Drop it now")
    assert not list(folder.iterdir())


def test_nothing_is_written_until_the_switch_is_on(tmp_path, monkeypatch):
    monkeypatch.setattr("pages.components.shared.keeping.user_data_path", lambda _: tmp_path)
    (session := Session()).load()
    session = restart(session)
    assert not session.workspace.worth_saving and not list(tmp_path.iterdir())
    session.load()
    session.set("toggle", "Save my work", True)
    session = restart(session)
    assert session.workspace.analysis.better == "higher"
    session.set("toggle", "Save my work", False)
    assert not list(tmp_path.rglob("*.json"))
