"""Judge a frozen or a written rule on other patients, and plan the trial that would confirm it."""

import streamlit as st

from pages.components.confirm import held_aside, plan_view, result_view, second_trial, written_rule
from pages.components.shared import ask, show, side_jobs
from pages.components.shared.frame import CONFIRM, frame

TASKS = {
    "confirm": ("Confirm on a second trial", second_trial.confirm),
    "aside": ("Hold out sites or a period", held_aside.confirm),
    "written": ("Judge a written rule", written_rule.judge),
    "plan": ("Plan a confirming trial", plan_view.plan_it),
}

workspace = frame(CONFIRM, "Confirm and plan")
names = {task: name for task, (name, _) in TASKS.items()}
if (wanted := st.query_params.pop("task", None)) in TASKS:
    ask.saved("confirm-task").change(wanted)
task = ask.radio("What to do", ask.saved("confirm-task", "confirm"), names, horizontal=True)
with st.container():
    side_jobs.follow(workspace, task)
    if side := side_jobs.restored(workspace, task):
        result_view.result(side.result, "restored")
        if side.remark:
            show.alert("info", side.remark)
        st.header("Start another", anchor=False)
if workspace.analysis.later and task in ("written", "plan"):
    st.info("A written rule and a plan are for one decision, and this trial has several.")
elif task in TASKS:
    TASKS[task][1](workspace)
