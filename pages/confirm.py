"""Judge a frozen or a written rule on other patients, and plan the trial that would confirm it."""

import streamlit as st

from pages.components.confirm import held_aside, plan_view, second_trial, written_rule
from pages.components.shared.frame import CONFIRM, frame, need_one_decision
from pages.components.shared.state import kept

workspace = frame(CONFIRM, "Confirm and plan")
need_one_decision(workspace.roles, "Confirming or planning")
tasks = {
    "Confirm on a second trial": second_trial.confirm,
    "Hold out sites or a period": held_aside.confirm,
    "Judge a written rule": written_rule.judge,
    "Plan a confirming trial": plan_view.plan_it,
}
task = st.radio("What to do", list(tasks), horizontal=True, **kept("confirm-task"))
tasks[task](workspace)
