"""Locking the analysis before its results are seen."""

import streamlit as st

from pages.components.shared import sections, show
from pages.components.shared.workspace import Workspace
from rwl_core.analysis.analysis import analysis_to_bytes, lock_of
from rwl_core.report.documents import registry_page
from rwl_core.report.lock_text import standing


def lock_form(workspace: Workspace) -> None:
    analysis, lock = workspace.analysis, workspace.analysis.locked
    with show.fold("Lock this analysis for a registry", lock is not None or analysis.hide_arms):
        if lock is None:
            _offer(workspace)
            return
        sections.draw(standing(analysis, "is still"), "lock")
        show.note(
            "The page lists every locked choice, for a trial registry. The locked analysis is a "
            "file of those choices, which you can apply to the data later. Neither holds patients."
        )
        with st.container(horizontal=True):
            page = "Download the page for the registry"
            show.download(page, "locked-analysis.html", lambda: registry_page(lock), "text/html")
            show.download(
                "Save the locked analysis",
                "locked-analysis.json",
                lambda: analysis_to_bytes(analysis.replace(hide_arms=False)),
                "application/json",
            )
            if analysis.hide_arms and st.button("Show the arms"):
                workspace.edit(hide_arms=False)
                st.rerun()
            if st.button("Remove the lock", type="tertiary"):
                workspace.edit(locked=None)
                st.rerun()


def _offer(workspace: Workspace) -> None:
    show.say(
        "Locking records every choice that you have made, and gives you a page to send to a trial "
        "registry. The report will then say that the analysis ran as it was locked, or list each "
        "departure. Name any modifiers on the Data page first."
    )
    source = workspace.draft.source
    earlier = sum(source is not None and seen[0] == source.file.digest for seen in workspace.tried)
    if earlier:
        show.note(
            "You have already seen results for this trial. The lock will say so, and no modifier "
            "will be called prespecified."
        )
    if st.button("Lock the analysis"):
        workspace.edit(locked=lock_of(workspace.analysis, earlier))
        st.rerun()
