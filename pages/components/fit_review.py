"""A finished fit: its cross-validation, and a replay of the d.c. algorithm."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from pages.components import show, views
from rwl_core import wording
from rwl_core.figures.boundary import View, default_view
from rwl_core.figures.fitting import objective_chart, tuning_chart
from rwl_core.methods.base import Tuning
from rwl_core.methods.fitting import Fit
from rwl_core.rules.contests import Pair, pairs


def review(fit: Fit, key: object) -> None:
    rule = fit.rule
    if rule.converged:
        show.alert(
            "success",
            f"The rule is fitted. It uses {wording.listing(rule.selected) or 'no covariate'}.",
            " ".join(rule.remarks),
        )
    else:
        show.alert(
            "warning",
            "The algorithm stopped before it converged.",
            "The rule is its best so far. A larger penalty usually helps.",
        )
    pair = views.choose_pair(rule, f"{key}-fit-pair")
    found = fit.pairs[pairs(len(rule.arms)).index(pair)]
    if found.tuning is not None:
        st.header("Cross-validation", anchor=False)
        show.chart(
            tuning_chart(found.tuning),
            "tuning",
            "Each setting's held-out value, with the chosen one starred",
        )
        show.note(
            "These figures choose the rule's settings. They are not evidence of benefit: the "
            "Results page has that."
        )
        show.csv_button(_tuning_table(found.tuning), "cross-validation")
    if found.solved.path:
        st.header("Replay the fit", anchor=False)
        replay(fit, pair, default_view(rule, fit.trial.raw), f"{key}-{pair}")


def _tuning_table(tuning: Tuning) -> pd.DataFrame:
    table = pd.DataFrame(tuning.grid).assign(value=tuning.values)
    return table.assign(rule=tuning.names) if tuning.names else table


@st.fragment
def replay(fit: Fit, pair: Pair, view: View, key: str, from_start: bool = False) -> None:
    """A slider over the d.c. steps, with the boundary and the objective at each."""
    index = pairs(len(fit.rule.arms)).index(pair)
    solved = fit.pairs[index].solved
    step = len(solved.path)
    if step > 1:
        step = st.slider(
            "Step of the d.c. algorithm", 1, step, 1 if from_start else step, key=f"step-{key}"
        )
    else:
        show.note("The first step already reached the minimum, so there is nothing to replay.")
    contests = list(fit.rule.contests)
    contests[index] = replace(solved.contest, scorer=solved.path[step - 1])
    left, right = st.columns([3, 2])
    with left:
        views.show_boundary(
            replace(fit.rule, contests=tuple(contests)), view, f"replay-{key}", fit.trial, pair=pair
        )
    with right:
        show.chart(
            objective_chart(solved.contest.objectives, step),
            f"objective-{key}",
            "The objective after each step",
        )
        show.note(
            "The d.c. (difference of convex) algorithm solves an easier, convex problem at each "
            "step. The objective never rises."
        )
