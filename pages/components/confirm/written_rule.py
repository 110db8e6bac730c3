"""A rule that is built from controls, judged alone and against the learned one."""

from typing import Any

import streamlit as st

from pages.components.confirm import result_view
from pages.components.shared import ask, show, side_jobs
from pages.components.shared.frame import additions, name_source, need_trial
from pages.components.shared.workspace import Workspace
from rwl_core.evidence.evaluation import Evidence
from rwl_core.evidence.guideline import Guideline
from rwl_core.evidence.matching import Match
from rwl_core.evidence.validation import Validation, validate
from rwl_core.monitor import Monitor
from rwl_core.prepare.condition import COMPARISONS, TESTS
from rwl_core.trial.trial import Trial


def judge(workspace: Workspace) -> None:
    trial, draft = need_trial(workspace), workspace.draft
    name_source(draft)
    additions(workspace, "against")
    if (guideline := _form(trial)) is None:
        return
    show.say(said := f"Give {guideline.in_words(trial)}. An unknown value meets no condition.")
    show.say(guideline.counts(trial.cohort))
    show.warn(filter(None, [guideline.warning(trial.cohort)]))
    (about, simulated), name = draft.origin, draft.files[0].name

    def work(monitor: Monitor) -> Validation:
        return validate(guideline, trial, Match(), name, monitor=monitor)

    labels, origin = ("Judge this rule", "Judging"), (f"{about} · {said}", simulated)
    job = side_jobs.button(workspace, "written", (trial, guideline), labels, work, origin)
    if job is None or job.result is None or draft.source is None:
        return
    workspace.unlisted.add((draft.source.file.digest, repr(guideline)))
    result_view.result(job.result)
    st.subheader("Against the learned rule", anchor=False)
    if (learned := _learned(workspace)) is None:
        show.note("Fit a rule on this trial, or confirm one on it, to set the two side by side.")
        return
    remark = workspace.sides["written"].remark = learned.against(guideline).verdict
    show.alert("info", remark)
    if workspace.current and st.button("Put this comparison in the results and the report"):
        workspace.edit(against=guideline)
        st.rerun()


def _learned(workspace: Workspace) -> Evidence | None:
    """The evidence of a rule that was confirmed on this trial, or else of the one fitted on it."""
    side, results = workspace.sides.get("confirm"), workspace.results_of(workspace.current)
    trial = workspace.draft.source, workspace.analysis.roles
    on_this_trial = side and isinstance(side.subject, tuple) and side.subject[:2] == trial
    if on_this_trial and side and isinstance(side.result, Validation) and not side.result.void:
        return side.result
    return results.scored if results else None


def _form(trial: Trial) -> Guideline | None:
    covariates = {covariate.name: covariate for covariate in trial.known[0]}
    key, ways = f"written-{trial.arms}", ("all of these", "any of these")
    with st.container(horizontal=True):
        give = ask.select(
            "Give", ask.saved(f"{key}-give", trial.arms[-1]), trial.arms, trial.arm_name
        )
        way = ask.select("To patients who meet", ask.saved(key, ways[0]), ways)
        slot = ask.saved(f"{key}-otherwise", trial.arms[0])
        otherwise = ask.select("And otherwise", slot, trial.arms, trial.arm_name)
    when: list[tuple[str, str, Any]] = []
    for row in range(1, 7):
        left, middle, right = st.columns(3)
        with left:
            slot, label = ask.saved(f"{key}-{row}"), f"Condition {row}"
            name = ask.select(label, slot, covariates, lambda n: covariates[n].heading, "(none)")
        if name is None:
            break
        covariate, own = covariates[name], f"{key}-{row}-{name}"
        levels = dict(
            zip(covariate.levels or covariate.choices, covariate.shown_levels, strict=True)
        )
        with middle:
            tests = ["=", "!="] if levels else list(COMPARISONS)[::-1]
            test = ask.select(f"Test {row}", ask.saved(own, tests[0]), tests, TESTS.__getitem__)
        with right:
            label = f"Value {row}"
            if levels:
                value = (
                    ask.several(label, ask.saved(f"{own}-levels"), levels, levels.__getitem__)
                    or None
                )
            else:
                value = ask.number(label, ask.saved(f"{own}-value"), optional=True)
        if test is None or value is None:
            return None
        when.append((name, test, value))
    return Guideline(give, when, otherwise, way == ways[1]) if when else None
