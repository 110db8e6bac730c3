"""Saving the analysis, and applying a saved one to the files in use."""

from dataclasses import replace

import streamlit as st

from pages.components.data.upload import uploader
from pages.components.shared import show
from pages.components.shared.workspace import Workspace
from rwl_core import wording
from rwl_core.analysis.analysis import analysis_from_bytes, analysis_to_bytes
from rwl_core.analysis.source import File, joined_names
from rwl_core.errors import InputError

_PENDING = "analysis-to-apply"


def saved_analysis(workspace: Workspace) -> None:
    with st.expander("Save these choices, or apply saved ones"):
        show.note("A saved analysis holds every choice that you have made, and no patient's row.")
        show.download(
            "Save the analysis",
            "analysis.json",
            lambda: analysis_to_bytes(workspace.analysis),
            "application/json",
        )
        try:
            for file in uploader(
                "Apply a saved analysis (.json) to this file", "analysis", json=True
            ):
                workspace.scratch[_PENDING] = analysis_from_bytes(file.content, file.name), []
            if _PENDING in workspace.scratch:
                _apply(workspace)
        except InputError as error:
            workspace.scratch.pop(_PENDING, None)
            show.alert("error", "That analysis was not applied.", str(error))


def _apply(workspace: Workspace) -> None:
    """A file that it joins is asked for by the name that it knows. This copy may have another."""
    analysis, added = workspace.scratch[_PENDING]
    files = (*workspace.draft.files, *added)
    present = {file.name for file in files}
    if lacking := [name for name in joined_names(analysis.steps) if name not in present]:
        show.alert("info", f"That analysis also needs {wording.quoted(lacking)}.")
        for name in lacking:
            for file in uploader(show.escape(name), f"lacking-{name}"):
                added.append(File(name, file.content))
                st.rerun()
        return
    analysis = analysis.replace(hide_arms=analysis.hide_arms or workspace.analysis.hide_arms)
    draft = replace(workspace.draft.with_analysis(analysis, files), guessed=False)
    if draft.guesses is None:
        raise InputError(draft.error)
    if absent := [name for _, name in analysis.roles.columns() if not draft.guesses.header(name)]:
        raise InputError(f"This table has no column {wording.quoted(absent)}.")
    del workspace.scratch[_PENDING]
    workspace.use(replace(draft, edited=True))
    st.rerun()
