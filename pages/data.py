"""Upload a trial, and say what its columns are."""

import streamlit as st

from pages.components.data import file_view, preparing_view, trial_summary
from pages.components.data.choosing import choose_trial
from pages.components.data.roles_form import roles_form
from pages.components.data.saved_analysis import saved_analysis
from pages.components.shared import sections, show
from pages.components.shared.frame import DATA, frame
from rwl_core.analysis.flow import left_out
from rwl_core.report.blocks import Fold
from rwl_core.report.sections.patients import who

workspace = frame(DATA, "Data")
draft = workspace.draft
with st.container():
    if not draft.files and (saved := workspace.results_of(workspace.current)):
        name = saved.rule.provenance.source or "the trial"
        show.alert("info", f"Upload {name} to restore this analysis's choices.")
choose_trial(workspace)
if not draft.files:
    st.stop()

preparing_view.steps_and_offers(workspace)
file_view.file_tabs(workspace)
if (guesses := draft.guesses) is None:
    st.stop()
questions, summary = st.columns([2, 1], gap="medium")
with questions, st.container(key="questions"):
    roles_form(guesses, workspace.analysis.roles)
with summary, st.container(border=True, key="in-view"):
    trial_summary.summary(workspace)
with st.container():
    if draft.trial is not None:
        title = "Who is in the analysis: exclusions, outcomes and baseline by arm"
        listed = who(draft.trial, left_out(draft.source, draft.analysis))
        sections.draw([Fold(title, listed)], "patients")
saved_analysis(workspace)
