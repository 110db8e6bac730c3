"""Saving and opening a project."""

from functools import partial

import streamlit as st

from pages.components.data.upload import uploader
from pages.components.shared import ask, projects, show
from pages.components.shared.workspace import Workspace
from rwl_core.errors import InputError


def save_or_open(workspace: Workspace) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        if workspace.worth_saving:
            _save(workspace)
    with right if workspace.worth_saving else st.container():
        st.header("Open a project", anchor=False)
        for file in uploader("A saved project (.json)", "project", json=True):
            try:
                page = projects.open_project(workspace, file.content, file.name)
            except InputError as error:
                show.alert("error", "That project was not opened.", str(error))
                return
            st.switch_page(page)


def _save(workspace: Workspace) -> None:
    st.header("Save the project", anchor=False)
    with_data = ask.check("Include the data", ask.passing("project-with-data"))
    show.note(
        "The file will hold patient data, and will restore every page."
        if with_data
        else "The file will hold your choices, rules and results, but no patient's row."
    )
    if workspace.active_jobs:
        st.info("Work that is still running will be left out of the file.")
    make = partial(projects.to_bytes, workspace, with_data)
    show.download("Save project", "project.json", make, "application/json", "primary")
