"""The sitting's analyses, one by one and two side by side."""

import pandas as pd
import streamlit as st

from pages.components.shared import ask, show
from pages.components.shared.frame import RESULTS
from pages.components.shared.run import Run
from pages.components.shared.workspace import Workspace
from rwl_core.report.choices import choices_and_results

_SIDES = ("First analysis", "Second analysis")


def every_analysis(workspace: Workspace) -> None:
    count = len(workspace.tried)
    show.note(
        f"You have run {count:,} {'analysis' if count == 1 else 'analyses'}, including any that "
        "you deleted and any thresholds that you tried. A trial's report says how many analyses of "
        "that trial you ran."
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
        f"{rule.provenance.source}: {rule.record.standing}."
        if rule
        else "This analysis has no rule yet."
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
    st.header("Compare two analyses", anchor=False)
    chosen, keys = [], list(listed)
    for column, label, back in zip(st.columns(2), _SIDES, (1, 2), strict=True):
        with column:
            slot = ask.passing(f"{label}-{keys}", keys[-back])
            chosen.append(listed[ask.select(label, slot, keys, lambda key: listed[key].name)])
    first, second = (choices_and_results(results.rule, results.analysis) for results in chosen)
    rows = [(what, first.get(what, ""), second.get(what, "")) for what in first | second]
    rows = [row for row in rows if row[1] != row[2] or row[0] == "Verdict"]
    table = pd.DataFrame(rows, columns=["What differs", *_SIDES])
    show.table(table, "two-analyses", "Download these differences as CSV")
