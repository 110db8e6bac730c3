"""A confirmation: starting it, and showing what it found."""

from collections.abc import Callable

import streamlit as st

from pages.components.results.save_view import rule_downloads
from pages.components.shared import progress, show
from pages.components.shared.jobs import Job
from pages.components.shared.workspace import Side, Workspace
from rwl_core.evidence.validation import Judgement, Validation
from rwl_core.figures.effects import predicted_chart
from rwl_core.figures.evidence import values_chart
from rwl_core.monitor import Monitor
from rwl_core.report import statements


def run_or_result(
    workspace: Workspace,
    task: str,
    subject: object,
    label: str,
    work: Callable[[Monitor], Validation],
) -> Validation | None:
    """The result for this `subject`, once the button has been pressed and the job has ended."""
    started_for, job = workspace.side_job(task)
    job = job if started_for == subject else None
    if st.button(
        label, type="primary", disabled=job is not None and (job.active or bool(job.result))
    ):
        assert workspace.source is not None
        origin = workspace.source.origin(workspace.trial)
        workspace.set_side(task, Side(subject, Job("Confirming", work), *origin))
        st.rerun()
    if job is None:
        return None
    if job.active:
        progress.follow(job)
    progress.explain_stop(job)
    found: Validation | None = job.result
    return found


def result(found: Judgement) -> None:
    for doubt in found.doubts:
        show.alert("error", "Settle this before you rely on any result.", doubt)
    good = found.confirmed if found.rule else found.rule_is_better
    failure: show.Tone = "warning" if found.rule else "info"
    tone: show.Tone = "error" if found.void or found.worse_than is not None else failure
    details = "" if found.void else f"{found.kind_of_no} {found.conditions} {found.qualification}"
    show.alert("success" if good else tone, found.answer, details.strip())
    show.warn(found.warnings)
    if not found.void:
        show.chart(values_chart({"following the rule": found}), "values", "Each policy's value")
        show.table(statements.values_table(found), "confirmation")
        for label, table in found.calibration.items():
            name, measured = found.constraints.arm_name(label), found.endpoint.words.measured
            title = f"Predicted benefit of {name}, in {measured}"
            st.subheader("Predicted against observed benefit", anchor=False)
            figure = predicted_chart(table, title, found.constraints.arms.index(label))
            show.chart(figure, f"predicted-{label}", "Predicted against observed benefit")
    if len(found.populations):
        st.subheader("The two populations", anchor=False)
        show.say(statements.share_outside(found.outside))
        show.table(
            found.populations, "populations", statements.populations_table(found.populations)
        )
    if rule := found.rule:
        st.subheader("The rule" if found.void else "The rule, with this result", anchor=False)
        method = f"Method: {statements.method_label(rule)}."
        show.say(" ".join([method, *rule.remarks, "Where it was learned:", rule.answer]))
        rule_downloads(rule if found.void else rule.with_evidence(found), None)
