"""The controls for arms that are doses, or that combine several factors."""

import streamlit as st

from pages.components.data.design_form import columns_for
from pages.components.shared import ask, show, state
from pages.components.shared.guesses import Guesses
from rwl_core import wording
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import MOST_ARMS, Roles
from rwl_core.tables.doses import read_doses

_GROUPS = 5


def _arms(guesses: Guesses, roles: Roles) -> tuple[Label, ...]:
    return tuple(roles.arms or guesses.arms(roles))


def has_several_arms(guesses: Guesses, roles: Roles) -> bool:
    return len(_arms(guesses, roles)) > 2 and not roles.crossed


def doses_form(guesses: Guesses, roles: Roles, free: list[str]) -> None:
    arms, workspace = _arms(guesses, roles), state.workspace()
    amounts, own_unit = read_doses(arms) or ((), "")
    read = dict(zip(arms, amounts, strict=False))
    if len(arms) > MOST_ARMS:
        show.note(
            f"The column has {len(arms):,} different values. If doses were drawn from a range, "
            "group them. The rule will then choose among the groups, and not between them."
        )
        if read and st.button(f"Group them into {_GROUPS} doses"):
            step = {"step": "group_doses", "column": roles.treatment, "groups": _GROUPS}
            workspace.edit(steps=(*workspace.analysis.steps, step), reference=None)
            st.rerun()
        return
    show.note("Give each arm's dose, all in one unit. Placebo is 0.")

    def slot(arm: Label) -> ask.Slot:
        def change(dose: float | None) -> None:
            stated = workspace.analysis.doses
            doses = {**(stated if isinstance(stated, dict) else read), arm: dose}
            known = {own: value for own, value in doses.items() if value is not None}
            workspace.edit(doses=known if known and known != read else True)

        own = ask.entry("doses", arm).value if isinstance(roles.doses, dict) else read.get(arm)
        return ask.Slot(f"dose-{arm}", own, change)

    with st.container(horizontal=True):
        for arm in sorted(arms, key=lambda arm: read.get(arm, 0)):
            ask.number(show.escape(f"Dose on {wording.arm(arm)}"), slot(arm), True, width=150)
        if not (own_unit and roles.doses is True):
            unit = ask.entry("units", roles.treatment)
            unit = unit.shown_as(unit.value, lambda typed: typed.strip() or None)
            ask.text("Unit of dose", unit, placeholder="Such as mg", width=150)


def factors_form(guesses: Guesses, roles: Roles, free: list[str]) -> None:
    few = {profile.name for profile in guesses.profiles if profile.n_distinct <= MOST_ARMS}
    label = "The other randomized columns (one or two)"
    columns_for("crossed", label, [name for name in free if name in few])
