"""The Data page's questions about further randomizations."""

import streamlit as st

from pages.components.data.fields import Fields
from pages.components.shared import show, state
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import MOST_ARMS, MOST_STAGES, Stage


def later_form(
    fields: Fields, free: list[str], codes: dict[str, tuple[Label, ...]]
) -> tuple[Stage, ...] | str:
    """The later stages, or else what the user has still to do."""
    preset: tuple[Stage, ...] = fields.preset_role("later", ())
    scratch, key = state.workspace().scratch, f"{fields.epoch}-later-decisions"
    count, stages, request = scratch.setdefault(key, len(preset)), [], ""
    for number in range(2, count + 2):
        start = preset[number - 2] if number - 2 < len(preset) else Stage("")
        with st.container(border=True):
            left, right = st.columns(2, gap="large")
            with left:
                label = f"Treatment column of decision {number}"
                treatment = fields.pick(label, ["later", number], free, start.treatment)
                show.note("An empty cell means that the patient was not randomized again.")
            free = [name for name in free if name != treatment]
            with right:
                label = f"Measured after decision {number - 1}, and before decision {number}"
                new = fields.several(label, ["new", number], free, start.covariates)
            free = [name for name in free if name not in new]
            if treatment is None:
                request = request or f"Choose the treatment column of decision {number}."
                continue
            arms = levels = fields.levels(treatment, codes.get(treatment, ()))
            if len(levels) > 2:
                usual = levels if len(levels) <= MOST_ARMS else ()
                given = start.arms if start.treatment == treatment else None
                label = f"Arms that were randomized at decision {number}"
                arms = fields.several(
                    label, ["later arms", treatment], levels[:500], given or usual, of=treatment
                )
            stages.append(Stage(treatment, new, arms if arms and arms != levels else None))
    with st.container(horizontal=True):
        for label, icon, to in (
            ("Add a later decision", "add", count + 1),
            (f"Remove decision {count + 1}", "remove", count - 1),
        ):
            if 0 <= to < MOST_STAGES:
                look = {"icon": f":material/{icon}:", "type": "tertiary"}
                st.button(label, on_click=scratch.__setitem__, args=(key, to), **look)  # type: ignore[arg-type]
    return request or tuple(stages)
