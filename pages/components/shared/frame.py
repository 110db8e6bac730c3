"""The frame of every page: its title, the steps in the sidebar, and what it needs first."""

from dataclasses import dataclass

import streamlit as st

from pages.components.shared import show, state, visitors
from pages.components.shared.jobs import poll_seconds
from pages.components.shared.source import Source
from pages.components.shared.workspace import Side, Workspace
from rwl_core.columns.roles import Roles
from rwl_core.errors import InputError
from rwl_core.samples import SAMPLES
from rwl_core.trial.trial import Trial


@dataclass(frozen=True)
class Page:
    path: str
    label: str


START = Page("app.py", "Start")
DATA = Page("pages/data.py", "1. Data")
FIT = Page("pages/fit.py", "2. Fit")
RESULTS = Page("pages/results.py", "3. Results")
PATIENT = Page("pages/patient.py", "4. Patient")
CONFIRM = Page("pages/confirm.py", "Confirm and plan")
ANALYSES = Page("pages/analyses.py", "Analyses and projects")
COMPARE = Page("pages/compare.py", "Compare methods")
SIMULATION = Page("pages/simulation.py", "Simulation")
LEARN = Page("pages/learn.py", "Learn")

_STYLE = """<style>
[data-testid="stMainBlockContainer"] { max-width: 1120px; padding: 3.5rem 2.5rem 5rem; }
[data-testid="stMain"] h1 { font-size: 2.1rem; }
[data-testid="stMain"] h2 { font-size: 1.5rem; }
[data-testid="stMain"] h3 { font-size: 1.15rem; }
/* Charts go one above the other before they get too narrow to read. */
[data-testid="stHorizontalBlock"]:has(.stPlotlyChart):not(:has([class*="st-key-icons"])) > div {
  min-width: min(100%, 390px);
}
/* So do cards, before a link's label is cut short. */
[data-testid="stColumn"]:has([data-testid="stPageLink"]) { min-width: min(100%, 220px); }
/* The accent colour is too faint for small text on the dark theme. */
[data-testid="stSliderThumbValue"] { color: inherit; }
/* On a phone an axis title is wider than its axis, and a table than the screen. */
@media (max-width: 640px) {
  [data-testid="stMainBlockContainer"] { padding-inline: 1.25rem; }
  .stPlotlyChart .xtitle { font-size: 10px !important; }
  [data-testid="stTable"] :is(th, td) { padding-inline: 0.2rem; }
  [data-testid="stTable"] :is(th, td) * { font-size: 0.8rem !important; }
}
/* A tree's conditions would run into each other, so it scrolls instead. */
.st-key-tree { overflow: auto hidden; }
.st-key-tree > div { min-width: 600px; }
/* What is redrawn every second must not flicker. */
[class*="st-key-following"] [data-stale="true"] { opacity: 1; }
</style>"""
# Tables and the tree scroll sideways on a narrow screen, but a keyboard could not reach them.
_FOCUSABLE_TABLES = """<script>
window.tableWatcher ??= new MutationObserver(() => {
  const wide = ":is(.stTable > div, .st-key-tree):not([tabindex])";
  for (const one of document.querySelectorAll(wide)) one.tabIndex = 0;
});
window.tableWatcher.observe(document.body, { childList: true, subtree: true });
</script>"""


def frame(page: Page, title: str) -> Workspace:
    name = page.label.split(". ")[-1]
    st.set_page_config(f"{name} · RWL dashboard", layout="wide", initial_sidebar_state=230)
    st.html(_STYLE)
    visitor = state.visitor()
    workspace = visitor.workspace
    with st.sidebar:
        st.markdown("**RWL dashboard**")
        st.html(_FOCUSABLE_TABLES, unsafe_allow_javascript=True)
        st.session_state["sidebar"] = st.empty(), st.container()
        if workspace.source or workspace.worth_saving:
            with st.popover("Forget everything", type="tertiary"):
                hours = visitors.IDLE_MINUTES / 60
                idle = f"{hours:g} hours" if hours > 1 else f"{visitors.IDLE_MINUTES:g} minutes"
                show.note(f"Your work is in this server's memory only, until it is {idle} idle.")
                st.button("Drop it now", type="primary", on_click=visitors.forget, args=(visitor,))
            _notice_forgetting(visitor)
    draw_steps(workspace)
    if workspace.active_jobs:
        with st.session_state["sidebar"][1]:
            st.fragment(_watch, run_every=poll_seconds())(workspace, len(workspace.active_jobs))
    st.title(title, anchor=False)
    return workspace


def draw_steps(workspace: Workspace) -> None:
    """The navigation, with a tick on each finished step. A page that changes one draws it again."""
    run = workspace.current
    done = {
        DATA: workspace.trial is not None,
        FIT: run is not None,
        RESULTS: run is not None and run.weighing.status == "done",
    }
    with st.session_state["sidebar"][0].container(gap="xsmall"):
        for page in (
            START,
            DATA,
            FIT,
            RESULTS,
            PATIENT,
            None,
            CONFIRM,
            ANALYSES,
            COMPARE,
            SIMULATION,
            LEARN,
        ):
            if page is None:
                st.space("small")
            else:
                st.page_link(
                    page.path,
                    label=show.escape(f"{page.label} ✓" if done.get(page) else page.label),
                )


def _watch(workspace: Workspace, count: int) -> None:
    """Show what is running, and redraw the page whenever a job ends."""
    active = workspace.active_jobs
    if len(active) != count:
        st.rerun()
    job = next((job for job in active if job.status == "running"), active[0])
    show.note(
        f"{job.title}: {job.progress.fraction:.0%}"
        if job.status == "running"
        else f"{job.title}: waiting"
    )


@st.fragment(run_every=min(20.0, 15 * visitors.IDLE_MINUTES))
def _notice_forgetting(visitor: visitors.Visitor) -> None:
    if visitor.forgotten:
        st.rerun()


def link(page: Page, label: str) -> None:
    st.page_link(
        page.path, label=f"**{label}**", icon=":material/arrow_forward:", icon_position="right"
    )


def need_trial(workspace: Workspace) -> Trial:
    if workspace.trial is None:
        started = workspace.source is not None
        if workspace.summary is not None:
            st.info("This project was saved without its data. Upload them to fit again.")
            link(DATA, "Go to Data")
            st.stop()
        st.info(
            "The trial is not ready: finish the Data page first."
            if started
            else "There is no trial yet. Upload one or choose a sample."
        )
        link(DATA, "Go to Data")
        st.stop()
    return workspace.trial


def need_one_decision(roles: Roles | None, what: str) -> None:
    try:
        if roles is not None:
            roles.refuse_stages(what)
    except InputError as error:
        show.alert("info", str(error))
        st.stop()


def offer_earlier(workspace: Workspace) -> None:
    """Say that the last results are out of date, if they are, and offer the way back to them."""
    run = workspace.finished
    if run is None or workspace.is_current(run) or workspace.summary:
        return
    what, roles, fitted = "data", workspace.roles, run.trial.roles
    if run.source is workspace.source and roles and roles.unnamed == fitted.unnamed:
        what = "settings" if roles == fitted else "names or units"
    st.warning(
        f"The {what} changed after the last fit, so its results are hidden. Fit again, or go back "
        "to it."
    )
    st.button("Go back to the last fit", on_click=workspace.go_back_to, args=(run,))


def restored(workspace: Workspace, task: str) -> Side | None:
    """The task's result, if it came from a project. It then gets a heading that names its data."""
    side = workspace.sides.get(task)
    if side is None or side.subject is not None:
        return None
    st.header("From the project", anchor=False)
    show.origin(side.about, side.simulated)
    return side


def name_source(source: Source, trial: Trial | None = None, roles: Roles | None = None) -> None:
    """A line under the title that says whose results these are, and marks simulated data."""
    show.origin(*source.origin(trial, roles))
    roles = trial.roles if trial else roles
    for sample in SAMPLES:
        if (sample.file, sample.roles.outcome) == (source.upload.name, roles and roles.outcome):
            show.note(sample.description)
