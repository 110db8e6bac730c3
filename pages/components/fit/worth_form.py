"""The Fit page's questions about what an arm must be worth."""

import streamlit as st

from pages.components.shared import ask, show
from rwl_core.analysis.analysis import Analysis
from rwl_core.trial.trial import Trial


def worth_form(trial: Trial, analysis: Analysis) -> None:
    words, title = trial.endpoint.words, "If an arm has side effects, a price or a limited supply"
    with show.fold(title, bool(analysis.worthwhile or analysis.budget)):
        show.note("Decide these before you see the results. Each choice counts as an analysis.")
        switch = ask.passing("as-number-needed")
        as_number = words.counted and ask.check("As a number needed to treat", switch, toggle=True)
        for arm, name in zip(trial.arms, trial.arm_names, strict=True):
            (left, right), benefit = st.columns(2, gap="large"), ask.entry("worthwhile", arm)
            label = f"Benefit that {name} must bring, in {words.measured}"
            if as_number:
                label = f"Most patients to give {name} for one to benefit"
                benefit = benefit.shown_as(_per_100(benefit.value), _per_100)
            with left:
                ask.number(show.escape(label), benefit, optional=True, placeholder="None")
            with right:
                label, share = f"Largest share given {name}, in %", ask.entry("budget", arm)
                ask.number(show.escape(label), ask.percent(share), True, placeholder="None")


def _per_100(value: float | None) -> float | None:
    """A number needed to treat from a benefit per 100 patients, or the other way round."""
    return float(f"{100 / value:.12g}") if value else None
