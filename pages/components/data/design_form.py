"""The Data page's questions about the trial's design."""

import streamlit as st

from pages.components.shared import ask, show, state
from rwl_core.analysis.analysis import OPTIONS
from rwl_core.columns.roles import Roles


def design_form(roles: Roles, free: list[str]) -> None:
    shown, (left, right) = show.options(state.workspace().draft.labels), st.columns(2, gap="large")
    with left:
        for name, label in (("cluster", "Cluster"), ("weights", "Weights")):
            ask.select(label, ask.option(name), free, shown, "(none)", help=OPTIONS[name].help)
    with right:
        for name, label in (
            ("strata", "Strata"),
            ("adjust", "Adjust for, but keep out of the rule"),
        ):
            ask.several(label, ask.option(name), free, shown, help=OPTIONS[name].help)
    label = "I have checked these columns, and they are correct"
    checked = dict.fromkeys([*roles.vouched, *(name for _, name in roles.columns())])
    ask.several(label, ask.option("vouched"), checked, shown, help=OPTIONS["vouched"].help)
