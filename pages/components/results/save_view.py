"""Downloads of the rule and the report."""

import streamlit as st

from pages.components.shared import progress, show, state
from pages.components.shared.frame import ANALYSES, link
from pages.components.shared.run import Run
from rwl_core.analysis.results import Results
from rwl_core.report.calculator import calculator
from rwl_core.report.card import card, has_card
from rwl_core.report.documents import report, workbook
from rwl_core.rules.centres import SMALLEST_CLUSTER
from rwl_core.rules.rule import Rule
from rwl_core.rules.sharing import agreement, holds_patients, without_patients
from rwl_core.storage.rule_file import rule_to_bytes
from rwl_core.trial.trial import Trial

_EXCEL = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def save_and_share(run: Run, results: Results) -> None:
    show.note(
        "" if results.evidence else "A rule or report saved now says that it was not evaluated."
    )
    left, right = st.columns(2, gap="medium")
    with left.container(border=True, height="stretch"):
        st.header("For a paper", anchor=False)
        report_download(results)
        show.note(
            "The report is one page that opens offline and prints. It holds the answers, tables, "
            "figures and methods, and has buttons that save its figures as SVG."
            + " Its plots show individual patients."
            * bool(results.fit)
        )
        show.download("Download the tables", "tables.xlsx", lambda: workbook(results), _EXCEL)
        show.note("This is one Excel workbook, with a sheet for each table of the report.")
        link(ANALYSES, "Save the whole project")
        show.note("A project holds all your analyses, so that you can go on with them later.")
    with right.container(border=True, height="stretch"):
        st.header("For a clinician", anchor=False)
        if run.measured:
            rule_downloads(results.rule, results.fit.trial if results.fit else None)
        elif run.job.active:
            show.note(f"The rule can be saved after this step: {run.job.title.lower()}.")
            if run.job.title == "Measuring firmness":
                progress.follow(run.job)
        elif st.button("Prepare the rule for saving"):
            run.resume(evaluating=False)
            st.rerun()


def report_download(results: Results) -> None:
    show.download(
        "Download the report", "report.html", lambda: report(results), "text/html", "primary"
    )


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
    show.note(
        "The calculator gives the rule's advice for one patient, with the evidence. It works "
        "offline and on a phone, and holds no patient's row."
    )
    if has_card(rule):
        show.download("Download the card", "card.html", lambda: card(rule), "text/html", key=key)
        show.note("The card prints the rule, its contraindications and its evidence on one page.")
    show.download(
        "Download the rule", "rule.json", lambda: rule_to_bytes(rule), "application/json", key=key
    )
    if shared is rule:
        show.note(
            "The rule's file opens on the Patient page. It holds the rule, its evidence and "
            "summaries such as ranges, but no patient's row."
        )
        return
    st.warning(
        "The exact rule's file **holds the trial patients' covariates**. Treat it as patient data."
    )
    show.note(
        f"The shareable copy holds only averages of {SMALLEST_CLUSTER} or more patients. It gives "
        f"the same arm as the exact rule for {agreement(shared):.1%} of the trial's patients."
    )
    show.download(
        "Download the shareable copy",
        "rule-to-share.json",
        lambda: rule_to_bytes(shared),
        "application/json",
        key=key,
    )
