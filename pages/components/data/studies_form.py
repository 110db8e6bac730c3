"""Pooling several trials: the column that names them, and matching their columns."""

import streamlit as st

from pages.components.data import matching_form, preparing_view
from pages.components.data.design_form import columns_for
from pages.components.data.step_fields import Step, StepFields
from pages.components.shared import show, state
from pages.components.shared.guesses import Guesses
from rwl_core.columns import cells, names
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import Roles
from rwl_core.columns.side_by_side import ABSENT, REVERSED, compare
from rwl_core.evidence.matching import likeliest
from rwl_core.trial.pooling import MOST_STUDIES

_MOST_ROWS = 60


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
    if arms := compared.get(guesses.header(roles.treatment) or ""):
        for code in [code for code, doubt in arms.odd.items() if doubt == REVERSED]:
            del arms.odd[code]  # trials may allocate in opposite ratios
    matching_form.side_by_side(compared, dict(zip(trials.labels, trials.counts, strict=True)))
    workspace = state.workspace()
    fields = StepFields(guesses, f"align-{workspace.epoch}-{len(guesses.source.steps)}")
    show.note("To correct a column's name, codes or unit, choose the column and the trial below.")
    marked = (name for name, own in compared.items() if {*own.odd.values()} - {ABSENT})
    with st.container(horizontal=True):
        column = fields.pick("Column to match", compared, next(marked, None))
        odd = [trials.labels[code] for code in (compared[column].odd if column else ())]
        trial = fields.pick("In the trial", trials.labels, next(iter(odd), None), column)
    if column is not None and trial is not None:
        made = preparing_view.offer_step(
            fields, roles, lambda _: _align(fields, study, trial, column), matching_form.ACTION
        )
        if made:
            preparing_view.add(workspace, guesses.source, made)


def _align(fields: StepFields, study: str, trial: Label, column: str) -> Step:
    """Return the step that puts one trial's column in the terms of the others."""
    table, source = fields.table, column
    trials = cells.read_levels(table[study])
    rows = trials.codes == trials.find(trial)
    step: dict[str, object] = {"study": study, "trial": trial, "column": column}
    if cells.is_missing(table[column][rows]).all():
        spare = [name for name in table if table[name][rows].notna().any()]
        spare = [name for name in spare if cells.is_missing(table[name][~rows]).mean() > 0.1]
        if not spare:
            show.note("This trial has no column of its own to take it from.")
            return None
        source = fields.pick(
            "This trial calls it", spare, likeliest(column, spare), (trial, column)
        )
        if source is None:
            return None
        step["source"] = source
    usual = cells.read_levels(table[column][~rows]).labels
    return matching_form.recode(fields, step, table[source][rows], usual)
