"""The Data page's choice of baseline covariates."""

import streamlit as st

from pages.components.data.fields import Fields
from pages.components.shared import show


def covariates_form(
    fields: Fields, free: list[str], treatment: str, outcome: str
) -> tuple[str, ...]:
    suggested = fields.source.suggest(treatment, outcome)
    edited = f"{fields.epoch}-edited-covariates"
    start = st.session_state.get(edited, (fields.preset or suggested).covariates)
    name = ["covariates", treatment, outcome]

    def remember() -> None:
        st.session_state[edited] = st.session_state[fields.key(name)["key"]]

    chosen = fields.several("Baseline covariates", name, free, start, on_change=remember)
    show.note(
        "Keep only what was known before randomization. Anything measured later can make a "
        "rule look far better than it is, and no check can be sure to notice."
    )
    left_out = {
        name: why for name, why in suggested.left_out.items() if name in free and name not in chosen
    }
    if left_out:
        with st.expander(f"Columns not preselected ({len(left_out):,})"):
            st.markdown(
                "\n".join(
                    f"- **{show.escape(name)}** {show.escape(why)}"
                    for name, why in left_out.items()
                )
            )
    return chosen
