"""The results of the current analysis, section by section."""

import streamlit as st

from pages.components.results import save_view, worth_view
from pages.components.shared import doubts, progress, sections, show, views
from pages.components.shared.frame import (
    FIT,
    PATIENT,
    RESULTS,
    frame,
    link,
    name_source,
    need_trial,
    offer_earlier,
)
from rwl_core.analysis.results import Results
from rwl_core.report import statements
from rwl_core.report.blocks import Fold
from rwl_core.report.sections import sections as sections_of


@st.fragment
def section(results: Results, name: str, key: str) -> None:
    """A choice within one section redraws only that section."""
    (shown,) = (each for each in sections_of(results) if each.name == name)
    if shown.title and not shown.folded:
        st.header(shown.title, anchor=name)
    blocks = [Fold(shown.title, shown.blocks)] if shown.folded else shown.blocks
    controls: sections.Controls = {"threshold": worth_view.threshold, "regions": views.regions}
    sections.draw(blocks, f"{name}-{key}", controls)


workspace = frame(RESULTS, "Results")
run = workspace.current
results = workspace.results_of(run)
if run is not None and results is None and run.job.active:
    name_source(run.draft)
    progress.follow_fit(run)
    st.stop()
if run is None or results is None:
    offer_earlier(workspace)
    need_trial(workspace)
    if run is not None:
        progress.explain_stop(run.job)
    if not workspace.fitted:
        st.info("No rule has been fitted yet.")
    link(FIT, "Go to Fit")
    st.stop()

with st.container():
    if results.fit is None:
        show.origin(statements.origin(results.rule), results.rule.provenance.simulated)
        show.note("This project was saved without its data, so no picture shows single patients.")
    else:
        name_source(run.draft)
        doubts.settle(workspace, results.fit.trial, refit=True)
    if not run.finished and (not run.job.active or run.job.title != "Measuring firmness"):
        label = "Finish the analysis" if results.evidence else "Evaluate the rule"
        progress.follow_or_offer(run.job, label, run.resume)
    elif results.fit and not results.evidence and st.button("Evaluate the rule"):
        workspace.edit(evaluate=True)
        workspace.start_fit()
        st.rerun()
listed = list(sections_of(results))
with st.container():
    # The page asks about the grave doubts itself, with the buttons that settle them.
    for name in (each.name for each in listed if not each.folded):
        if name != "doubts" or results.fit is None:
            section(results, name, run.key)
link(PATIENT, "Check a patient")
save_view.save_and_share(workspace, run)
for name in (each.name for each in listed if each.folded):
    section(results, name, run.key)
