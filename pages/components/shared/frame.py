"""The frame of every page: its title, the steps in the sidebar, and what it needs first."""

from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import streamlit as st

from pages.components.shared import ask, show, sidebar, state
from pages.components.shared.draft import Draft
from pages.components.shared.workspace import Workspace
from rwl_core.analysis.analysis import OPTIONS, Evaluation
from rwl_core.analysis.lock import Locking
from rwl_core.analysis.running import plans
from rwl_core.evidence.planning import Assumptions
from rwl_core.options import options_of
from rwl_core.rules.settings import Settings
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

#: The key of the Results page's tabs, which is also their part of its address.
TAB = "tab"
_STYLE = Path(__file__).with_name("frame.css")
# Tables and the tree scroll sideways on a narrow screen, but a keyboard could not reach them.
# Each hidden download button is clicked once; `show.download` says why.
# A link waits for a field that has just been left, or Streamlit would drop what was typed there.
_SCRIPT = """<script>
if (!window.handedOver) {
  window.handedOver = new Set();
  let left = 0;
  document.addEventListener("change", () => { left = Date.now(); }, true);
  document.addEventListener("click", (event) => {
    const link = event.target.closest('[data-testid="stPageLink"] a');
    if (!link || Date.now() - left > 300) return;
    event.preventDefault();
    event.stopPropagation();
    const again = `[data-testid="stPageLink"] a[href="${link.getAttribute("href")}"]`;
    setTimeout(() => document.querySelector(again)?.click(), 350);
  }, true);
}
window.pageWatcher ??= new MutationObserver(() => {
  const wide = ':is(.stTable > div, [class*="st-key-wide-"]):not([tabindex])';
  for (const element of document.querySelectorAll(wide)) element.tabIndex = 0;
  for (const button of document.querySelectorAll('[class*="st-key-handover"] button')) {
    const name = button.closest('[class*="st-key-handover"]').className.match(/handover-\\d+/)[0];
    if (!window.handedOver.has(name)) button.click();
    window.handedOver.add(name);
  }
});
window.pageWatcher.observe(document.body, {
  childList: true, subtree: true, attributeFilter: ["class"],
});
</script>"""
_REMOVING = {
    "hold_out": "Stop holding them out",
    "against": "Drop this comparison",
    "plan": "Drop the plan and its assumptions",
}
_LOST = (
    "The dashboard was restarted, and the work that you had open was lost.",
    "It was only in memory. Open a saved project, or upload the trial again. To keep your work "
    "next time, turn on “Save my work on this computer” in the sidebar.",
)


def frame(page: Page, title: str) -> Workspace:
    name = page.label.split(". ")[-1]
    st.set_page_config(f"{name} · RWL dashboard", layout="wide", initial_sidebar_state=230)
    visitor = state.visitor()
    workspace = visitor.workspace
    ask.apply_edits()
    if page != RESULTS:  # so that other results open on their summary
        st.session_state.pop(TAB, None)
    st.html(_STYLE)
    with st.sidebar:
        st.markdown("**RWL dashboard**")
        st.html(_SCRIPT, unsafe_allow_javascript=True)
        _steps(workspace)
        with st.container():
            sidebar.keeping(visitor)
        sidebar.watch(visitor)
    st.title(title, anchor=False)
    with st.container():
        if visitor.lost_work:
            show.alert("warning", *_LOST)
            visitor.lost_work = not (workspace.worth_saving or st.button("Dismiss"))
        while workspace.notices:
            st.toast(show.escape(workspace.notices.pop(0)), duration="long")
    return workspace


def _steps(workspace: Workspace) -> None:
    """The navigation, with a tick on each finished step."""
    results = workspace.current.results if workspace.current else None
    done = {DATA: workspace.draft.trial, FIT: results, RESULTS: results and results.evidence}
    groups = (START, DATA, FIT, RESULTS, PATIENT), (CONFIRM, ANALYSES, COMPARE, SIMULATION, LEARN)
    for group in groups:
        with st.container(gap="xsmall"):
            for page in group:
                label = f"{page.label} ✓" if done.get(page) is not None else page.label
                st.page_link(page.path, label=show.escape(label))


def link(
    page: Page, label: str, primary: bool = False, disabled: bool = False, **query: str
) -> None:
    """A `primary` link is a page's way onwards, and looks like its main button."""
    with st.container(key="onwards" if primary and not disabled else None, width="content"):
        st.page_link(
            page.path,
            label=f"**{label}**",
            icon=":material/arrow_forward:",
            icon_position="right",
            disabled=disabled,
            query_params=query,
        )


def need_trial(workspace: Workspace) -> Trial:
    return workspace.draft.trial or _go_to_data(workspace)


def _go_to_data(workspace: Workspace) -> NoReturn:
    if workspace.draft.files:
        st.info("The trial is not ready: finish the Data page first.")
    elif workspace.current is not None:
        st.info("This project was saved without its data. Upload them to fit again.")
    else:
        st.info("There is no trial yet. Upload one or choose a sample.")
    link(DATA, "Go to Data")
    st.stop()


def offer_earlier(workspace: Workspace) -> None:
    """Say that the last results are out of date, if they are, and offer the way back to them."""
    if not workspace.fitted or workspace.current in workspace.fitted:
        return
    run = workspace.chosen if workspace.chosen in workspace.fitted else workspace.fitted[-1]
    now, then = workspace.analysis, run.draft.analysis
    changed = {name for name in OPTIONS if getattr(now, name) != getattr(then, name)}
    what = "data" if workspace.draft.files == run.draft.files else "uploaded file"
    if changed and workspace.draft.files == run.draft.files:
        if changed <= {"labels", "units", "simulated"}:
            what = "names or units"
        elif changed == {"reference"}:
            what = "reference arm"
        elif changed == {"never"}:
            what = "contraindications"
        elif changed <= {*options_of(Settings), *options_of(Evaluation), *options_of(Locking)}:
            what = "settings"
    st.warning(
        f"The {what} changed after the last fit, so its results are hidden. Fit again, or restore "
        "that fit's choices."
    )
    if st.button("Go back to the last fit"):
        workspace.go_back_to(run)
        st.rerun()


def additions(workspace: Workspace, *names: str) -> None:
    """Say which of the Confirm page's additions the analysis has, each with a way to remove it."""
    analysis = workspace.analysis
    written = analysis.against and OPTIONS["against"].form.write(analysis.against)[0]
    said = {
        "hold_out": analysis.hold_out
        and f"Patients with {analysis.hold_out} are held out, and the rule is confirmed on them.",
        "against": written and f"The rule is compared with this written rule: {written}.",
        "plan": plans(analysis) and "This analysis asks for the plan of a confirming trial.",
    }
    with st.container():
        for name in filter(said.get, names):
            with st.container(horizontal=True, vertical_alignment="center"):
                show.say(str(said[name]))
                if st.button(_REMOVING[name]):
                    more = vars(Assumptions()) if name == "plan" else {}
                    workspace.edit(**{name: OPTIONS[name].default}, **more)
                    st.rerun()


def name_source(draft: Draft) -> None:
    """A line under the title that says whose results these are, and marks simulated data."""
    with st.container(gap="xsmall"):
        show.origin(*draft.origin)
        describe_sample(draft)


def describe_sample(draft: Draft) -> None:
    for sample in SAMPLES:
        if (sample.file, sample.roles.outcome) == (draft.files[0].name, draft.analysis.outcome):
            show.note(sample.description)
