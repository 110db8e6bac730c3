"""The Data page's questions about missing values, categories and allocation."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from pages.components.data.design_form import columns_for
from pages.components.shared import ask, show, state
from pages.components.shared.guesses import Guesses
from rwl_core.columns.roles import MOST_ARMS, Roles

_SHARES, _RATIO = "The arms' shares in the file", "A stated ratio"
_COLUMN, _ESTIMATED = "A column", "Estimated from the covariates"


def codes_in(typed: str) -> list[str]:
    return list(filter(None, map(str.strip, typed.split(";"))))


def missing_codes_form(guesses: Guesses, roles: Roles, free: list[str]) -> None:
    labels = state.workspace().draft.labels
    likely = {profile.name: profile.missing_codes for profile in guesses.profiles}
    known = {**likely, **roles.missing_codes}
    slot = ask.option("missing_codes").shown_as(
        list(roles.missing_codes), lambda names: {name: known.get(name, ()) for name in names}
    )
    label = "Columns in which a code, such as 99, means missing"
    ask.several(label, slot, guesses.columns, show.options(labels))
    for name, codes in roles.missing_codes.items():
        label = f"Codes in {show.escape(labels.get(name) or name)}, separated by semicolons"
        ask.text(
            label, ask.entry("missing_codes", name).shown_as("; ".join(map(str, codes)), codes_in)
        )


def categories_form(guesses: Guesses, roles: Roles, free: list[str]) -> None:
    known = [*roles.baseline, *(name for stage in roles.later for name in stage.covariates)]
    columns_for("categorical", "Covariates whose numbers are codes for categories", known)


def allocation_summary(roles: Roles) -> str:
    if isinstance(stated := roles.propensity, Mapping):
        parts = (f"{part:g} {arm}" for arm, part in stated.items())
        return f"Allocation ratio: {' to '.join(parts)}"
    if roles.estimate_propensity:
        return "Not randomized: each arm's probability is estimated"
    return f"Allocation probabilities: {stated}"


def allocation_form(guesses: Guesses, roles: Roles, free: list[str]) -> None:
    workspace, stated = state.workspace(), roles.propensity
    arms = roles.arms or guesses.levels(roles.treatment, roles.codes(roles.treatment))[:MOST_ARMS]
    ways: dict[str, Any] = {
        _SHARES: None,
        _RATIO: dict.fromkeys(arms, 1.0),
        _COLUMN: "",
        _ESTIMATED: None,
    }
    way = _ESTIMATED if roles.estimate_propensity else _SHARES
    if stated is not None:
        way = _RATIO if isinstance(stated, Mapping) else _COLUMN

    def change(way: str) -> None:
        workspace.edit(propensity=ways[way], estimate_propensity=way == _ESTIMATED)

    label = "Each patient's chance of their arm is given by"
    ask.radio(label, ask.Slot("allocation", way, change), {way: way for way in ways})
    if way == _RATIO:
        with st.container(horizontal=True):
            for arm in arms:
                ask.number(
                    f"Parts of the ratio for {show.escape(arm)}", ask.entry("propensity", arm)
                )
    elif way == _COLUMN:
        label = "Column with the probability of the arm that the patient received"
        ask.select(label, ask.option("propensity"), free, show.options(workspace.draft.labels))
    elif way == _ESTIMATED:
        show.note(
            "This is for registries and other studies that were not randomized. The results then "
            "assume that the covariates hold everything that decided a patient's arm."
        )
