"""Downloads of the rule and the report."""

from collections.abc import Callable

import streamlit as st

from pages.components.shared import progress, show
from pages.components.shared.state import Run
from rwl_core.methods.cross_fitting import REPEATS
from rwl_core.methods.fitting import Fit
from rwl_core.report.command import reproducing_command
from rwl_core.report.documents import report
from rwl_core.rules.centres import SMALLEST_CLUSTER
from rwl_core.rules.rule import Rule
from rwl_core.rules.sharing import holds_patients, without_patients
from rwl_core.storage.analysis_file import Analysis
from rwl_core.storage.rule_file import rule_to_bytes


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
        st.markdown(
            "**The rule**, for a clinician to open on the Patient page. It carries the verdict."
        )
        if run.resampling.status == "done":
            _rule_downloads(run, rule)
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
    with st.expander("The command that repeats this analysis"):
        analysis = Analysis(reading, rule.roles, rule.settings, run.trial.steps)
        st.code(
            reproducing_command(run.source.upload.name, analysis, REPEATS),
            language=None,
            wrap_lines=True,
        )


def _rule_downloads(run: Run, rule: Rule) -> None:
    if not holds_patients(rule):
        show.note("The file holds no patient's row, only summaries such as ranges.")
        show.download(
            "Download the rule",
            "rule.json",
            lambda: rule_to_bytes(rule),
            "application/json",
            "primary",
        )
        return
    made = st.session_state.get("shared-rule")
    if made is None or made[0] != (run, rule.finding):
        made = st.session_state["shared-rule"] = (
            (run, rule.finding),
            without_patients(rule, run.trial.raw),
        )
    shared: Rule = made[1]
    st.warning(
        "The exact rule's file **holds the trial patients' covariates**. Treat it as patient data."
    )
    show.download(
        "Download the rule", "rule.json", lambda: rule_to_bytes(rule), "application/json", "primary"
    )
    show.note(
        f"The form to share holds only averages of {SMALLEST_CLUSTER} or more patients. It gives "
        f"the same arm for {shared.provenance.shared_agreement:.1%} of the trial's patients."
    )
    show.download(
        "Download the form to share",
        "rule-to-share.json",
        lambda: rule_to_bytes(shared),
        "application/json",
    )
