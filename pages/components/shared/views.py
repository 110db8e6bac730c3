"""Choosing what a plot shows, and the boundary plot itself."""

from collections.abc import Sequence

import streamlit as st

from pages.components.shared import ask, sections
from rwl_core.arrays import Floats
from rwl_core.figures.boundary import View, leading_covariates
from rwl_core.report.sections.rule import regions as regions_figure
from rwl_core.rules.comparisons import comparisons
from rwl_core.rules.pairwise import Pair
from rwl_core.rules.rule import Rule
from rwl_core.trial.trial import Trial


def choose_pair(rule: Rule, key: str) -> Pair:
    """The only pair of arms, or the user's choice of one."""
    if len(rule.arms) == 2:
        return 0, 1
    named = {pair: " against ".join(names[::-1]) for pair, names in comparisons(rule).items()}
    return st.selectbox("Pair of arms", list(named), format_func=named.__getitem__, key=key)


def choose_covariate(label: str, rule: Rule, options: Sequence[int], key: str) -> int:
    if len(options) == 1:
        return options[0]
    return st.selectbox(
        label, options, 0, lambda index: rule.encoding.covariates[index].title, key=key
    )


def choose_view(rule: Rule, options: Sequence[int], held: Floats, key: str) -> View:
    if len(options) == 1:
        return View(options[0], None, held)
    left, right = st.columns(2)
    with left:
        across = choose_covariate("Horizontal axis", rule, options, f"{key}-across")
    others = [*(index for index in options if index != across), None]
    up = right.selectbox(
        "Vertical axis",
        others,
        key=f"{key}-up-{across}",
        format_func=lambda index: (
            "The rule's score" if index is None else rule.encoding.covariates[index].title
        ),
    )
    return View(across, up, held)


def regions(key: str, rule: Rule, trial: Trial | None) -> None:
    """The rule's regions, along covariates of the user's choice."""
    leading = leading_covariates(rule, trial.raw if trial else rule.background)
    view = choose_view(rule, leading, rule.encoding.fill, f"{key}-view")
    pair = choose_pair(rule, f"{key}-score-pair") if view.up is None else (0, 1)
    sections.draw([regions_figure(rule, view, trial, pair=pair)], key)


def choose_decision(rule: Rule, key: object, label: str = "Which decision?") -> int:
    """A position among the rule's `decisions`. Only a regime has any to ask about."""
    if not rule.later:
        return 0
    names = {
        at: f"{each.occasion}: {' or '.join(each.arm_names)}"
        for at, each in enumerate(rule.decisions)
    }
    return int(ask.radio(label, ask.passing(f"{key}-decision", 0), names))
