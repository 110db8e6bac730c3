"""The rule as it is in the training data."""

import numpy as np
import pandas as pd
import streamlit as st

from pages.components import show, views
from rwl_core import wording
from rwl_core.evidence.verdict import Evidence
from rwl_core.figures import training
from rwl_core.figures.boundary import leading_covariates
from rwl_core.figures.style import MOST_POINTS
from rwl_core.figures.tree import tree_chart
from rwl_core.methods.fitting import Fit
from rwl_core.methods.registry import METHODS
from rwl_core.rules.contests import Pair, chance_matching, pairs
from rwl_core.rules.formula import formula, formula_text
from rwl_core.rules.tree import agreement, summarise_as_tree, tree_table

_MOST_WRITTEN_TERMS = 12


@st.fragment
def the_rule(fit: Fit, key: object) -> None:
    rule, trial = fit.rule, fit.trial
    st.header("The rule", anchor="rule")
    counts = np.bincount(fit.recommended, minlength=len(rule.arms))
    shares = wording.listing(
        (f"{wording.arm(arm)} to {count:,}" for arm, count in zip(rule.arms, counts, strict=True)),
        10,
    )
    if rule.one_arm is not None:
        shares = f"{wording.arm(rule.one_arm)} to every one"
    show.say(
        f"Of the trial's {trial.n_used:,} patients, it gives {shares}. " + " ".join(rule.remarks)
    )
    view = views.choose_view(
        rule, leading_covariates(rule, trial.raw), rule.encoding.fill, f"{key}-view"
    )
    pair = views.choose_pair(rule, f"{key}-score-pair") if view.up is None else (0, 1)
    views.show_boundary(rule, view, "boundary", trial, pair=pair)
    for pair in pairs(len(rule.arms)) if rule.used else ():
        _formula(fit, pair)
    left, right = st.columns(2, gap="large")
    with left:
        st.subheader("How many go to each arm", anchor=False)
        show.chart(
            training.allocation_chart(rule.arms, fit.recommended),
            "allocation",
            "Patients given each arm",
        )
    with right:
        _selection(fit)
    if rule.one_arm is None:
        _tree(fit, key)


def _formula(fit: Fit, pair: Pair) -> None:
    terms = formula(fit.rule, pair)
    if terms is None:
        return
    first, second = (wording.arm(fit.rule.arms[arm]) for arm in pair)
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
    names = [covariate.name for covariate in fit.trial.covariates]
    show.say(
        f"{len(rule.used)} of {len(names)}"
        + (f": {wording.listing(rule.selected, 20)}." if rule.used else ".")
    )
    by_pair = [pair.selection for pair in fit.pairs if pair.selection is not None]
    if METHODS[rule.settings.method].selects and by_pair and np.any(by_pair):
        shares = np.max(by_pair, axis=0)
        show.chart(
            training.selection_chart(names, shares, rule.selected),
            "selection",
            "How often each covariate was kept",
        )
        show.note("A covariate that few folds keep may be in the rule by chance.")
        kept = [name in rule.selected for name in names]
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


@st.fragment
def diagnostics(fit: Fit, evidence: Evidence | None, key: object) -> None:
    rule, trial = fit.rule, fit.trial
    st.header("How it was learned", anchor="learned")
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
    figure = training.outcomes_and_residuals(trial.take(np.isin(trial.arm, pair)), residuals, index)
    show.chart(figure, "residuals", "Outcomes beside residuals, by the arm received")

    show.note(
        "Lines follow each arm's mean. This is the training data, so it is not evidence of benefit."
    )

    if len(residuals) > MOST_POINTS:
        show.note(f"A random {MOST_POINTS:,} of the {len(residuals):,} patients are shown.")

    st.subheader("Treatment-matching factor", anchor=False)
    factors = {"In training": rule.matching_factor}
    held_out = (
        fit.held_out_matching_factor if evidence is None else evidence.held_out.matching_factor
    )
    if held_out is not None:
        factors["Held out in tuning" if evidence is None else "Held out"] = held_out
    chance = chance_matching(fit.recommended, trial.arm, trial.propensity)
    reading = "within the grey band that chance explains."
    if abs(rule.matching_factor - 1) > chance:
        reading = "outside the grey band that chance usually explains."
        if held_out is not None and abs(rule.matching_factor - held_out) < chance / 2:
            reading += " It is much the same held out, so that is the allocation, not the rule."
    show.say(
        "Arms were given at random, so a sound rule agrees with the arm received only as often "
        "as chance, and this factor is near 1. Well above 1, the rule is copying the "
        f"randomization. It says nothing about benefit. Here it is {rule.matching_factor:.2f}, "
        f"{reading}"
    )
    show.chart(
        training.matching_chart(factors, chance), "matching", "The matching factor against 1"
    )
