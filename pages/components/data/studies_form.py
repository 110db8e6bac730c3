"""Pooling several trials: adding their files, and matching their columns side by side."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from pages.components.data import preparing_view
from pages.components.data.design_form import columns_for
from pages.components.data.step_fields import Step, StepFields
from pages.components.shared import show, state
from pages.components.shared.guesses import Guesses
from rwl_core import wording
from rwl_core.columns import cells, names
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import Roles
from rwl_core.columns.side_by_side import ABSENT, REVERSED, Compared, compare
from rwl_core.evidence.matching import likeliest
from rwl_core.trial.pooling import MOST_STUDIES

_MOST_ROWS, _MOST_LEVELS = 60, 12


def study_form(guesses: Guesses, roles: Roles, free: list[str]) -> None:
    columns_for("study", "The column that names each patient's trial", free)
    if (study := guesses.header(roles.study)) is None:
        show.note("If each trial has its own file, add the others under “Prepare the data”.")
        return
    table = guesses.source.dataset.table
    trials = cells.read_levels(table[study], roles.codes(study))
    if not 2 <= len(trials.labels) <= MOST_STUDIES:
        return
    used = (roles.treatment, roles.outcome, roles.event, roles.exposure, *roles.baseline)
    in_use = [name for name in map(guesses.header, used) if name]
    others = (name for name in guesses.columns if not (names.PATIENT(name) or names.BARE_ID(name)))
    listed = [name for name in dict.fromkeys([*in_use, *others]) if name != study][:_MOST_ROWS]
    compared = {name: compare(table[name], trials.codes, roles.codes(name)) for name in listed}
    doubts = [
        (name, code)
        for name in compared
        for code, doubt in compared[name].odd.items()
        # Trials may allocate in opposite ratios.
        if (name, doubt) != (guesses.header(roles.treatment), REVERSED)
    ]
    _side_by_side(compared, trials, doubts)
    workspace = state.workspace()
    fields = StepFields(guesses, f"align-{workspace.epoch}-{len(guesses.source.steps)}")
    show.note("To correct a trial's name for a column, its codes or its unit, choose both here.")
    first = next((pair for pair in doubts if compared[pair[0]].odd[pair[1]] != ABSENT), None)
    with st.container(horizontal=True):
        column = fields.pick("Column to match", compared, first and first[0])
        own = next((code for name, code in doubts if name == column), None)
        start = None if own is None else trials.labels[own]
        trial = fields.pick("In the trial", trials.labels, start, column)
    if column is not None and trial is not None:
        preparing_view.offer_step(
            workspace, fields, lambda _: _align(fields, study, trial, column), "Match this column"
        )


def _side_by_side(
    compared: dict[str, Compared], trials: cells.Levels, doubts: list[tuple[str, int]]
) -> None:
    def cell(name: str, code: int) -> str:
        summary, doubt = compared[name].summary[code], compared[name].odd.get(code)
        if (name, code) not in doubts:
            return summary
        return f"⚠ {doubt}" if doubt == ABSENT else f"⚠ {doubt} {summary}"

    odd = {code for name, code in doubts if len(compared[name].odd) < len(trials.labels) / 2}
    order = sorted(range(len(trials.labels)), key=lambda code: code not in odd)
    rows = [["Patients", *(f"{trials.counts[code]:,}" for code in order)]]
    rows += [[name, *(cell(name, code) for code in order)] for name in compared]
    shown = pd.DataFrame(rows, columns=["Column", *(f" {trials.labels[code]}" for code in order)])
    pinned = {"Column": st.column_config.Column(pinned=True)}
    st.dataframe(show.inert(shown), hide_index=True, row_height=28, column_config=pinned)
    marked = wording.quoted(dict.fromkeys(name for name, _ in doubts))
    show.note(
        "Numbers are medians, with the middle half of the patients in brackets. "
        + (
            f"⚠ marks where a trial looks different, in {marked}. Those trials come first."
            if marked
            else "No trial looks different from the others."
        )
    )


def _align(fields: StepFields, study: str, trial: Label, column: str) -> Step:
    """Return the step that puts one trial's column in the terms of the others."""
    table, follows = fields.table, (trial, column)
    trials = cells.read_levels(table[study])
    rows = trials.codes == trials.find(trial)
    step = {"step": "align", "study": study, "trial": trial, "column": column}
    own, others = (cells.read_levels(table[column][part]).labels for part in (rows, ~rows))
    if not own:
        spare = [name for name in table if table[name][rows].notna().any()]
        spare = [name for name in spare if cells.is_missing(table[name][~rows]).mean() > 0.1]
        source = fields.pick("This trial calls it", spare, likeliest(column, spare), follows)
        if not spare:
            show.note("This trial has no column of its own to take it from.")
        return source and step | {"source": source}
    if len(own) <= _MOST_LEVELS and not (len(others) > _MOST_LEVELS and _numbers(own)):
        with st.container(horizontal=True):
            options = dict.fromkeys([*others[:_MOST_LEVELS], *own])
            levels = {
                str(level): fields.pick(
                    f"Its “{show.escape(str(level))}” means", options, level, follows
                )
                for level in own
            }
        changed = {old: new for old, new in levels.items() if str(new) != old}
        return step | {"levels": changed} if changed else None
    with st.container(horizontal=True):
        factor = fields.number("Multiply its numbers by", 1.0, follows)
        shift = fields.number("Then add", 0.0, follows)
    show.note("To reverse a scale from 0 to 10, multiply by −1 and add 10.")
    return step | {"factor": factor, "shift": shift} if (factor, shift) != (1, 0) else None


def _numbers(levels: Sequence[Label]) -> bool:
    return all(isinstance(level, int | float) for level in levels)
