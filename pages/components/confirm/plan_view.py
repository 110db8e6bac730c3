"""The size of a confirming trial."""

from dataclasses import replace
from typing import Any

import streamlit as st

from pages.components.shared import ask, sections, show
from pages.components.shared.frame import FIT, additions, link, name_source
from pages.components.shared.workspace import Workspace
from rwl_core.analysis.running import plans, with_optional_parts
from rwl_core.evidence.planning import Assumptions, check_assumptions
from rwl_core.report.sections.confirming import plan
from rwl_core.rules.rule import Rule


def plan_it(workspace: Workspace) -> None:
    results, analysis = workspace.results_of(workspace.current), workspace.analysis
    if results is None or results.scored is None:
        st.info(
            "There is no evaluated rule yet. A plan needs a rule and the trial that it came from."
        )
        link(FIT, "Go to Fit")
        return

    name_source(workspace.draft)
    show.note("If you change an assumption, the plan is also added to the results and the report.")
    _form(workspace, results.rule)
    if st.button("Put this plan in the results and the report", disabled=plans(analysis)):
        workspace.edit(plan=True)
        st.rerun()
    sections.draw(plan(with_optional_parts(results, analysis.replace(plan=True))), "plan")
    additions(workspace, "plan")


def _form(workspace: Workspace, rule: Rule) -> None:
    def field(name: str) -> ask.Slot:
        def checked(new: Any) -> Any:
            check_assumptions(replace(Assumptions(), **{name: new}))
            return new

        return ask.option(name).shown_as(getattr(workspace.analysis, name), checked)

    with st.container(horizontal=True, vertical_alignment="bottom"):
        ask.select(
            "The arm that is usual care",
            ask.option("usual"),
            rule.arms,
            rule.record.arm_name,
            "The arm that did best",
        )
        label = show.escape(
            f"The gain over usual care to detect, in {rule.endpoint.words.measured}"
        )
        ask.number(label, field("gain"), True, placeholder="A cautious estimate from this trial")
        ask.number("Power, in %", ask.percent(field("power")))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        ask.number("Patients expected to lack an outcome, in %", ask.percent(field("dropout")))
        size = ask.number(
            "Patients in each cluster (1 if there are no clusters)", field("cluster_size")
        )
        ask.number("Intracluster correlation", field("icc"), disabled=size == 1)
