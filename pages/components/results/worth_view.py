"""The decision curve, with a slider for the worthwhile benefit."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from pages.components.results.effects_view import choose_arm
from pages.components.shared import show
from pages.components.shared.run import Run
from pages.components.shared.workspace import Workspace
from rwl_core import wording
from rwl_core.columns.cells import Label
from rwl_core.evidence.decision_curve import own_threshold
from rwl_core.evidence.effects import Effects
from rwl_core.evidence.evaluation import Evidence
from rwl_core.figures.effects import decision_chart
from rwl_core.report import effects_text


def choose(effects: Effects, key: object) -> Label:
    st.header("For whom is it worth it?", anchor="worth")
    return choose_arm(effects, f"{key}-worth-arm")


def slide(effects: Effects, arm: Label, curve: pd.DataFrame, own: float, key: object) -> float:
    words = effects.endpoint.words
    threshold: float = st.select_slider(
        show.escape(f"The benefit that makes {effects.arm_name(arm)} worth giving"),
        sorted({*curve.threshold.tolist(), own}),
        own,
        lambda x: (
            words.amount(f"{x:g}") + (f", or 1 in {100 / x:,.3g}" if words.counted and x else "")
        ),
        key=f"{key}-threshold-{arm}",
    )
    row = curve.iloc[(curve.threshold - threshold).abs().argmin()]
    show.say(effects_text.at_threshold(effects, arm, row))
    show.chart(decision_chart(effects, arm, curve, threshold), "decision", "The decision curve")
    return threshold


@st.fragment
def worth_it(workspace: Workspace, run: Run, evidence: Evidence) -> None:
    effects, trial = evidence.effects, run.trial
    label = choose(effects, id(run))
    arm = trial.arms.index(label)
    curve, own = evidence.curve(arm), own_threshold(evidence.constraints, arm, trial.reference)
    threshold = slide(effects, label, curve, own, id(run))
    worthwhile = dict(zip(trial.arms, evidence.constraints.costs, strict=True))
    worthwhile[label] = worthwhile[effects.reference] + threshold
    tried = replace(run.settings, worthwhile={k: v for k, v in worthwhile.items() if v})
    if threshold != own:
        workspace.unlisted.add(run.subject(tried))
    others = workspace.other_analyses(run)
    counted = f"Other analyses and thresholds tried, which the report states: {others:,}."
    show.note(wording.paragraph(effects_text.CURVE_NOTE, counted if others else ""))
    with st.container(horizontal=True):
        if st.button("Fit a rule for this threshold", disabled=threshold == own):
            workspace.use(run.source, trial.roles, tried)
            workspace.start_fit()
            st.rerun()
        show.csv_button(curve, "decision-curve")
