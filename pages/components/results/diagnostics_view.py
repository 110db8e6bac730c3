"""How the rule was learned: its residuals and its matching factor."""

import numpy as np
import streamlit as st

from pages.components.shared import show, views
from rwl_core.evidence.nested import HeldOut
from rwl_core.figures import training
from rwl_core.figures.boundary import leading_covariates
from rwl_core.figures.style import MOST_POINTS
from rwl_core.methods.fitting import Fit
from rwl_core.rules.pairwise import chance_matching, pairs


@st.fragment
def diagnostics(fit: Fit, evidence: HeldOut | None, key: object) -> None:
    rule, trial = fit.rule, fit.trial
    st.subheader("Outcomes and residuals", anchor=False)
    show.say(
        "Outcomes mostly reflect how ill patients were. A residual is how much better a patient "
        "did than expected for someone like them. RWL favours the arm received where it is above "
        "0, and another where it is below."
    )
    pair = views.choose_pair(rule, f"{key}-residual-pair")
    index = views.choose_covariate(
        "Along", rule, leading_covariates(rule, trial.raw), f"{key}-along"
    )
    residuals = fit.pairs[pairs(len(rule.arms)).index(pair)].residuals
    both = training.outcomes_and_residuals(trial.take(np.isin(trial.arm, pair)), residuals, index)
    show.panels(both, "residuals", "Outcomes by the arm received", "Residuals by the arm received")
    notes = ["Lines follow each arm's mean. This is training data, and no evidence of benefit."]
    if trial.endpoint.observed(trial.response).censored is not None:
        notes.append("Hollow marks are censored.")
    if len(residuals) > MOST_POINTS:
        notes.append(f"A random {MOST_POINTS:,} of the {len(residuals):,} patients are shown.")
    show.note(" ".join(notes))

    st.subheader("Treatment-matching factor", anchor=False)
    factors = {"In training": rule.matching_factor}
    held_out = fit.held_out_matching_factor if evidence is None else evidence.matching_factor
    if held_out is not None:
        factors["Held out in tuning" if evidence is None else "Held out"] = held_out
    chance = chance_matching(fit.recommended, trial.arm, trial.propensity)
    reading = "within the grey band that chance explains."
    if abs(rule.matching_factor - 1) > chance:
        reading = "outside the grey band that chance usually explains."
        if held_out is not None and abs(rule.matching_factor - held_out) < chance / 2:
            reading += " It is much the same held out, so that is the allocation, not the rule."
    show.say(
        "Where arms are given at random, a sound rule agrees with the arm received only as often "
        "as chance, and this factor is near 1. Well above 1, the rule is copying the "
        f"randomization. It says nothing about benefit. Here it is {rule.matching_factor:.2f}, "
        f"{reading}"
    )
    show.chart(
        training.matching_chart(factors, chance), "matching", "The matching factor against 1"
    )
