"""The Data page's questions about further randomizations."""

from dataclasses import replace
from typing import Any

import streamlit as st

from pages.components.shared import ask, show, state
from pages.components.shared.guesses import Guesses
from rwl_core.columns.role_parts import Stage
from rwl_core.columns.roles import MOST_ARMS, MOST_STAGES, Roles


def later_form(guesses: Guesses, roles: Roles, free: list[str]) -> None:
    workspace, count = state.workspace(), len(roles.later)
    for number, stage in enumerate(roles.later, 2):
        with st.container(border=True):
            _stage(guesses, roles, number, free)
        free = [name for name in free if name not in (stage.treatment, *stage.covariates)]
    with st.container(horizontal=True):
        for label, icon, stages, possible in (
            ("Add a later decision", "add", (*roles.later, Stage()), count + 1 < MOST_STAGES),
            (f"Remove decision {count + 1}", "remove", roles.later[:-1], count > 1),
        ):
            if possible and st.button(label, icon=f":material/{icon}:", type="tertiary"):
                workspace.edit(later=stages)
                st.rerun()


def _stage(guesses: Guesses, roles: Roles, number: int, free: list[str]) -> None:
    workspace, stage = state.workspace(), roles.later[number - 2]

    def field(name: str, **cleared: Any) -> ask.Slot:
        def change(new: Any) -> None:
            stages = enumerate(workspace.analysis.later, 2)
            changes = {name: new, **cleared}
            workspace.edit(later=[replace(s, **changes) if at == number else s for at, s in stages])

        return ask.Slot(f"decision-{number}-{name}", getattr(stage, name), change)

    labels, (left, right) = workspace.draft.labels, st.columns(2, gap="medium")
    with left:
        label = f"Treatment column of decision {number}"
        ask.select(label, field("treatment", arms=None), free, show.options(labels))
        show.needed(not stage.treatment)
        show.note("An empty cell means that the patient was not randomized again.")
    with right:
        label = f"Measured after decision {number - 1}, and before decision {number}"
        rest = [name for name in free if name != stage.treatment]
        ask.several(label, field("covariates"), rest, show.options(labels))
    levels = guesses.levels(stage.treatment, roles.codes(stage.treatment))
    if len(levels) > 2 or stage.arms:
        slot = field("arms").shown_as(
            stage.arms or (levels if len(levels) <= MOST_ARMS else ()),
            lambda chosen: None if tuple(chosen) == levels else chosen,
        )
        label = f"Arms that were randomized at decision {number}"
        ask.several(label, slot, levels[:500], show.options(labels, stage.treatment))
