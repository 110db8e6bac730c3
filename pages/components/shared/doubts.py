"""The grave warnings about a trial, each with the answers that settle it."""

import streamlit as st

from pages.components.shared import show
from pages.components.shared.workspace import Workspace
from rwl_core.cautions import Severity
from rwl_core.columns.roles import Roles
from rwl_core.trial.randomization import remedies
from rwl_core.trial.trial import Trial


def ask(workspace: Workspace, trial: Trial, refit: bool = False) -> None:
    """With `refit`, an answer also starts the fit again."""

    def answer(roles: Roles) -> None:
        if workspace.source is not None:
            workspace.use(workspace.source, roles, workspace.settings)
        if refit:
            workspace.start_fit()

    for caution in (one for one in trial.cautions if one.severity >= Severity.GRAVE):
        show.alert("error", "Settle this before you rely on any result.", str(caution))
        with st.container(horizontal=True):
            offered = (remedy for remedy in remedies(trial) if remedy.caution == caution)
            for index, remedy in enumerate(offered):
                st.button(
                    show.escape(f"{remedy.label}, and fit again" if refit else remedy.label),
                    type="secondary" if index else "primary",
                    on_click=answer,
                    args=(remedy.roles,),
                )


def others(trial: Trial) -> list[str]:
    return [str(caution) for caution in trial.cautions if caution.severity < Severity.GRAVE]
