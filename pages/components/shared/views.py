"""Choosing what a plot shows, and the boundary plot itself."""

from collections.abc import Sequence

import streamlit as st

from pages.components.shared import show
from pages.components.shared.state import kept
from rwl_core.arrays import Floats
from rwl_core.figures import style
from rwl_core.figures.boundary import View, boundary, held_in_words
from rwl_core.rules.pairwise import Pair, pairs
from rwl_core.rules.rule import Rule
from rwl_core.trial.trial import Trial


def choose_pair(rule: Rule, key: str) -> Pair:
    """The only pair of arms, or the user's choice of one."""
    if len(rule.arms) == 2:
        return 0, 1
    return st.selectbox(
        "Pair of arms",
        pairs(len(rule.arms)),
        format_func=lambda pair: " against ".join(rule.arm_names[k] for k in pair[::-1]),
        key=key,
    )


def choose_covariate(
    label: str, rule: Rule, options: Sequence[int], key: str, start: int | None = None
) -> int:
    if len(options) == 1:
        return options[0]
    position = 0 if start is None else options.index(start)
    return st.selectbox(
        label, options, position, lambda index: rule.encoding.covariates[index].title, key=key
    )


def choose_view(rule: Rule, options: Sequence[int], held: Floats, key: str) -> View:
    if len(options) == 1:
        return View(options[0], None, held)
    left, right = st.columns(2)
    with left:
        across = choose_covariate("Across", rule, options, f"{key}-across")
    others = [*(index for index in options if index != across), None]
    up = right.selectbox(
        "Up",
        others,
        key=f"{key}-up-{across}",
        format_func=lambda index: (
            "(the score)" if index is None else rule.encoding.covariates[index].title
        ),
    )
    return View(across, up, held)


def show_boundary(
    rule: Rule,
    view: View,
    key: str,
    trial: Trial | None,
    patient: Floats | None = None,
    pair: Pair = (0, 1),
) -> None:
    show.chart(
        boundary(rule, view, trial, patient, pair),
        key,
        "The regions in which the rule gives each arm",
    )
    explain_view(rule, view, trial, patient)


def explain_view(
    rule: Rule, view: View, trial: Trial | None, patient: Floats | None = None
) -> None:
    notes = []
    if held := held_in_words(rule, view):
        whose = (
            "the trial's median or commonest values" if patient is None else "this patient's values"
        )
        notes.append(f"The rule's other covariates are held at {whose} ({held}).")
        if trial is not None and rule.one_arm is None:
            notes.append(
                "A trial patient's own recommendation can therefore differ from the region that "
                "they lie in."
            )
    if trial is not None and trial.n_used > style.MOST_POINTS:
        notes.append(f"A random {style.MOST_POINTS:,} of the {trial.n_used:,} patients are shown.")
    if trial is not None and any(
        style.is_discrete(rule.encoding.covariates[k])
        for k in (view.across, view.up)
        if k is not None
    ):
        notes.append("Points are spread out within each level.")
    show.note(" ".join(notes))


def choose_decision(rule: Rule, key: object, label: str = "Which decision?") -> int:
    """A position among the rule's `decisions`. Only a regime has any to ask about."""
    if not rule.later:
        return 0
    names = [f"{one.occasion}: {' or '.join(one.arm_names)}" for one in rule.decisions]
    return st.radio(
        label, range(len(names)), 0, lambda k: show.escape(names[k]), **kept(f"{key}-decision")
    )
