"""The start page."""

import streamlit as st

from pages.components.data.choosing import offer
from pages.components.shared import show
from pages.components.shared.frame import (
    ANALYSES,
    DATA,
    LEARN,
    PATIENT,
    RESULTS,
    START,
    frame,
    link,
)
from pages.components.shared.workspace import sample_draft
from rwl_core.report.statements import INTENDED_USE
from rwl_core.samples import SAMPLES


def start_page() -> None:
    workspace = frame(START, "Which treatment suits which patient?")
    page_path, workspace.opening = workspace.opening, ""
    if page_path:
        st.switch_page(page_path)

    st.write(
        "Learn a treatment rule from a randomized trial by Residual Weighted Learning (RWL), and "
        "find out whether the rule beats giving everyone the same arm. Your data stay on this "
        "computer."
    )
    roles = (
        (
            "I have a trial",
            "Upload it, fit a rule and get evidence for a referee.",
            DATA,
            "Upload a trial",
        ),
        (
            "I have a saved rule",
            "See which arm it recommends for a patient, why, and how firmly.",
            PATIENT,
            "Check a patient",
        ),
        (
            "I teach",
            "Show a class how the method works, in short, live lessons.",
            LEARN,
            "Open the lessons",
        ),
    )
    for column, (who, what, page, action) in zip(st.columns(3), roles, strict=True):
        with column.container(border=True, height="stretch"):
            st.markdown(f"**{who}**  \n{what}")
            link(page, action)

    link(ANALYSES, "Open a saved project")

    st.header("Or try a sample")
    for row in (SAMPLES[k : k + 2] for k in range(0, len(SAMPLES), 2)):
        for column, sample in zip(st.columns(2), row, strict=False):
            with column.container(border=True, height="stretch"):
                origin = (
                    ":violet-badge[Simulated]" if sample.simulated else ":green-badge[Real trial]"
                )
                st.markdown(
                    f"**{show.escape(sample.title)}** {origin}  \n{show.escape(sample.description)}"
                )
                if st.button("See the results", key=f"sample-{sample.path.stem}", type="primary"):
                    if not offer(workspace, sample_draft(sample)):
                        st.switch_page(DATA.path)
                    workspace.start_fit()
                    st.switch_page(RESULTS.path)

    show.note(INTENDED_USE)
