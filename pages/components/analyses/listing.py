"""The sitting's analyses, one by one and two side by side."""

import pandas as pd
import streamlit as st

from pages.components.shared import show
from pages.components.shared.frame import RESULTS
from pages.components.shared.run import Run
from pages.components.shared.workspace import Workspace
from rwl_core import wording
from rwl_core.report.choices import choices_and_results
from rwl_core.storage.project_file import Summary


def _has_rule(analysis: Run | Summary) -> bool:
    return not isinstance(analysis, Run) or analysis.fitting.result is not None


def every_analysis(workspace: Workspace) -> None:
    show.note(
        f"{wording.counted(len(workspace.tried), 'result')} seen so far, with those deleted and "
        "the thresholds tried. Each report states how many others its file has had."
    )
    shown = workspace.summary or workspace.current
    for one in reversed(workspace.analyses):
        with st.container(border=True):
            with st.container(horizontal=True, vertical_alignment="bottom"):
                one.name = (
                    st.text_input("Name", one.name, key=f"name-{id(one)}").strip() or one.name
                )
                label = "See its results" if one is shown else "Return to it"
                if st.button(label, key=f"return-{id(one)}", disabled=not _has_rule(one)):
                    workspace.go_back_to(one)
                    st.switch_page(RESULTS.path)
                st.button("Delete", f"delete-{id(one)}", on_click=workspace.delete, args=(one,))
            if _has_rule(one):
                show.note(f"{one.rule.provenance.source}: {one.rule.standing}.")
            else:
                show.note("It has no rule yet.")


def side_by_side(workspace: Workspace) -> None:
    listed = [one for one in workspace.analyses if _has_rule(one)]
    if len(listed) < 2:
        return
    st.header("Compare two", anchor=False)
    chosen = []
    for column, label, back in zip(st.columns(2), ("This one", "Against"), (1, 2), strict=True):
        options = range(len(listed))
        key = f"{label}-{[(id(one), one.name) for one in listed]}"
        at = column.selectbox(label, options, len(listed) - back, lambda k: listed[k].name, key)
        chosen.append(listed[at])
    first, second = (choices_and_results(one.rule, one.analysis) for one in chosen)
    rows = [(what, first.get(what, ""), second.get(what, "")) for what in first | second]
    rows = [row for row in rows if row[1] != row[2] or row[0] == "Verdict"]
    show.table(pd.DataFrame(rows, columns=["What differs", "This one", "Against"]), "two-analyses")
