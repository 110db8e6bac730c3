"""Upload a trial, and say what its columns are."""

import streamlit as st

from pages.components.data import preparing_view, trial_summary
from pages.components.data.choosing import choose_trial
from pages.components.data.hypotheses_form import hide_arms, hypotheses_form
from pages.components.data.names_form import names_form
from pages.components.data.outcome_form import unfinished
from pages.components.data.roles_form import roles_form
from pages.components.data.saved_analysis import saved_analysis
from pages.components.shared import doubts, sections, show
from pages.components.shared.frame import DATA, FIT, additions, frame, link, name_source
from rwl_core.analysis.flow import left_out
from rwl_core.report.sections.patients import who

workspace = frame(DATA, "Data")
draft, roles = workspace.draft, workspace.analysis.roles
with st.container():
    if not draft.files and (saved := workspace.results_of(workspace.current)):
        name = saved.rule.provenance.source or "the trial"
        show.alert("info", f"Upload {name} to restore this analysis's choices.")
choose_trial(workspace)
hide_arms(workspace)
if not draft.files:
    st.stop()

name_source(draft)
preparing_view.steps_and_offers(workspace)
if (guesses := draft.guesses) is None:
    st.stop()
trial_summary.preview(guesses, workspace.analysis.hide_arms)
preparing_view.add_step(workspace, guesses)
st.header("What the columns are", anchor=False)
with st.container():
    roles_form(guesses, roles)
with st.container():
    if roles.treatment and roles.outcome:
        names_form(workspace, guesses)
        hypotheses_form(workspace, guesses.source.dataset)
saved_analysis(workspace)
additions(workspace, "hold_out")

if request := unfinished(roles) or roles.still_to_choose():
    show.alert("info", request)
elif isinstance(patients := draft.patients, str):
    show.alert("error", "This trial cannot be analysed as it stands.", patients)
else:
    doubts.settle(workspace, patients.trial)
    trial_summary.confirmation(patients.trial)
    link(FIT, "That is right: go on to Fit")
    st.header("Who is in the analysis", anchor=False)
    sections.draw(who(patients.trial, left_out(draft.source, draft.analysis)), "patients")
