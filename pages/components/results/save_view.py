"""Downloads of the rule and the report."""

from collections.abc import Callable

import streamlit as st

from pages.components.shared import progress, show, state
from pages.components.shared.frame import ANALYSES, link
from pages.components.shared.run import Run
from rwl_core.methods.cross_fitting import REPEATS
from rwl_core.methods.fitting import Fit
from rwl_core.report.calculator import calculator
from rwl_core.report.command import reproducing_command
from rwl_core.report.documents import report
from rwl_core.rules.centres import SMALLEST_CLUSTER
from rwl_core.rules.rule import Rule
from rwl_core.rules.sharing import agreement, holds_patients, without_patients
from rwl_core.storage.rule_file import rule_to_bytes
from rwl_core.trial.trial import Trial


def save_and_share(run: Run, fit: Fit, others: Callable[[], int]) -> None:
    rule, evidence, reading = run.rule, run.weighing.result, run.source.reading
    st.header("Save and share", anchor="save")
    if evidence is None:
        show.note(
            "The evidence is not in. A rule or report saved now says that it has not been "
            "evaluated."
        )
    left, right = st.columns(2, gap="large")
    with left.container(border=True, height="stretch"):
        st.markdown("**The rule**, for a clinician. It carries the verdict.")
        if run.resampling.status == "done":
            rule_downloads(rule, run.trial)
        else:
            progress.follow_or_offer(run.resampling, "Prepare the rule for saving", run.resample)
    with right.container(border=True, height="stretch"):
        st.markdown(
            "**The report**, one file that opens offline and prints. Its plots show individual "
            "patients."
        )
        show.download(
            "Download the report",
            "report.html",
            lambda: report(fit, rule, evidence, reading, others()),
            "text/html",
            "primary",
        )
    link(ANALYSES, "Save the whole project")
    with st.expander("The command that repeats this analysis"):
        analysis = run.analysis
        st.code(
            reproducing_command(run.source.upload.name, analysis, REPEATS),
            language=None,
            wrap_lines=True,
        )


def rule_downloads(rule: Rule, trial: Trial | None) -> None:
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
    )
    show.note("One page that works offline and on a phone, and holds no patient's row.")
    show.download("Download the rule", "rule.json", lambda: rule_to_bytes(rule), "application/json")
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
    )
