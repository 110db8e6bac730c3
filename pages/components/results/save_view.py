"""Downloads of the rule and the report."""

import streamlit as st

from pages.components.shared import progress, show, state
from pages.components.shared.frame import ANALYSES, link
from pages.components.shared.run import Run
from pages.components.shared.workspace import Workspace
from rwl_core.report.calculator import calculator
from rwl_core.report.card import card, has_card
from rwl_core.report.documents import report
from rwl_core.rules.centres import SMALLEST_CLUSTER
from rwl_core.rules.rule import Rule
from rwl_core.rules.sharing import agreement, holds_patients, without_patients
from rwl_core.storage.rule_file import rule_to_bytes
from rwl_core.trial.trial import Trial


def save_and_share(workspace: Workspace, run: Run) -> None:
    if (results := workspace.results_of(run)) is None:
        return
    st.header("Save and share", anchor="save")
    show.note(
        "" if results.evidence else "A rule or report saved now says that it was not evaluated."
    )
    left, right = st.columns(2, gap="large")
    with left.container(border=True, height="stretch"):
        st.markdown("**The rule**, for a clinician. It carries the verdict.")
        if run.measured:
            rule_downloads(results.rule, results.fit.trial if results.fit else None)
        elif run.job.active:
            show.note(f"It can be saved when this has ended: {run.job.title.lower()}.")
            if run.job.title == "Measuring firmness":
                progress.follow(run.job)
        elif st.button("Prepare the rule for saving"):
            run.resume(evaluating=False)
            st.rerun()
    with right.container(border=True, height="stretch"):
        patients = " Its plots show individual patients." if results.fit else ""
        st.markdown(f"**The report**, one file that opens offline and prints.{patients}")
        show.download(
            "Download the report", "report.html", lambda: report(results), "text/html", "primary"
        )
    link(ANALYSES, "Save the whole project")


def rule_downloads(rule: Rule, trial: Trial | None, key: str = "") -> None:
    shared, scratch = rule, state.workspace().scratch
    if holds_patients(rule):
        if scratch.get("shared-rule", (None,))[0] != (about := (rule.pair_rules, rule.verdict)):
            scratch["shared-rule"] = about, without_patients(rule, trial)
        shared = scratch["shared-rule"][1]
    show.download(
        "Download the calculator",
        "calculator.html",
        lambda: calculator(shared),
        "text/html",
        "primary",
        key,
    )
    show.note("One page that works offline and on a phone, and holds no patient's row.")
    if has_card(rule):
        show.download("Download the card", "card.html", lambda: card(rule), "text/html", key=key)
        show.note("The rule, its contraindications and its evidence, to print on one page.")
    show.download(
        "Download the rule", "rule.json", lambda: rule_to_bytes(rule), "application/json", key=key
    )
    if shared is rule:
        show.note("It opens on the Patient page, and holds only summaries such as ranges.")
        return
    st.warning(
        "The exact rule's file **holds the trial patients' covariates**. Treat it as patient data."
    )
    show.note(
        f"The form to share holds only averages of {SMALLEST_CLUSTER} or more patients. It gives "
        f"the same arm for {agreement(shared):.1%} of the trial's patients."
    )
    show.download(
        "Download the form to share",
        "rule-to-share.json",
        lambda: rule_to_bytes(shared),
        "application/json",
        key=key,
    )
