"""The decision curve, with a slider for the worthwhile benefit."""

import streamlit as st

from pages.components.shared import sections, show, state
from rwl_core.analysis.project import count_others
from rwl_core.analysis.results import Results
from rwl_core.columns.cells import Label
from rwl_core.evidence.effects import Effects
from rwl_core.report.effects_text import at_threshold
from rwl_core.report.sections.effects import decision_curve


def threshold(key: str, results: Results, effects: Effects, arm: Label, own: float) -> None:
    workspace, words, curve = state.workspace(), effects.endpoint.words, results.curves[arm]
    chosen: float = st.select_slider(
        show.escape(f"The benefit that makes {effects.arm_name(arm)} worth giving (the threshold)"),
        sorted({*curve.threshold.tolist(), own}),
        own,
        lambda x: show.escape(
            words.amount(f"{x:g}") + (f", or 1 in {100 / x:,.3g}" if words.counted and x else "")
        ),
        key=f"{key}-threshold",
    )
    show.say(at_threshold(effects, arm, curve.iloc[(curve.threshold - chosen).abs().argmin()]))
    sections.draw([decision_curve(effects, arm, curve, chosen)], key)
    costs = dict(zip(results.rule.arms, results.rule.constraints.costs, strict=True))
    costs[arm] = costs[effects.reference] + chosen
    worthwhile = {label: cost for label, cost in costs.items() if cost}
    if chosen != own:
        workspace.count(results.analysis, results.file_digest, exploring=" thresholds")
    if others := count_others(results, workspace.tried).others:
        show.note(
            f"You have run {others + 1:,} analyses of this trial, and the report will say so. "
            "Moving this slider counts as one analysis."
        )
    with st.container(horizontal=True):
        if st.button("Fit a rule for this threshold", disabled=chosen == own or not results.fit):
            workspace.edit(worthwhile=worthwhile)
            workspace.start_fit()
            st.rerun()
        show.csv_button(curve, "decision-curve", "Download the decision curve as CSV")
