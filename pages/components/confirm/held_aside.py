"""Learning a rule without some sites or a later period, and confirming it on them."""

import streamlit as st

from pages.components.confirm import result_view
from pages.components.shared import ask, progress, show
from pages.components.shared.frame import additions, name_source, need_trial
from pages.components.shared.workspace import Workspace
from rwl_core.columns import cells
from rwl_core.columns.conditions import write_condition
from rwl_core.prepare.condition import TESTS

_MOST_LEVELS = 300


def confirm(workspace: Workspace) -> None:
    additions(workspace, "hold_out")
    need_trial(workspace)
    name_source(workspace.draft)
    if workspace.analysis.hold_out is None and (condition := _form(workspace)) is None:
        return
    if (run := workspace.current) is None or workspace.analysis.hold_out is None:
        if st.button("Learn on the rest, and confirm on the held-out patients", type="primary"):
            draft = workspace.draft.revised({"hold_out": workspace.analysis.hold_out or condition})[
                0
            ]
            if isinstance(draft.patients, str):
                show.alert("error", draft.patients)
                return
            workspace.edit(hold_out=draft.analysis.hold_out)
            workspace.start_fit()
            st.rerun()
    elif run.finished and run.results and run.results.confirmation:
        result_view.result(run.results.confirmation)
    else:
        progress.follow_or_offer(run.job, "Finish the analysis", run.resume)


def _form(workspace: Workspace) -> str | None:
    """The condition, once it is complete. It enters the analysis only when it is run."""
    analysis, guesses, labels = workspace.analysis, workspace.draft.guesses, workspace.draft.labels
    if guesses is None:
        return None
    randomized = (analysis.treatment, analysis.outcome, analysis.event)
    columns = [name for name in guesses.columns if name not in randomized]
    first, second, third = st.columns(3)
    with first:
        label = "Hold out the patients whose"
        column = ask.select(label, ask.saved("aside-column"), columns, show.options(labels))
    if column is None:
        show.note(
            "The rule is learned without these patients, and then tested on them. Choose a column "
            "such as the site, country or date of entry, and do so before you see any results."
        )
        return None
    key, numeric = f"aside-{column}", cells.holds_numbers(guesses.source.dataset.table[column])
    with second:
        tests = ["=", "!=", *([">=", "<"] if numeric else [])]
        test = ask.select("Condition", ask.saved(f"{key}-test", "="), tests, TESTS.__getitem__)
    with third:
        if test in ("=", "!="):
            levels, shown = guesses.levels(column)[:_MOST_LEVELS], show.options(labels, column)
            values = ask.several("Values", ask.saved(f"{key}-values"), levels, shown)
        else:
            cut = ask.number("Value", ask.saved(f"{key}-cut"), optional=True)
            values = [] if cut is None else [cut]
    return write_condition(column, test, values) if test and values else None
