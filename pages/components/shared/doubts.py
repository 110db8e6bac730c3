"""The grave warnings about a trial, each with the answers that settle it."""

import streamlit as st

from pages.components.shared import show
from pages.components.shared.workspace import Workspace
from rwl_core.cautions import Severity
from rwl_core.trial.hiding import HIDDEN
from rwl_core.trial.randomization import remedies
from rwl_core.trial.trial import Trial


def settle(workspace: Workspace, trial: Trial, refit: bool = False) -> None:
    """With `refit`, an answer also starts the fit again."""
    grave = (each for each in trial.cautions if each.severity >= Severity.GRAVE)
    for number, caution in enumerate(grave):
        if caution.kind == HIDDEN:  # the analyst chose this, so it is no fault
            show.alert("warning", str(caution))
        else:
            show.alert("error", "Settle this before you rely on any result.", str(caution))
        with st.container(horizontal=True):
            offered = (remedy for remedy in remedies(trial) if remedy.caution == caution)
            for index, remedy in enumerate(offered):
                label = show.escape(f"{remedy.label}, and fit again" if refit else remedy.label)
                key = f"remedy-{number}-{index}"  # two warnings can have the same answer
                if st.button(label, key, type="secondary" if index else "primary"):
                    workspace.edit(**vars(remedy.roles))
                    if refit:
                        workspace.start_fit()
                    st.rerun()
