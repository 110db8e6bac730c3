"""Choosing the trial to work on. A new one never displaces unfitted work without asking."""

import streamlit as st

from pages.components.data.hypotheses_form import hide_arms
from pages.components.data.upload import (
    how_it_was_read,
    longest_first,
    reading_of,
    reading_problems,
    uploader,
)
from pages.components.shared import ask, show
from pages.components.shared.draft import Draft
from pages.components.shared.frame import describe_sample
from pages.components.shared.workspace import WAITING, Workspace, sample_draft
from rwl_core import wording
from rwl_core.samples import SAMPLES


def choose_trial(workspace: Workspace) -> None:
    """The way to a first trial; or else the file in use, with the way to another folded."""
    draft = workspace.draft
    with st.container(gap="xsmall"):
        if draft.files:
            with st.container(horizontal=True, horizontal_alignment="distribute"):
                show.origin(_size(draft), draft.origin[1])
                hide_arms(workspace)
            describe_sample(draft)
            with st.expander("Use another file, or a sample", type="compact"):
                _sources(workspace)
        else:
            hide_arms(workspace)
            _sources(workspace)
    with st.container():
        if WAITING in workspace.scratch:
            _settle(workspace, workspace.scratch[WAITING])
        elif (aside := workspace.set_aside) is not None:
            with st.container(horizontal=True, vertical_alignment="center"):
                show.note(
                    f"{aside.files[0].name} and your choices for it were replaced. You can restore "
                    "both until the next time that you replace your choices."
                )
                if st.button("Bring back the file and my choices"):
                    workspace.use(aside)
                    st.rerun()
        if draft.files and WAITING not in workspace.scratch:
            reading_problems(draft)


def _size(draft: Draft) -> str:
    if draft.source is None:
        return draft.files[0].name
    rows, columns = draft.source.dataset.table.shape
    counts = wording.counted(rows, "row"), wording.counted(columns, "column")
    return " · ".join([draft.files[0].name, *counts])


def _sources(workspace: Workspace) -> None:
    label = "Upload the trial, in one file or several: CSV, Excel, SAS, Stata, SPSS, R and more"
    if files := uploader(label, "trial", several=True):
        offer(workspace, Draft.of(longest_first(files)))
        st.rerun()
    show.say("Or use a sample:")
    with st.container(horizontal=True):
        for sample in SAMPLES:
            if st.button(sample.title + (" (simulated)" if sample.simulated else " (real)")):
                offer(workspace, sample_draft(sample))
                st.rerun()


def offer(workspace: Workspace, draft: Draft) -> bool:
    """Take the draft if nothing is lost by that, and say whether it was taken.

    Otherwise it waits for the user's answer on the Data page.
    """
    if workspace.analysis.hide_arms:
        draft = draft.with_analysis(draft.analysis.replace(hide_arms=True))
    if workspace.has_unfitted_work or (draft.error and workspace.draft.files):
        workspace.scratch[WAITING] = draft
        return False
    if draft.guessed and not workspace.draft.files and workspace.current is not None:
        # These may be the data of an analysis that came without them.
        restored = Draft.of(draft.files, workspace.analysis)
        draft = restored if restored.trial is not None else draft
    workspace.use(draft)
    return True


def _settle(workspace: Workspace, draft: Draft) -> None:
    old, new, answers = workspace.draft.files[0].name, draft.files[0].name, {}
    if draft.error:
        how_it_was_read(WAITING, draft, reading_of(WAITING), f"{old} stays in use.")
    elif workspace.has_unfitted_work:
        lead = f"Replace {old} with {new}?"
        show.alert("warning", lead, "You have not yet fitted a rule with your current choices.")
        answers[f"Use {show.escape(new)}, and clear my choices"] = draft
        if draft.guessed:
            analysis = workspace.analysis.replace(reading=draft.analysis.reading)
            same = workspace.draft.with_analysis(analysis, draft.files)
            answers[f"Use {show.escape(new)}, and keep my choices"] = same
    elif offer(workspace, draft):
        st.rerun()
    with st.container(horizontal=True):
        for label, chosen in {**answers, f"Stay with {show.escape(old)}": None}.items():
            if st.button(label):
                del workspace.scratch[WAITING]
                if chosen is not None:
                    workspace.use(chosen)
                st.rerun()


def first_file(workspace: Workspace) -> None:
    draft = workspace.draft
    files = {file.name: file for file in draft.files}

    def start_from(name: str) -> None:
        reordered = (files[name], *(file for file in files.values() if file.name != name))
        offer(workspace, Draft.of(reordered))

    if len(files) > 1:
        label = "The file to start from, to which the others are joined"
        ask.select(label, ask.Slot("first-file", draft.files[0].name, start_from), sorted(files))
