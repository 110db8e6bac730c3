"""Judge a frozen or a written rule on other patients, and plan the trial that would confirm it."""

import streamlit as st

from pages.components.confirm import held_aside, plan_view, result_view, second_trial, written_rule
from pages.components.shared import show
from pages.components.shared.frame import CONFIRM, frame, need_one_decision, restored
from pages.components.shared.state import kept

workspace = frame(CONFIRM, "Confirm and plan")
need_one_decision(workspace.roles, "Confirming or planning")
tasks = {
    "confirm": ("Confirm on a second trial", second_trial.confirm),
    "aside": ("Hold out sites or a period", held_aside.confirm),
    "written": ("Judge a written rule", written_rule.judge),
    "plan": ("Plan a confirming trial", plan_view.plan_it),
}
task = st.radio(
    "What to do", list(tasks), 0, lambda key: tasks[key][0], horizontal=True, **kept("confirm-task")
)
if side := restored(workspace, task):
    assert side.job.result is not None
    result_view.result(side.job.result)
    if side.remark:
        show.alert("info", side.remark)
    st.header("Start another", anchor=False)
tasks[task][1](workspace)
