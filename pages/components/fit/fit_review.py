"""A finished fit: its cross-validation, and a replay of the d.c. algorithm."""

from dataclasses import replace

import numpy as np
import streamlit as st

from pages.components.shared import sections, show, views
from rwl_core.arrays import Floats
from rwl_core.figures.boundary import View, boundary, default_view
from rwl_core.figures.fitting import objective_chart
from rwl_core.figures.regions import add_truth
from rwl_core.methods.fitting import Fit
from rwl_core.report.sections.learning import tuning
from rwl_core.report.sections.rule import explain_view
from rwl_core.report.statements import what_it_gives
from rwl_core.rules.pairwise import Pair, pairs

_SECONDS_A_STEP = 0.9


def review(fit: Fit, key: object) -> None:
    rule = fit.rule
    if rule.converged:
        show.alert(
            "success",
            "The rule is fitted.",
            " ".join([what_it_gives(rule, fit.recommended), *rule.remarks]),
        )
    else:
        show.alert(
            "warning",
            "The algorithm stopped before it converged.",
            "The rule is its best so far. A larger penalty usually helps.",
        )
    pair = views.choose_pair(rule, f"{key}-fit-pair")
    fitted = fit.pairs[pairs(len(rule.arms)).index(pair)]
    sections.draw(tuning(fit, pair), "review")
    if fitted.solved.path and (rule.used or len(fitted.solved.path) > 1):
        st.header("Replay the fit", anchor=False)
        replay(fit, pair, default_view(rule, fit.trial.raw), f"{key}-{pair}")


@st.fragment
def replay(fit: Fit, pair: Pair, view: View, key: str, truth: Floats | None = None) -> None:
    """The d.c. steps, by a slider or in play, with the boundary and the objective at each.

    With a lesson's `truth`, it starts from the first step.
    """
    state, steps = (
        st.session_state,
        len(fit.pairs[pairs(len(fit.rule.arms)).index(pair)].solved.path),
    )
    state.setdefault(f"step-{key}", steps if truth is None else 1)
    playing = f"next-{key}" in state

    def toggle() -> None:
        if state.pop(f"next-{key}", None) is None:
            state[f"next-{key}"] = state[f"step-{key}"] % steps + 1

    @st.fragment(run_every=_SECONDS_A_STEP if playing else None)
    def frame() -> None:
        if state.get(f"next-{key}", 0) > steps:
            del state[f"next-{key}"]
            st.rerun()
        if f"next-{key}" in state:
            state[f"step-{key}"] = state[f"next-{key}"]
            state[f"next-{key}"] += 1
        with st.container(key=f"following-{key}"):
            _step(fit, pair, view, key, truth)

    if steps > 1:
        label, icon = (
            ("Pause", ":material/pause:") if playing else ("Play", ":material/play_arrow:")
        )
        st.button(label, f"play-{key}", on_click=toggle, icon=icon)
    frame()


def _step(fit: Fit, pair: Pair, view: View, key: str, truth: Floats | None) -> None:
    index = pairs(len(fit.rule.arms)).index(pair)
    fitted, trial = fit.pairs[index], fit.trial.take(np.isin(fit.trial.arm, pair))
    path = fitted.solved.path
    step = len(path)
    if step > 1:
        step = st.slider("Step of the d.c. algorithm", 1, step, key=f"step-{key}")
        x = fit.rule.encoding.transform(trial.raw)
        moved = int(np.sum((path[0](x) > 0) != (path[-1](x) > 0)))
        said = (
            f"From the first step to the last, {moved:,} of {trial.n_used:,} patients change arm."
        )
        if moved < 0.02 * trial.n_used:
            said += " The first, convex step all but found the boundary."
        show.note(said)
    else:
        show.note("The first step already reached the minimum, so there is nothing to replay.")
    pair_rules = list(fit.rule.pair_rules)
    pair_rules[index] = replace(fitted.solved.pair_rule, scorer=path[step - 1])
    rule = replace(fit.rule, pair_rules=tuple(pair_rules))
    figure = boundary(rule, view, trial, pair=pair, residuals=fitted.residuals)
    left, right = st.columns([3, 2])
    with left:
        show.chart(
            add_truth(figure, truth), f"replay-{key}", "The regions and the patients' residuals"
        )
        show.note(
            "A patient who did better than expected argues for the arm received, and one who did "
            "worse for the other. Larger marks argue harder; hollow ones are far on the wrong side."
        )
        show.note(explain_view(rule, view, trial))
    with right:
        show.chart(
            objective_chart(fitted.solved.pair_rule.objectives, step),
            f"objective-{key}",
            "The objective after each step",
        )
        show.note(
            "The d.c. (difference of convex) algorithm solves an easier, convex problem at each "
            "step. The objective never rises."
        )
