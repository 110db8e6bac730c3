"""Saving and opening a project."""

import streamlit as st

from pages.components.shared import projects, show
from pages.components.shared.workspace import Workspace
from rwl_core.errors import InputError


def save_or_open(workspace: Workspace) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        if workspace.worth_saving:
            _save(workspace)
    with right if workspace.worth_saving else st.container():
        st.header("Open a project", anchor=False)
        count = workspace.scratch.setdefault("projects-opened", 0)
        file = st.file_uploader("A saved project (.json)", ["json"], key=f"project-{count}")
        if file is not None:
            try:
                page = projects.open_project(workspace, file.getvalue(), file.name)
            except InputError as error:
                show.alert("error", "That project was not opened.", str(error))
                return
            workspace.scratch["projects-opened"] += 1
            st.switch_page(page)


def _save(workspace: Workspace) -> None:
    st.header("Save the project", anchor=False)
    with_data = st.checkbox("Include the data")
    show.note(
        "The file will hold patient data, and will restore every page."
        if with_data
        else "It holds the steps, roles, names, rules and results, and no patient's row."
    )
    if any(job.active for run in workspace.runs for job in run.jobs):
        st.info("It can be saved once the running analysis has ended.")
        return
    if workspace.active_jobs:
        st.info("What is still running will be left out.")
    try:
        data = projects.to_bytes(workspace, with_data)
    except InputError as error:
        show.alert("error", "The project cannot be saved.", str(error))
        return
    show.download("Save project", "project.json", lambda: data, "application/json", "primary")
