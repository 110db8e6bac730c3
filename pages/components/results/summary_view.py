"""The results of an analysis whose project was saved without its data."""

import streamlit as st

from pages.components.results import effects_view, save_view, worth_view
from pages.components.results.evidence_view import the_verdict
from pages.components.results.rule_view import formulas
from pages.components.shared import show, verdict_view, views
from rwl_core.evidence.decision_curve import own_threshold
from rwl_core.figures.benefit import benefit_map
from rwl_core.figures.boundary import leading_covariates
from rwl_core.report import effects_text, statements
from rwl_core.storage.project_file import Summary


def results(saved: Summary) -> None:
    rule, effects, key = saved.rule, saved.effects, id(saved)
    show.origin(statements.origin(rule), rule.provenance.simulated)
    show.note("The project has no data, so there are no pictures of patients, and no report.")
    verdict_view.grave_warnings(rule)
    if rule.evidence is None:
        verdict_view.verdict(rule)
    elif effects is None:
        the_verdict(rule, rule.evidence)
        show.table(statements.values_table(rule.evidence), "evidence")
    else:
        effects_view.on_average(effects, None)
        effects_view.variation(effects, key)
        the_verdict(rule, rule.evidence)
        show.table(statements.values_table(rule.evidence), "evidence")
        arm = worth_view.choose(effects, key)
        own = own_threshold(
            rule.constraints, rule.arms.index(arm), rule.arms.index(effects.reference)
        )
        worth_view.slide(effects, arm, saved.curves[arm], own, key)
        show.note(effects_text.CURVE_NOTE)
    st.header("The rule", anchor="rule")
    at = views.choose_decision(rule, key)
    rule = rule.decisions[at]
    show.say(" ".join([f"Method: {statements.method_label(rule)}.", *rule.remarks]))
    if rule.one_arm is None:
        leading = leading_covariates(rule, rule.background)
        view = views.choose_view(rule, leading, rule.encoding.fill, f"{key}-{at}-view")
        views.show_boundary(rule, view, "boundary", None)
        formulas(rule)
    elif found := benefit_map(rule, *statements.compared(rule)):
        show.chart(found[0], "benefit-map", found[1])
        show.note(found[1])
    save_view.rule_downloads(saved.rule, None)
