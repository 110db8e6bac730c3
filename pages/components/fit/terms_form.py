"""The Fit page's questions about what an arm must be worth."""

from dataclasses import replace
from typing import Any

import streamlit as st

from pages.components.shared import show
from pages.components.shared.state import kept
from rwl_core.columns.cells import Label
from rwl_core.rules.constraints import Constraints
from rwl_core.rules.settings import Settings
from rwl_core.trial.trial import Trial


def terms_form(trial: Trial, settings: Settings, start: Settings, epoch: int) -> Settings:
    def key(*name: object) -> dict[str, Any]:
        about = epoch, trial.endpoint, trial.arms, name
        return kept(f"terms-{about!r}")

    terms, words = Constraints.of(trial.arms, start, trial.roles), trial.endpoint.words
    worthwhile: dict[Label, float] = {}
    budget: dict[Label, float] = {}
    title = "If an arm has side effects, a price or a limited supply"
    with st.expander(title, expanded=bool(start.worthwhile or start.budget)):
        show.note("Decide these before you see the results. Each choice counts as an analysis.")
        as_number = words.counted and st.toggle("As a number needed to treat", **key("needed"))
        for arm, cost, cap in zip(trial.arms, terms.costs, terms.caps, strict=True):
            left, right = st.columns(2, gap="large")
            name, start_at = trial.arm_name(arm), cost
            label = f"Benefit that {name} must bring, in {words.measured}"
            if as_number:
                label, start_at = (
                    f"Most patients to give {name} for one to benefit",
                    cost and 100 / cost,
                )
            look: dict[str, Any] = {"placeholder": "None", "format": "%g", "step": 1.0}
            given = left.number_input(
                show.escape(label), 0.0, None, start_at or None, **look, **key(arm, as_number)
            )
            if given:
                worthwhile[arm] = float(f"{100 / given:.12g}") if as_number else given
            label, start_at = f"Largest share given {name}, in %", round(100 * cap, 10)
            share = right.number_input(
                show.escape(label), 0.0, 100.0, start_at if cap < 1 else None, **look, **key(arm)
            )
            if share is not None and share < 100:
                budget[arm] = round(share / 100, 12)
    return replace(settings, worthwhile=worthwhile, budget=budget)
