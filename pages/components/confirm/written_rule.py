"""A rule that is built from controls, judged alone and against the learned one."""

from typing import Any

import streamlit as st

from pages.components.confirm import result_view
from pages.components.shared import show
from pages.components.shared.frame import name_source, need_trial
from pages.components.shared.state import kept
from pages.components.shared.workspace import Workspace
from rwl_core.evidence.guideline import Guideline
from rwl_core.evidence.matching import Match
from rwl_core.evidence.validation import validate
from rwl_core.prepare.condition import COMPARISONS, TESTS
from rwl_core.trial.trial import Trial


def judge(workspace: Workspace) -> None:
    trial, source = need_trial(workspace), workspace.source
    assert source is not None
    name_source(source, trial)
    guideline = _form(trial, f"written-{workspace.epoch}-{trial.arms}-{hash(trial.roles.baseline)}")
    if guideline is None:
        return
    show.say(said := f"Give {guideline.in_words(trial)}. An unknown value meets no condition.")
    found = result_view.run_or_result(
        workspace,
        "written",
        (trial, guideline),
        "Judge this rule",
        lambda monitor: validate(guideline, trial, Match(), source.upload.name, monitor=monitor),
    )
    if found is None:
        return
    workspace.unlisted.add((source.file.digest, repr(guideline)))
    result_view.result(found)
    st.subheader("Against the learned rule", anchor=False)
    (frozen_for, job), run = workspace.side_job("confirm"), workspace.current
    same = isinstance(frozen_for, tuple) and frozen_for[1:3] == (source, trial.roles)
    confirmed = job.result if job and same and job.result and not job.result.void else None
    learned = confirmed or (run and run.weighing.result)
    versus = learned.against(guideline).verdict if learned else ""
    side = workspace.sides["written"]
    side.about, side.remark = f"{source.origin(trial)[0]} · {said}", versus
    if versus:
        show.alert("info", versus)
    else:
        show.note("Fit a rule on this trial, or confirm one on it, to set the two side by side.")


def _form(trial: Trial, key: str) -> Guideline | None:
    covariates = trial.known[0]
    arms: dict[str, Any] = {"options": trial.arms, "format_func": trial.arm_name}
    left, middle, right = st.columns(3)
    give = left.selectbox("Give", index=len(trial.arms) - 1, **arms, **kept(f"{key}-give"))
    any_of = middle.selectbox("To patients who meet", ("all of these", "any of these"), **kept(key))
    otherwise = right.selectbox("And otherwise", **arms, **kept(f"{key}-otherwise"))
    when: list[tuple[str, str, Any]] = []
    for row in range(1, 7):
        left, middle, right = st.columns(3)
        index = left.selectbox(
            f"Condition {row}",
            range(len(covariates)),
            None,
            lambda k: covariates[k].heading,
            **kept(f"{key}-{row}"),
        )
        if index is None:
            break
        covariate, own = covariates[index], f"{key}-{row}-{index}"
        levels = dict(
            zip(covariate.levels or covariate.choices, covariate.shown_levels, strict=True)
        )
        tests = ["=", "!="] if levels else list(COMPARISONS)[::-1]
        test = middle.selectbox(f"Test {row}", tests, format_func=TESTS.__getitem__, **kept(own))
        label, value_key = f"Value {row}", kept(f"{own}-value")
        value: Any
        if levels:
            value = right.multiselect(label, levels, None, levels.__getitem__, **value_key) or None
        else:
            value = right.number_input(label, value=None, format="%g", **value_key)
        if value is None:
            return None
        when.append((covariate.name, test, value))
    return Guideline(give, when, otherwise, any_of.startswith("any")) if when else None
