"""Choose a method, and watch it fit."""

import streamlit as st

from pages.components.fit import clinician_form, fit_review
from pages.components.fit.lock_form import lock_form
from pages.components.fit.settings_form import settings_form
from pages.components.fit.worth_form import arms_by_key, worth_form
from pages.components.shared import progress, show, views
from pages.components.shared.frame import (
    FIT,
    RESULTS,
    additions,
    frame,
    link,
    name_source,
    need_trial,
    offer_earlier,
)
from rwl_core.analysis.running import check
from rwl_core.errors import InputError
from rwl_core.methods.cost import seconds_to_evaluate, seconds_to_fit

workspace = frame(FIT, "Fit")
clinician_form.rescue_form(workspace)
trial, analysis, run = need_trial(workspace), workspace.analysis, workspace.current
name_source(workspace.draft)
settings_form(trial, analysis)
worth_form(trial, analysis)
clinician_form.never_form(workspace, trial, arms_by_key(trial, analysis))
clinician_form.about_form(workspace, trial)
additions(workspace, "hold_out", "against", "plan")
fitting = next((each for each in workspace.runs if each.job.active and not each.results), None)
fit = run.results.fit if run and run.results else None
try:
    check(analysis, trial)
except InputError as error:
    show.alert("error", str(error))
else:
    lock_form(workspace)
    started = fit is not None or (run is not None and run is fitting)
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button("Fit the rule", type="primary", disabled=started):
            workspace.start_fit()
            st.rerun()
        if fit is not None:
            link(RESULTS, "See the results")
        elif not started:
            learning, evaluating = (
                progress.duration(cost(trial, analysis.settings))
                for cost in (seconds_to_fit, seconds_to_evaluate)
            )
            show.note(
                f"Expect {learning} for the fit, then {evaluating} for the evidence, in the "
                "background."
            )

if fitting is not None:
    if fitting is not run:
        st.info("This fit was started with other data or settings.")
    progress.follow_fit(fitting)
elif run is not None and fit is not None:
    at = views.choose_decision(fit.rule, run.key)
    fit_review.review(fit.decisions[at], f"{run.key}-{at}")
else:
    if run is not None:
        progress.explain_stop(run.job)
    offer_earlier(workspace)
