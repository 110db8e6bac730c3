"""The size of a confirming trial."""

import pandas as pd
import streamlit as st

from pages.components.shared import show
from pages.components.shared.frame import FIT, link, name_source
from pages.components.shared.state import kept
from pages.components.shared.workspace import Workspace
from rwl_core.errors import InputError
from rwl_core.evidence.planning import DESIGNS, Assumptions, plan
from rwl_core.figures.planning import power_chart
from rwl_core.rules.rule import Rule


def plan_it(workspace: Workspace) -> None:
    run = workspace.current
    if run is None or run.weighing.result is None:
        st.info(
            "There is no evaluated rule yet. A plan needs a rule and the trial that it came from."
        )
        link(FIT, "Go to Fit")
        return
    name_source(run.source, run.trial)
    rule, evidence = run.rule, run.weighing.result
    given = _form(rule, rule.arms.index(evidence.leader), f"plan-{id(run)}")
    try:
        found = plan(rule, evidence.held_out, given)
    except InputError as error:
        show.alert("info", str(error))
        return
    gain, patients = rule.endpoint.words.amount(f"{found.gain:,.3g}"), found.patients
    show.alert(
        "success",
        f"To show a gain of {gain}, randomize {patients['arms']:,} patients between the arms.",
        f"Enrolling only the {found.differ:.0%} for whom the rule and usual care differ takes "
        f"{patients['discordant']:,}, of {found.screened:,} screened.",
    )
    show.chart(power_chart(found, given.power), "power", "Power against the number of patients")
    table = pd.DataFrame(
        {"Design": DESIGNS.values(), "Patients": [f"{n:,}" for n in patients.values()]}
    )
    show.table(found.curve, "power", table, "Download the power curves")
    design = st.selectbox("The paragraph for the protocol", list(DESIGNS), 0, DESIGNS.__getitem__)
    st.code(found.paragraphs[design], language=None, wrap_lines=True)


def _form(rule: Rule, best: int, key: str) -> Assumptions:
    left, middle, right = st.columns(3, vertical_alignment="bottom")
    usual = left.selectbox("Usual care", rule.arms, best, rule.arm_name, **kept(f"{key}-usual"))
    gain = middle.number_input(
        show.escape(f"The gain to show, in {rule.endpoint.words.measured}"),
        value=None,
        format="%g",
        placeholder="A cautious one, from the evidence",
        **kept(f"{key}-gain"),
    )
    power = right.number_input("Power, in %", 50, 99, 80, 5, **kept(f"{key}-power"))
    left, middle, right = st.columns(3, vertical_alignment="bottom")
    dropout = left.number_input("Without an outcome, in %", 0, 90, 0, 5, **kept(f"{key}-dropout"))
    size = middle.number_input("Patients in each cluster", 1, 10_000, 1, **kept(f"{key}-size"))
    icc = right.number_input(
        "Intracluster correlation", 0.0, 1.0, 0.05, disabled=size == 1, **kept(f"{key}-icc")
    )
    return Assumptions(gain, power / 100, usual, dropout / 100, size, icc)
