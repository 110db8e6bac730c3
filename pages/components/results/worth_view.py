"""The decision curve, with a slider for the worthwhile benefit."""

from dataclasses import replace

import streamlit as st

from pages.components.results.effects_view import choose_arm
from pages.components.shared import show
from pages.components.shared.state import Run, Workspace
from rwl_core import wording
from rwl_core.evidence.decision_curve import own_threshold
from rwl_core.evidence.verdict import Evidence
from rwl_core.figures.effects import decision_chart
from rwl_core.report import effects_text


@st.fragment
def worth_it(workspace: Workspace, run: Run, evidence: Evidence) -> None:
    effects, trial = evidence.effects, run.trial
    st.header("For whom is it worth it?", anchor="worth")
    label = choose_arm(effects, f"{id(run)}-worth-arm")
    arm, words = trial.arms.index(label), trial.endpoint.words
    curve, own = evidence.curve(arm), own_threshold(evidence.terms, arm, trial.control)
    threshold = st.select_slider(
        show.escape(f"The benefit that makes {wording.arm(label)} worth giving, in {words.value}"),
        curve.threshold.tolist(),
        own,
        lambda x: f"{x:g} (1 in {100 / x:,.3g})" if words.counted and x else f"{x:g}",
        key=f"{id(run)}-threshold-{arm}",
    )
    worthwhile = dict(zip(trial.arms, evidence.terms.costs, strict=True))
    worthwhile[label] = worthwhile[effects.reference] + threshold
    tried = replace(run.settings, worthwhile={k: v for k, v in worthwhile.items() if v})
    if threshold != own:
        workspace.count(run, tried)
    show.say(effects_text.at_threshold(effects, label, curve[curve.threshold == threshold].iloc[0]))
    show.chart(decision_chart(effects, label, curve, threshold), "decision", "The decision curve")
    others = workspace.other_analyses(run)
    counted = f"Other analyses and thresholds tried, which the report states: {others:,}."
    show.note(wording.paragraph(effects_text.CURVE_NOTE, counted if others else ""))
    with st.container(horizontal=True):
        if st.button("Fit a rule for this threshold", disabled=threshold == own):
            workspace.use(run.source, trial.roles, tried)
            workspace.start_fit()
            st.rerun()
        show.csv_button(curve, "decision-curve")
