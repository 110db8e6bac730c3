"""The results of the current analysis: a summary, and a tab for each part."""

import streamlit as st

from pages.components.results import tabs
from pages.components.shared import doubts, progress, show
from pages.components.shared.frame import (
    FIT,
    RESULTS,
    frame,
    link,
    name_source,
    need_trial,
    offer_earlier,
)
from rwl_core.report import statements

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
tabs.draw(run, results)
