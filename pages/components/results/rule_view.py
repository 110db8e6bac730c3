"""The rule as it is in the training data."""

import numpy as np
import pandas as pd
import streamlit as st

from pages.components.shared import show, views
from rwl_core import wording
from rwl_core.advice.formula import formula, formula_text
from rwl_core.advice.tree import agreement, summarise_as_tree, tree_table
from rwl_core.figures import training
from rwl_core.figures.benefit import benefit_map
from rwl_core.figures.boundary import leading_covariates
from rwl_core.figures.tree import tree_chart
from rwl_core.methods.fitting import Fit
from rwl_core.methods.registry import METHODS
from rwl_core.report.statements import compared, method_label, what_it_gives
from rwl_core.rules.pairwise import Pair, pairs
from rwl_core.rules.rule import Rule

_MOST_WRITTEN_TERMS = 12


@st.fragment
def the_rule(fit: Fit, key: object) -> None:
    rule = fit.rule
    st.header("The rule", anchor="rule")
    show.say(what_it_gives(rule, fit.recommended))
    show.say(" ".join([f"Method: {method_label(rule)}.", *rule.remarks]))
    if rule.one_arm is None:
        _pictures(fit, key)
    elif found := benefit_map(rule, *compared(rule)):
        show.chart(found[0], "benefit-map", found[1])
        show.note(found[1])


def _pictures(fit: Fit, key: object) -> None:
    rule, trial = fit.rule, fit.trial
    view = views.choose_view(
        rule, leading_covariates(rule, trial.raw), rule.encoding.fill, f"{key}-view"
    )
    pair = views.choose_pair(rule, f"{key}-score-pair") if view.up is None else (0, 1)
    views.show_boundary(rule, view, "boundary", trial, pair=pair)
    formulas(rule)
    left, right = st.columns(2, gap="large")
    with left:
        st.subheader("How many go to each arm", anchor=False)
        show.chart(
            training.allocation_chart(rule.arm_names, fit.recommended),
            "allocation",
            "Patients given each arm",
        )
    with right:
        _selection(fit)
    _tree(fit, key)


def formulas(rule: Rule) -> None:
    for pair in pairs(len(rule.arms)):
        _formula(rule, pair)


def _formula(rule: Rule, pair: Pair) -> None:
    terms = formula(rule, pair)
    if terms is None:
        return
    first, second = (rule.arm_names[arm] for arm in pair)
    if pair == (0, 1):
        st.subheader("As a formula", anchor=False)
        show.note(
            "In the covariates' own units. A condition in square brackets counts as 1 if it "
            "holds, and 0 if not."
        )
    show.say(f"A score above 0 favours {second} over {first}.")
    name = f"formula-{pair[0]}-{pair[1]}"
    if len(terms) <= _MOST_WRITTEN_TERMS:
        st.code(formula_text(terms), language=None, wrap_lines=True)
        show.csv_button(terms, name)
    else:
        with st.expander(f"Its {len(terms):,} terms"):
            show.table(
                terms, name, terms.assign(coefficient=terms.coefficient.map("{:.4g}".format))
            )


def _selection(fit: Fit) -> None:
    rule = fit.rule
    st.subheader("Covariates that it uses", anchor=False)
    names = [covariate.title for covariate in fit.trial.covariates]
    show.say(
        f"{len(rule.used)} of {len(names)}: "
        f"{wording.listing(rule.titles(rule.used), 20) or 'none'}."
    )
    by_pair = [pair.selection for pair in fit.pairs if pair.selection is not None]
    if METHODS[rule.settings.method].selects and by_pair and np.any(by_pair):
        shares = np.max(by_pair, axis=0)
        show.chart(
            training.selection_chart(names, shares, rule.titles(rule.used)),
            "selection",
            "How often each covariate was kept",
        )
        show.note("A covariate that few folds keep may be in the rule by chance.")
        kept = [name in rule.titles(rule.used) for name in names]
        show.csv_button(
            pd.DataFrame({"covariate": names, "in_rule": kept, "share_of_folds": shares}),
            "selection",
        )


def _tree(fit: Fit, key: object) -> None:
    st.subheader("As a small tree", anchor=False)
    depth = st.radio("Questions to ask", (2, 3), horizontal=True, key=f"{key}-depth")
    tree = summarise_as_tree(fit.rule, fit.trial.raw, depth)
    show.say(
        f"This summary agrees with the rule for {agreement(tree):.0%} of the trial's patients. "
        "The evidence is for the rule, not the tree."
    )
    show.chart(tree_chart(fit.rule, tree), "tree", "A decision tree that summarises the rule")
    show.csv_button(tree_table(fit.rule, tree), "tree")
