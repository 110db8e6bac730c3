"""Upload a trial, and say what its columns are."""

from contextlib import suppress

import streamlit as st

from pages.components.data import preparing_view, trial_summary
from pages.components.data.fields import Fields
from pages.components.data.names_form import names_form
from pages.components.data.roles_form import roles_form
from pages.components.data.saved_analysis import saved_analysis
from pages.components.data.upload import forget_failure, take_upload
from pages.components.shared import doubts, show
from pages.components.shared.frame import DATA, FIT, draw_steps, frame, link, name_source
from rwl_core.errors import InputError
from rwl_core.rules.settings import Settings
from rwl_core.samples import SAMPLES
from rwl_core.trial.build import build_trial

workspace = frame(DATA, "Data")

if (saved := workspace.summary) is not None:
    show.alert("info", f"Upload {saved.rule.provenance.source} to restore this analysis's choices.")
label = "The trial, in one file or several: CSV, Excel, SAS, Stata, SPSS or Parquet"
if (source := take_upload("trial", label, workspace.source)) is not None:
    workspace.use(source, None, Settings())
    if saved is not None:
        with suppress(InputError):  # another trial's file
            source = source.replaying(saved.analysis.reading, saved.analysis.steps)
            build_trial(source.dataset, saved.analysis.roles)
            workspace.use(source, saved.analysis.roles, saved.analysis.settings)
    st.rerun()

with (
    st.expander("Or use a sample", expanded=workspace.source is None),
    st.container(horizontal=True),
):
    for sample in SAMPLES:
        if st.button(sample.title + (" (simulated)" if sample.simulated else " (real)")):
            workspace.use_sample(sample)
            forget_failure("trial")
            st.rerun()

if workspace.source is None:
    st.stop()

origin = st.container()  # filled below, once the form has said whether the data are simulated
preparing_view.steps_and_offers(workspace, workspace.source)
trial_summary.preview(workspace.source)
preparing_view.add_step(workspace, workspace.source)

st.header("What the columns are", anchor=False)
try:
    fields = Fields(workspace.source, workspace.preset, workspace.epoch, workspace.labels)
    answer = roles_form(fields)
    if not isinstance(answer, str):
        answer = names_form(workspace, fields, answer)
except InputError as error:
    answer = str(error)
workspace.set_roles(None if isinstance(answer, str) else answer)
with origin:
    name_source(workspace.source, roles=workspace.roles)
draw_steps(workspace)
saved_analysis(workspace)

if isinstance(answer, str):
    show.alert("info", answer)
elif workspace.trial is None:
    show.alert("error", "This trial cannot be analysed as it stands.", workspace.trial_error)
else:
    doubts.ask(workspace, workspace.trial)
    trial_summary.confirmation(workspace.trial)
    link(FIT, "That is right: go on to Fit")
    trial_summary.patients(workspace.trial)
