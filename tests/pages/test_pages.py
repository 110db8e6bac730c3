"""The pages' logic, without a browser."""

import json
import secrets

import pytest
from streamlit.testing.v1 import AppTest

import rwl_core as rwl
from pages.components.shared import projects
from rwl_core.analysis.analysis import Analysis, analysis_to_bytes
from rwl_core.errors import InputError
from rwl_core.locations import DASHBOARD
from rwl_core.methods.registry import methods_for
from rwl_core.rules.settings import Settings
from rwl_core.tables import ReadOptions
from rwl_core.trial.randomization import IMBALANCED
from tests import trials

pytestmark = pytest.mark.quick_refits


class Session:
    def __init__(self, token=None):
        """With another session's `token`, it is a reload or a second tab of that browser."""
        self.app = AppTest.from_file(str(DASHBOARD / "app.py"), default_timeout=120)
        self.app.session_state["token"] = self.token = token or secrets.token_urlsafe(32)
        self.tab = None
        self.run()
        self.workspace = self.app.session_state["visitor"].workspace

    def run(self):
        if self.tab:  # AppTest does not send back which tab is open, as a browser does
            self.app.session_state["tab"] = self.app.query_params["tab"] = self.tab
        self.app.run()
        assert not self.app.exception, self.app.exception[0].stack_trace

    def go(self, page, tab=None):
        """The Results page can be opened at one of its tabs."""
        self.app.switch_page(f"pages/{page}.py")
        self.tab = tab
        self.run()

    def widget(self, kind, label):
        return next(
            w for w in getattr(self.app, kind) if w.label.replace("\\", "").startswith(label)
        )

    def set(self, kind, label, value):
        self.widget(kind, label).set_value(value)
        self.run()

    def tick(self, *statements):
        """Reveal the controls of these questions on the Data page."""
        for statement in statements:
            self.set("checkbox", statement, True)

    def press(self, label):
        self.widget("button", label).click()
        self.run()
        for job in self.workspace.active_jobs:
            job.wait()
        self.run()

    def upload(self, content, name="trial.csv", which=0):
        self.app.file_uploader[which].set_value((name, content, "application/octet-stream"))
        self.run()

    def download(self, label):
        """The bytes that the browser is handed."""
        self.widget("button", label).click()
        self.run()
        return self.app.session_state["download"][2]

    def says(self, kind):
        return " ".join(element.value for element in getattr(self.app, kind)).replace("\\", "")

    def consultation(self):
        """What the Patient page hands to the calculator's script, which only a browser runs."""
        (component,) = self.app.get("bidi_component")
        data = json.loads(component.proto.json)
        return json.loads(data["description"]) | {"entries": dict(data["saved"]["entries"])}

    def load(self, kind="continuous", table=None):
        self.go("data")
        table = trials.table(kind, gaps=True) if table is None else table
        self.upload(table.to_csv(index=False).encode())
        self.set("selectbox", "Outcome column", "y")
        self.set("selectbox", "Outcome type", kind)
        if kind == "count":
            self.set("selectbox", "Follow-up", "years")
        if kind == "survival":
            self.set("selectbox", "Event column", "died")
            self.set("radio", "Which value", 1)
        self.set("radio", "Which is better", {"binary": 0, "count": "lower"}.get(kind, "higher"))

    def fit(self, method="rwl-linear"):
        self.go("fit")
        self.set("selectbox", "Method", method)
        if trials.PARAMS.get(method):
            self.set("checkbox", "Set the parameters", True)
        self.press("Fit the rule")

    def shown(self):
        """Its boxes, tables and charts."""
        boxes = (*self.app.success, *self.app.error, *self.app.warning, *self.app.info)
        charts = (chart.proto.spec for chart in self.app.get("plotly_chart"))
        return {*(box.value for box in boxes), *(t.value.to_csv() for t in self.app.table), *charts}

    def reopened(self, page, with_data=False):
        """Another visitor, at that page of this one's project."""
        later = Session()
        later.go("analyses")
        later.upload(projects.to_bytes(self.workspace, with_data), "project.json")
        later.go(page)
        return later


@pytest.fixture
def session():
    return Session()


@pytest.mark.parametrize("page", ["fit", "results", "patient", "compare"])
def test_an_empty_page_says_what_to_do(session, page):
    session.go(page)
    assert "There is no" in session.says("info")


def test_the_direction_is_never_guessed_and_is_asked_again_for_another_outcome(session):
    session.load()
    assert "aim for higher y" in session.says("success")
    session.set("selectbox", "Outcome column", "marker")
    assert session.workspace.draft.trial is None and "never guessed" in session.says("info")


@pytest.mark.parametrize("kind", trials.KINDS)
def test_each_outcome_type_goes_from_a_file_to_the_librarys_answer(session, kind):
    session.load(kind)
    session.fit()
    run = session.workspace.current
    assert run.draft.trial.outcome_type == kind
    session.go("results", "The rule")
    evidence = rwl.evaluate(run.draft.trial, **vars(run.draft.analysis.settings))
    said = session.says("success") + session.says("warning")
    assert evidence.text.answer in said
    assert all(caveat in session.says("markdown") for caveat in evidence.text.caveats)
    session.go("patient")
    assert evidence.text.answer in session.consultation()["evidence"]["verdict"]
    assert session.consultation()["visits"][0]["decisions"][0]["refits"]
    assert run.draft.trial.roles.units == ({"years": "years"} if kind == "count" else {})


def test_every_method_draws_its_fit_its_results_and_a_patient(session):
    session.load("count", trials.table("count", n=60)[["age", "sex", "arm", "y", "years"]])
    for method in methods_for("count"):
        session.fit(method)
        assert session.workspace.current.results.rule.settings.method == method
        session.go("results", "The rule")
        assert "Does a rule beat" in session.says("header")
        session.go("results", "How RWL learned it")
        assert "The matching factor is" in session.says("markdown")
        assert "Does a rule beat" not in session.says("header")
        session.go("patient")
        session.set("radio", "Whose", "Pick a trial patient")
        assert set(session.consultation()["entries"]) == {"age", "sex"}
        assert ("What if" in session.says("header")) == bool(
            session.workspace.current.results.rule.used
        )


def test_changed_data_or_settings_hide_the_results_until_the_user_goes_back(session):
    session.load()
    session.fit()
    session.set("number_input", "Seed", 5)
    session.go("results")
    assert "settings changed" in session.says("warning") and not session.app.header
    session.press("Go back to the last fit")
    assert "What to do next" in session.says("header")
    session.go("data")
    assert session.workspace.current is not None
    session.set("radio", "Which is better", "lower")
    session.go("patient")
    assert "data changed" in session.says("warning") and not session.app.text_input


def test_a_failed_upload_or_fit_leaves_the_work_in_place(session, monkeypatch):
    session.load()
    session.fit()
    before = session.workspace.current
    session.go("data")
    session.upload(b"\x00\x01\x02" * 50, "broken.csv")
    assert "trial.csv stays in use" in session.says("error")
    assert session.workspace.current is before

    def fail(*arguments):
        raise InputError("No luck.")

    monkeypatch.setattr("rwl_core.analysis.running.learn", fail)
    session.fit("rwl-gaussian")
    assert "No luck." in session.says("error")
    session.press("Go back to the last fit")
    assert session.workspace.current is before


def test_an_upload_replaces_a_sample_at_the_first_try(session):
    session.go("data")
    session.widget("button", "A curved boundary").click()
    session.run()
    session.upload(trials.table().to_csv(index=False).encode())
    assert session.workspace.draft.source.name == "trial.csv"


def test_an_ambiguous_file_is_settled_by_a_control(session):
    table = trials.table()[["age", "arm", "y"]].round(0).astype({"age": int, "y": int})
    session.go("data")
    session.upload(
        table.assign(dose=[f"1,{k + 100}" for k in range(120)])
        .to_csv(index=False, sep="\t")
        .encode()
    )
    assert "decimal" in session.says("error") and session.workspace.draft.source is None
    session.set("selectbox", "Decimal mark", ",")
    assert session.workspace.draft.source.file.table.dose[0] == 1.1 and not session.app.error


def test_a_saved_analysis_fills_in_the_form(session):
    roles = trials.trial(
        covariates=["sex", "age"],
        better="lower",
        missing="exclude",
        missing_codes={"age": [99]},
        propensity={"old": 1.0, "new": 1.0},
    ).roles
    saved = Analysis(
        reading=ReadOptions(),
        roles=roles,
        settings=Settings("rwl-gaussian", 7, residuals="null", folds=5),
    )
    session.go("data")
    session.upload(trials.table().to_csv(index=False).encode())
    session.upload(analysis_to_bytes(saved), "analysis.json", which=-1)
    session.go("fit")
    assert (session.workspace.draft.trial.roles, session.workspace.analysis.settings) == (
        saved.roles,
        saved.settings,
    )


def test_three_arms_with_estimated_propensities_are_compared(session):
    table = trials.table(n=150).assign(arm=list("abc") * 50)
    session.load(table=table)
    session.tick("The protocol states")
    session.set("radio", "Each patient's chance", "Estimated from the covariates")
    assert "Overlap of the estimated propensities" in session.says("subheader")
    session.go("compare")
    session.set("multiselect", "Methods", ["l1-pls"])
    session.set("number_input", "Repeats", 1)
    session.press("Compare")
    assert "flatters" in session.says("info") and len(session.app.table[0].value) == 1 + 3
    without, whole = session.reopened("compare"), session.reopened("compare", with_data=True)
    assert session.shown() <= without.shown() and without.workspace.draft.trial is None
    assert (
        session.shown() == whole.shown()
        and whole.workspace.analysis.roles == session.workspace.analysis.roles
    )
    assert whole.widget("multiselect", "Methods").value == ["l1-pls"]
    session.set("number_input", "Repeats", 2)
    assert "hidden" in session.says("warning") and not session.app.table


def test_a_study_is_drawn_beside_the_papers_figures(session, monkeypatch, tmp_path):
    monkeypatch.setattr("rwl_core.simulation.maps._journal", lambda: tmp_path / "journal.csv")
    session.go("simulation")
    session.set("multiselect", "Methods", ["rwl-linear"])
    session.set("number_input", "Replications", 2)
    session.press("Run the study")
    regret = session.app.table[0].value["Regret"].str.replace("\\", "")
    assert regret.str[-6:].tolist() == ["(0.30)", "(0.22)"]
    later = session.reopened("simulation")
    assert later.shown() == session.shown()
    assert later.widget("number_input", "Replications").value == 2


def test_a_second_analysis_of_a_file_says_so(session):
    session.load()
    session.fit()
    session.go("results")
    assert "also analysed" not in session.says("warning")
    session.fit("l1-pls")
    session.go("results")
    assert "also analysed in 1 other way" in session.says("warning")


def test_a_rule_that_gives_everyone_one_arm_draws_no_subgroups(session):
    session.load(table=trials.table(contrast=lambda table: 2))
    session.fit("auto")
    session.go("results", "The rule")
    assert "gives new to every patient" in session.says("markdown")
    assert "would be random, so none are drawn" in session.says("markdown")
    assert "If a treatment is scarce or costly" not in session.says("subheader")
    session.go("results", "Summary")
    assert "New did better than old." in session.says("success")
    assert not session.says("warning")
    session.go("patient")
    assert session.consultation()["visits"][0]["decisions"][0]["bestArm"] is not None


def test_a_patient_who_was_not_measured_differs_from_one_who_is_not_known_yet(session):
    frame = trials.table(n=200, contrast=lambda table: 1 - 2 * (table.index % 4 == 0))
    session.load(table=frame.assign(marker=frame.marker.mask(frame.index % 4 == 0)))
    session.fit("auto")
    session.go("results", "The rule")
    assert "checked against the trial" in session.says("markdown")
    session.go("patient")
    session.set("radio", "Whose", "Pick a trial patient")
    assert session.consultation()["entries"]["marker"] == "not measured"
    assert "This patient is not drawn" in session.says("markdown")
    assert not any("This patient" in chart.proto.spec for chart in session.app.get("plotly_chart"))


def test_a_survival_time_can_be_the_first_outcome_that_is_chosen(session):
    table = trials.table("survival").rename(columns={"y": "time_death", "died": "status_death"})
    table = table.assign(time_recur=table.time_death / 2, status_recur=table.status_death)
    session.go("data")
    session.upload(table.to_csv(index=False).encode())
    assert not session.workspace.analysis.outcome
    session.set("selectbox", "Outcome column", "time_death")
    session.set("radio", "Which is better", "higher")
    session.set("radio", "Which value", 0)
    assert "0 is taken as the event" in session.says("warning")
    session.set("radio", "Which value", 1)
    assert "0 is taken as the event" not in session.says("warning")
    assert session.workspace.draft.trial.endpoint.kind == "survival"


def test_two_warnings_with_the_same_answer_each_have_their_buttons(session, monkeypatch):
    doubts = [IMBALANCED(name, gaps="", plain="") for name in ("age", "marker")]
    monkeypatch.setattr("rwl_core.trial.randomization.check", lambda *_: doubts)
    session.load()
    assert sum(button.label.startswith("Keep") for button in session.app.button) == 2
