"""Choose a method, and watch it fit."""

import streamlit as st

from pages.components.fit import fit_review
from pages.components.fit.settings_form import settings_form
from pages.components.fit.terms_form import terms_form
from pages.components.shared import progress, show, views
from pages.components.shared.frame import (
    FIT,
    RESULTS,
    draw_steps,
    frame,
    link,
    name_source,
    need_trial,
    offer_earlier,
)
from rwl_core.errors import InputError
from rwl_core.methods.cost import seconds_to_evaluate, seconds_to_fit
from rwl_core.methods.registry import check_settings

workspace = frame(FIT, "Fit")
trial = need_trial(workspace)
if workspace.source is not None:
    name_source(workspace.source, trial)

chosen = settings_form(trial, workspace.settings, workspace.epoch)
if not trial.later:
    chosen = terms_form(trial, chosen, workspace.settings, workspace.epoch)
workspace.settings = chosen
draw_steps(workspace)
try:
    check_settings(trial, workspace.settings)
except InputError as error:
    show.alert("error", str(error))
    offer_earlier(workspace)
    st.stop()

latest, run = workspace.latest, workspace.current
running = latest is not None and latest.fitting.active
with st.container(horizontal=True, vertical_alignment="center"):
    same = running and latest is not None and workspace.is_current(latest)
    st.button(
        "Fit the rule",
        type="primary",
        on_click=workspace.start_fit,
        disabled=same or run is not None,
    )
    if run is not None:
        link(RESULTS, "See the results")
    elif not same:
        fitting, weighing = (
            progress.duration(cost(trial, workspace.settings))
            for cost in (seconds_to_fit, seconds_to_evaluate)
        )
        show.note(
            f"Expect {fitting} for the fit, then {weighing} for the evidence, in the background."
        )

if latest is not None and running:
    if not same:
        st.info("This fit was started with other data or settings.")
    progress.follow_fit(latest)
    st.stop()
if latest is not None:
    progress.explain_stop(latest.fitting)
offer_earlier(workspace)
if run is not None and run.fitting.result is not None:
    at = views.choose_decision(run.rule, id(run))
    fit_review.review(run.fitting.result.decisions[at], f"{id(run)}-{at}")
