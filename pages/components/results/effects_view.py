"""The first two questions: the average effect, and whether the benefit differs."""

import streamlit as st

from pages.components.shared import show
from rwl_core.columns.cells import Label
from rwl_core.evidence.effects import Effects
from rwl_core.figures import effects as charts
from rwl_core.figures.outcomes import outcome_chart
from rwl_core.report import effects_text as text
from rwl_core.report.baseline import baseline_table, outcome_table
from rwl_core.report.statements import BASELINE_NOTE
from rwl_core.trial.trial import Trial


def on_average(effects: Effects, trial: Trial | None) -> None:
    st.header(f"1. {text.QUESTIONS[0]}", anchor="average")
    show.alert(
        "success" if text.is_good_news(effects, either=False) else "info", *text.on_average(effects)
    )
    show.chart(charts.average_chart(effects), "average", "The average benefit, plain and adjusted")
    with st.expander("The numbers, and the patients by arm"):
        show.table(text.average_table(effects), "average-effect")
        show.note("Brackets are 95% intervals. The adjusted benefit uses the baseline covariates.")
        if trial is not None:
            show.table(outcome_table(trial), "outcome")
            if found := outcome_chart(trial):
                show.chart(found[0], "curves", found[1])
                show.note(found[1])
            show.table(baseline_table(trial), "baseline")
            show.note(BASELINE_NOTE)


def choose_arm(effects: Effects, key: str) -> Label:
    """Of those that are compared with the reference; at first, the one that did best."""
    arms = list(effects.average)
    if len(arms) == 1:
        return arms[0]
    best = arms.index(max(arms, key=lambda arm: effects.average[arm].estimate))
    label = show.escape(f"Against {effects.arm_name(effects.reference)}")
    return st.radio(
        label, arms, best, lambda arm: show.escape(effects.arm_name(arm)), key, horizontal=True
    )


@st.fragment
def variation(effects: Effects, key: object) -> None:
    st.header(f"2. {text.QUESTIONS[1]}", anchor="variation")
    arm = choose_arm(effects, f"{key}-variation-arm")
    show.alert("info", *text.on_variation(effects, arm))
    benefit, ratios = charts.risk_chart(effects, arm), charts.ratio_chart(effects, arm)
    show.panels(
        [benefit, ratios] if ratios else [benefit],
        "by-risk",
        "The benefit by quarter of prognosis",
        "The relative effect by quarter of prognosis",
    )
    show.note(text.QUARTERS_NOTE)
    with st.expander("The numbers, and predicted against observed benefit"):
        show.table(text.risk_table(effects, arm), "effect-by-risk")
        show.chart(
            charts.calibration_chart(effects, arm), "quantiles", "Predicted against observed"
        )
        show.note(text.CALIBRATION_NOTE)
        show.csv_button(effects.calibration[arm], "effect-by-quantile")
    if len(subgroups := effects.subgroups[arm]):
        with st.expander("Subgroups"):
            show.chart(charts.forest_chart(effects, arm), "forest", "The benefit in each subgroup")
            show.note(text.FOREST_NOTE)
            show.csv_button(subgroups, "subgroups")
