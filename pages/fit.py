"""Choose a method, and watch it fit."""

import streamlit as st

from pages.components.fit import clinician_form, fit_review
from pages.components.fit.lock_form import lock_form
from pages.components.fit.settings_form import advanced_form, method_form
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
fitting = next((each for each in workspace.runs if each.job.active and not each.results), None)
fit, refusal = run.results.fit if run and run.results else None, ""
try:
    check(analysis, trial)
except InputError as error:
    refusal = str(error)

settings, watch = st.columns([1, 2], gap="medium")
with settings:
    method_form(trial, analysis)
    started = fit is not None or (run is not None and run is fitting)
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button("Fit the rule", type="primary", disabled=started or bool(refusal)):
            workspace.start_fit()
            st.rerun()
        if fit is not None:
            link(RESULTS, "See the results", primary=True)
    with st.container():
        if fit is not None:
            at = views.choose_decision(fit.rule, run and run.key)
            fit_review.outcome(fit.decisions[at])
        elif not (started or refusal):
            learning, evaluating = (
                progress.duration(cost(trial, analysis.settings))
                for cost in (seconds_to_fit, seconds_to_evaluate)
            )
            show.note(f"The fit takes {learning}. Evaluating the rule then takes {evaluating}.")
    with st.container(gap="xsmall"):
        worth_form(trial, analysis)
        clinician_form.never_form(workspace, trial, arms_by_key(trial, analysis))
        clinician_form.about_form(workspace, trial)
        advanced_form(analysis)
        if not refusal:
            lock_form(workspace)
    additions(workspace, "hold_out", "against", "plan")

with watch, st.container(key="in-view"), st.container(key="watch", gap="xsmall"):
    if refusal:
        show.alert("error", "The rule cannot be fitted with these settings.", refusal)
    if fitting is not None:
        if fitting is not run:
            st.info("This fit was started with other data or settings.")
        progress.follow_fit(fitting)
    elif run is not None and fit is not None:
        fit_review.review(fit.decisions[at], f"{run.key}-{at}")
    else:
        if run is not None:
            progress.explain_stop(run.job)
        offer_earlier(workspace)
        fit_review.preview(analysis.method)
