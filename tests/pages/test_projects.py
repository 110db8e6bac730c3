import gc
import json
import operator
import random
import weakref
from types import SimpleNamespace

import pandas as pd
import pytest
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.uploaded_file_manager import UploadedFileRec

from pages.components.shared import projects, visitors
from pages.components.shared.draft import Draft
from pages.components.shared.keeping import Keeper
from pages.components.shared.workspace import Workspace, sample_draft
from rwl_core.errors import InputError
from rwl_core.report.sections import PARTS
from rwl_core.samples import SAMPLES
from rwl_core.storage import envelope
from tests.pages.test_pages import Session
from tests.storage.test_rule_file import mutated
from tests.storage.test_saved_versions import SAVED

pytestmark = pytest.mark.quick_refits


@pytest.fixture
def session():
    return Session()


def pages_of(session):
    said = {}
    for page in (("data",), ("fit",), *(("results", tab) for tab in reversed(PARTS.values()))):
        session.go(*page)
        said[page] = [session.says(kind) for kind in ("success", "info", "warning", "markdown")]
        said[page] += [table.value.to_csv() for table in session.app.table]
    return said


@pytest.mark.parametrize("kind", ["count", "survival"])
def test_a_project_with_its_data_restores_every_page_with_no_refit(session, kind, monkeypatch):
    session.load(kind)
    session.fit("auto")
    session.fit()
    before, data = pages_of(session), projects.to_bytes(session.workspace, with_data=True)
    for fitting in (
        "rwl_core.solver.dc.minimise",
        "rwl_core.scores.outcome_model.fit_outcome_model",
    ):
        monkeypatch.setattr(fitting, None)
    later = Session()
    later.go("analyses")
    later.upload(data, "project.json")
    assert pages_of(later) == before and "in 1 other way" in later.says("warning")
    later.go("patient")
    later.set("radio", "Whose", "Pick a trial patient")
    assert later.consultation()["entries"]


def test_a_regime_is_restored_too(session):
    session.workspace.use(sample_draft(next(one for one in SAMPLES if one.roles.later)))
    session.fit("l1-pls")
    before, later = pages_of(session), Session()
    later.go("analyses")
    later.upload(projects.to_bytes(session.workspace, with_data=True), "project.json")
    assert pages_of(later) == before and "The regime did better" in later.says("success")


def test_without_its_data_it_holds_no_row_and_still_shows_the_evidence(session):
    session.load()
    session.fit("rwl-gaussian")
    run, data = session.workspace.current, projects.to_bytes(session.workspace, with_data=False)
    content = json.loads(data)["content"]
    assert content["files"] == [] and content["analyses"][0]["workings"] is None
    later = Session()
    later.go("analyses")
    later.upload(data, "project.json")
    later.go("results")
    assert later.workspace.current.results.rule.provenance.shared_agreement > 0.9
    assert run.results.rule.record.answer in later.says(
        "success"
    ) and "2. Does the benefit" in later.says("header")
    later.go("data")
    later.upload(run.draft.files[0].content)
    assert later.workspace.draft.trial.roles == run.draft.trial.roles


def test_analyses_are_named_compared_returned_to_and_deleted(session):
    session.load()
    session.fit("l1-pls")
    session.fit()
    first, _ = session.workspace.runs
    session.go("analyses")
    session.set("text_input", "Name", "Main")
    assert [one.name for one in session.workspace.runs][1] == "Main"
    assert "Method" in set(session.app.table[0].value.iloc[:, 0])
    session.press("Delete")
    session.press("Return to it")
    assert session.workspace.runs == [session.workspace.current] == [first]
    assert session.workspace.results_of(first).others == 1


def test_idle_work_leaves_memory(session, monkeypatch):
    session.load()
    session.fit()
    held = [
        weakref.ref(one)
        for one in (session.workspace.draft.trial, session.workspace.draft.files[0])
    ]
    visitors.drop_idle()
    assert session.workspace.current is not None
    monkeypatch.setattr(visitors, "IDLE_MINUTES", 0.0)
    visitors.drop_idle()
    session.go("results")
    assert "location.replace" in str([each.proto for each in session.app.get("html")])
    session.__init__(session.token)  # the reload that the page has asked for
    session.go("results")
    gc.collect()
    assert [one() for one in held] == [None, None] and "no trial yet" in session.says("info")


@pytest.mark.parametrize(
    "name", [f"project-1-{kind}.json" for kind in ("whole", "without-data", "every-page")]
)
def test_a_released_project_opens_and_any_edit_opens_or_is_refused(name, monkeypatch):
    data, rng, workspace = (SAVED / name).read_bytes(), random.Random(0), Workspace()
    projects.open_project(workspace, data, name)
    assert [(one.name, one.results.rule.record.proven) for one in workspace.runs] == [
        ("Main", True)
    ]
    for _ in range(40):
        try:
            projects.open_project(workspace, mutated(data, rng), name)
        except InputError as error:
            assert str(error)
    with pytest.raises(InputError, match=f"'{name}' is a damaged"):
        projects.open_project(workspace, data[:-200], name)
    monkeypatch.setattr(envelope, "_MOST_BYTES", 1000)
    with pytest.raises(InputError, match="too large"):
        projects.open_project(workspace, data, name)


def test_a_released_project_shows_its_other_pages_results(session):
    session.go("analyses")
    session.upload((SAVED / "project-1-every-page.json").read_bytes(), "project.json")
    assert (
        session.workspace.analysis.settings.seed == 3
        and session.workspace.opened_rule.record.proven
    )
    for page, said in {
        "compare": "1 of 1 methods beat",
        "simulation": "came nearest to the best rule: its mean regret is",
        "confirm": "The rule was confirmed in the patients whose 'site' is 'north'",
    }.items():
        session.go(page)
        assert said in session.says("success") + session.says("markdown")
    session.workspace.draft = Draft()
    session.load("count")
    session.go("compare")
    assert "trial.csv · 200 patients · aiming for higher y" in session.says("markdown")


def test_a_dictionary_names_the_columns_and_marks_nothing_as_another_analysis(session):
    session.load()
    session.fit()
    book = {"Variable": ["age", "arm"], "Label": ["Age (years)", ""], "Values": ["", "new=Aspirin"]}
    session.go("data")
    uploader = next(w for w in session.app.file_uploader if "dictionary: RED" in w.label)
    uploader.set_value(("book.csv", pd.DataFrame(book).to_csv(index=False).encode(), "text/csv"))
    session.run()
    session.set("checkbox", "These data are simulated", True)
    assert "Age (age)" in session.widget("multiselect", "Baseline covariates").options
    assert "Aspirin (new)" in session.widget("multiselect", "Arms to compare").options
    session.go("results")
    assert "The names or units changed" in session.says("warning")
    session.fit()
    run = session.workspace.current
    assert (
        run.results.rule.encoding.covariates[0].heading == "Age (years)"
        and run.results.rule.provenance.simulated
    )
    assert "Aspirin" in run.results.rule.arm_names and session.workspace.results_of(run).others == 0


def test_forgetting_drops_the_open_tabs_upload_at_once_and_its_session_when_it_leaves(monkeypatch):
    files = MemoryUploadedFileManager("/upload")
    for tab in ("own", "other"):
        files.add_file(tab, UploadedFileRec("file", "trial.csv", "text/csv", b"arm,y"))
    closed = []
    server = SimpleNamespace(
        uploaded_file_mgr=files, is_active_session=lambda _: True, close_session=closed.append
    )
    monkeypatch.setattr(visitors.runtime, "exists", lambda: True)
    monkeypatch.setattr(visitors.runtime, "get_instance", lambda: server)
    monkeypatch.setattr(visitors, "_loops", [SimpleNamespace(call_soon_threadsafe=operator.call)])
    monkeypatch.setattr(visitors, "_abandoned", set())
    visitors.forget(visitors.Visitor(Keeper("token"), sessions={"own"}))
    assert [len(files.get_files(tab, ["file"])) for tab in ("own", "other")] == [0, 1]
    visitors._close_abandoned()
    assert closed == []
    server.is_active_session = lambda _: False  # the tab has reloaded
    visitors._close_abandoned()
    assert set(closed) == {"own"}
