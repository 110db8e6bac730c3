"""The trial's three questions, and then the rule."""

from functools import partial

import streamlit as st

from pages.components.results import (
    diagnostics_view,
    effects_view,
    evidence_view,
    rule_view,
    save_view,
    summary_view,
    worth_view,
)
from pages.components.shared import doubts, progress, show, views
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
from rwl_core.report.statements import other_analyses

workspace = frame(RESULTS, "Results")
if workspace.summary is not None:
    summary_view.results(workspace.summary)
    st.stop()
latest, run = workspace.latest, workspace.current
if latest is not None and latest.fitting.active and workspace.is_current(latest):
    name_source(latest.source, latest.trial)
    progress.follow_fit(latest)
    st.stop()
if run is None or run.fitting.result is None:
    offer_earlier(workspace)
    need_trial(workspace)
    if latest is not None:
        progress.explain_stop(latest.fitting)
    if workspace.finished is None:
        st.info("No rule has been fitted yet.")
    link(FIT, "Go to Fit")
    st.stop()

fit, rule, evidence = run.fitting.result, run.rule, run.weighing.result
name_source(run.source, run.trial)
with st.container():
    doubts.ask(workspace, run.trial, refit=True)
    if evidence is None:
        show.alert(
            "info",
            f"It is not yet known whether this {rule.nouns.rule} beats giving everyone the same "
            f"{rule.nouns.arm}.",
            "Every fit yields a rule, even from noise. Nothing below is evidence of benefit "
            "until the evaluation is in.",
        )
        progress.follow_or_offer(run.weighing, "Evaluate the rule", run.evaluate)
    show.warn(filter(None, [other_analyses(workspace.other_analyses(run))]))
    if warnings := doubts.others(run.trial):
        with st.expander(f"Warnings about the data ({len(warnings)})"):
            show.warn(warnings)
with st.container():
    if evidence is not None and rule.later:
        evidence_view.the_regime(rule, evidence, run.trial)
    elif evidence is not None:
        effects_view.on_average(evidence.effects, run.trial)
        effects_view.variation(evidence.effects, id(run))
        evidence_view.the_evidence(rule, evidence, id(run))
        worth_view.worth_it(workspace, run, evidence)
with st.container():
    if rule.later:
        st.header("Each decision", anchor="decisions")
    at = views.choose_decision(rule, id(run))
shown, key = fit.decisions[at], f"{id(run)}-{at}"
held_out = (evidence.held_out, *evidence.later)[at] if evidence else None
rule_view.the_rule(shown, key)
with st.container():
    if held_out is not None and rule.later:
        evidence_view.follows_the_rule(shown.rule, held_out, key)
link(PATIENT, "Check a patient")
save_view.save_and_share(run, fit, partial(workspace.other_analyses, run))
with st.expander("How it was learned: residuals and the matching factor"):
    diagnostics_view.diagnostics(shown, held_out, key)
