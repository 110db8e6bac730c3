"""The verdict, the rule, and the evidence for it."""

import streamlit as st

from pages.components.results import diagnostics_view, evidence_view, rule_view, save_view
from pages.components.shared import doubts, progress, show, verdict_view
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
others = workspace.other_analyses(run)
name_source(run.source, run.trial)
with st.container():
    doubts.ask(workspace, run.trial, refit=True)
    if rule.finding is not None:
        verdict_view.verdict(rule)
    else:
        show.alert(
            "info",
            "It is not yet known whether this rule beats giving everyone the same arm.",
            "Every fit yields a rule, even from noise. Nothing below is evidence of benefit "
            "until the evaluation is in.",
        )
        progress.follow_or_offer(run.weighing, "Evaluate the rule", run.evaluate)
    show.warn(filter(None, [other_analyses(others)]))
    if warnings := doubts.others(run.trial):
        with st.expander(f"Warnings about the data ({len(warnings)})"):
            show.warn(warnings)
with st.container(horizontal=True, vertical_alignment="center"):
    link(PATIENT, "Check a patient")
    sections = [
        "[the rule](#rule)",
        "[the evidence](#evidence)" if evidence else "",
        "[how it was learned](#learned)",
        "[save and share](#save)",
    ]
    st.markdown(f":small[Below: {' · '.join(filter(None, sections))}]")

rule_view.the_rule(fit, id(run))
with st.container():
    if evidence is not None:
        evidence_view.the_evidence(rule, evidence, id(run))
diagnostics_view.diagnostics(fit, evidence, id(run))
save_view.save_and_share(run, fit, others)
