"""A finished fit: its cross-validation, and a replay of the d.c. algorithm."""

from dataclasses import replace

import numpy as np
import streamlit as st

from pages.components.shared import sections, show, views
from rwl_core.arrays import Floats
from rwl_core.figures.boundary import View, boundary, default_view
from rwl_core.figures.fitting import objective_chart, tuning_chart
from rwl_core.figures.regions import add_truth
from rwl_core.methods.fitting import Fit
from rwl_core.report.sections import learning
from rwl_core.report.sections.rule import explain_view, regions
from rwl_core.report.statements import what_it_gives
from rwl_core.rules.pairwise import Pair, of_pair, pairs
from rwl_core.rules.settings import DEFAULT_METHOD

_SECONDS_A_STEP = 0.9
_COMPARED = (
    "Simple and flexible rules are compared, and the simplest that does about as well is chosen. "
    "To watch the paper's cross-validation instead, choose RWL with a linear or Gaussian kernel."
)


def preview(method: str) -> None:
    """What will be shown here once the fit has started."""
    first = ("Cross-validation", learning.TUNING)
    if method == DEFAULT_METHOD:
        first = ("The rules compared", _COMPARED)
    for title, text in (first, ("The d.c. steps", learning.STEPS)):
        with st.container(border=True):
            st.header(title, anchor=False)
            show.say(text)
    show.note("Press “Fit the rule” to watch these steps here.")


def outcome(fit: Fit) -> None:
    rule = fit.rule
    if rule.converged:
        st.markdown(":small[**The rule is fitted.**]")
        show.note(" ".join([what_it_gives(rule, fit.recommended), *rule.remarks]))
    else:
        show.alert(
            "warning",
            "The algorithm stopped before it converged.",
            "The rule is the best that it had found. A larger penalty usually helps.",
        )


def review(fit: Fit, key: str) -> None:
    pair = views.choose_pair(fit.rule, f"{key}-fit-pair")
    tuned, caption = of_pair(fit.pairs, pair).tuning, learning.tuning_caption(fit, pair)
    if tuned is not None and len(tuned.names) != 1:
        title = f"{learning.tuning_title(tuned)}: the star marks the choice"
        st.header(title, anchor=False, help=caption)
        show.chart(tuning_chart(tuned, compact=True), "tuning", learning.TUNING_DESCRIBED)
    else:
        show.say(caption)
    if learning.has_steps(fit, pair):
        st.header("How the boundary settled: the d.c. steps", anchor=False, help=learning.STEPS)
        replay(key, fit, pair, height=275)
    else:
        st.header("The boundary", anchor=False)
        sections.draw([regions(fit.rule, default_view(fit.rule, fit.trial.raw), fit.trial)], key)
        show.note(learning.NO_STEPS)


@st.fragment
def replay(key: str, fit: Fit, pair: Pair, truth: Floats | None = None, height: int = 400) -> None:
    """The d.c. steps, by a slider or in play, with the boundary and the objective at each.

    With a lesson's `truth`, it starts from the first step.
    """
    state, key = st.session_state, f"{key}-{pair}"
    steps, view = len(of_pair(fit.pairs, pair).solved.path), default_view(fit.rule, fit.trial.raw)
    state.setdefault(f"step-{key}", steps if truth is None else 1)
    playing = f"next-{key}" in state

    def toggle() -> None:
        if state.pop(f"next-{key}", None) is None:
            state[f"next-{key}"] = state[f"step-{key}"] % steps + 1

    @st.fragment(run_every=_SECONDS_A_STEP if playing else None)
    def frame() -> None:
        if state.get(f"next-{key}", 0) > steps:
            del state[f"next-{key}"]
        if playing != (f"next-{key}" in state):  # the timer must start or stop
            st.rerun()
        if playing:
            state[f"step-{key}"] = state[f"next-{key}"]
            state[f"next-{key}"] += 1
        with st.container(key=f"following-{key}", gap="xsmall"):
            step = steps
            if steps > 1:
                with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
                    label, icon = ("Pause", "pause") if playing else ("Play", "play_arrow")
                    st.button(label, f"play-{key}", on_click=toggle, icon=f":material/{icon}:")
                    label, name = "Step of the d.c. algorithm", f"step-{key}"
                    step = st.slider(label, 1, steps, key=name, label_visibility="collapsed")
            _step(fit, pair, view, step, key, truth, height)

    frame()


def _step(
    fit: Fit, pair: Pair, view: View, step: int, key: str, truth: Floats | None, height: int
) -> None:
    index = pairs(len(fit.rule.arms)).index(pair)
    fitted, trial = fit.pairs[index], fit.trial.take(np.isin(fit.trial.arm, pair))
    path, pair_rules = fitted.solved.path, list(fit.rule.pair_rules)
    pair_rules[index] = replace(fitted.solved.pair_rule, scorer=path[step - 1])
    rule = replace(fit.rule, pair_rules=tuple(pair_rules))
    figure = add_truth(boundary(rule, view, trial, pair=pair, residuals=fitted.residuals), truth)
    left, right = st.columns([5, 3])
    with left:
        show.chart(figure, f"replay-{key}", "The boundary and the patients' residuals", height)
    with right:
        objectives = objective_chart(fitted.solved.pair_rule.objectives, step)
        show.chart(objectives, f"objective-{key}", "The objective after each step", height)
    x = fit.rule.encoding.transform(trial.raw)
    moved = int(np.sum((path[0](x) > 0) != (path[-1](x) > 0)))
    show.note(
        f"From the first step to the last, the recommended arm changes for {moved:,} of "
        f"{trial.n_used:,} patients."
        if len(path) > 1
        else "The first step already reached the minimum, so there is nothing to replay."
    )
    show.note(
        "Each mark is a patient. One who did better than expected argues for the arm that they "
        "received, and one who did worse argues for the other arm. A larger mark has a larger "
        "residual. A hollow mark is so far on the wrong side that it has stopped pulling."
    )
    show.note(explain_view(rule, view, trial))
