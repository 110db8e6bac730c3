"""The sitting's analyses, one by one and two side by side."""

import pandas as pd
import streamlit as st

from pages.components.shared import ask, show
from pages.components.shared.frame import RESULTS
from pages.components.shared.run import Run
from pages.components.shared.workspace import Workspace
from rwl_core import wording
from rwl_core.report.choices import choices_and_results


def every_analysis(workspace: Workspace) -> None:
    show.note(
        f"You have seen {wording.counted(len(workspace.tried), 'result')}, counting deleted "
        "analyses and the thresholds that you tried. Each report says how many its trial has had."
    )
    for run in reversed(workspace.runs):
        with st.container(border=True, key=f"analysis-{run.key}"):
            _entry(workspace, run)


def _entry(workspace: Workspace, run: Run) -> None:
    def rename(name: str) -> None:
        run.name = name.strip() or run.name
        workspace.touch()

    with st.container(horizontal=True, vertical_alignment="bottom"):
        ask.text("Name", ask.Slot(f"name-{run.key}", run.name, rename))
        label = "See its results" if run is workspace.current else "Return to it"
        if st.button(label, f"return-{run.key}", disabled=run.results is None):
            workspace.go_back_to(run)
            st.switch_page(RESULTS.path)
        if st.button("Delete", f"delete-{run.key}"):
            workspace.delete(run)
            st.rerun()
    rule = run.results.rule if run.results else None
    show.note(
        f"{rule.provenance.source}: {rule.record.standing}." if rule else "It has no rule yet."
    )


def undo_deleting(workspace: Workspace) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        if workspace.deleted is not None:
            show.say(f"The analysis “{workspace.deleted[1].name}” was deleted.")
            if st.button("Undo", icon=":material/undo:"):
                workspace.undelete()
                st.rerun()


def side_by_side(workspace: Workspace) -> None:
    listed = {run.key: results for run in workspace.runs if (results := run.named)}
    if len(listed) < 2:
        return
    st.header("Compare two", anchor=False)
    chosen, keys = [], list(listed)
    for column, label, back in zip(st.columns(2), ("This one", "Against"), (1, 2), strict=True):
        with column:
            slot = ask.passing(f"{label}-{keys}", keys[-back])
            chosen.append(listed[ask.select(label, slot, keys, lambda key: listed[key].name)])
    first, second = (choices_and_results(results.rule, results.analysis) for results in chosen)
    rows = [(what, first.get(what, ""), second.get(what, "")) for what in first | second]
    rows = [row for row in rows if row[1] != row[2] or row[0] == "Verdict"]
    show.table(pd.DataFrame(rows, columns=["What differs", "This one", "Against"]), "two-analyses")
