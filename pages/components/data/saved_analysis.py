"""Saving the Data page's choices, and applying saved ones to the files in use."""

import streamlit as st

from pages.components.data.upload import uploader
from pages.components.shared import show
from pages.components.shared.source import Source, Upload
from pages.components.shared.workspace import Workspace
from rwl_core import wording
from rwl_core.errors import InputError
from rwl_core.methods.registry import check_settings
from rwl_core.storage.analysis_file import analysis_from_bytes, analysis_to_bytes
from rwl_core.trial.build import build_trial


def saved_analysis(workspace: Workspace) -> None:
    source = workspace.source
    if source is None:
        return
    with st.expander("Save these choices, or apply saved ones"):
        show.note(
            "A saved analysis holds the preparing steps, the columns' roles and the fit's "
            "settings, and no patient's row."
        )
        if analysis := workspace.analysis:
            show.download(
                "Save the analysis",
                "analysis.json",
                lambda: analysis_to_bytes(analysis),
                "application/json",
            )
        file = st.file_uploader("A saved analysis", ["json"], key=f"analysis-{workspace.epoch}")
        if file is None:
            return
        try:
            saved = analysis_from_bytes(file.getvalue(), file.name)
            source = _with_joined_files(source, source.lacking(saved.steps), workspace.epoch)
            if source.lacking(saved.steps):
                return
            if (saved.reading, tuple(saved.steps)) != (source.reading, source.steps):
                source = source.replaying(saved.reading, saved.steps)
            check_settings(build_trial(source.dataset, saved.roles), saved.settings)
        except InputError as error:
            show.alert("error", "That analysis was not applied.", str(error))
            return
        workspace.use(source, saved.roles, saved.settings)
        st.rerun()


def _with_joined_files(source: Source, lacking: list[str], epoch: int) -> Source:
    """Ask for each by the name that the analysis knows; this copy may be called otherwise."""
    if not lacking:
        return source
    show.alert("info", f"That analysis also needs {wording.quoted(lacking)}.")
    found = [
        Upload(name, upload.content)
        for name in lacking
        for upload in uploader(show.escape(name), f"lacking-{epoch}-{name}", several=False)
    ]
    return source.adding(found)
