"""Matching trials' columns, to pool the trials or to confirm a rule: one table and one form."""

from collections.abc import Mapping, Sequence

import pandas as pd
import streamlit as st

from pages.components.data.step_fields import Step, StepFields
from pages.components.shared import show
from rwl_core import wording
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.columns.side_by_side import ABSENT, Compared

ACTION, _MOST_LEVELS = "Match this column", 12


def side_by_side(compared: Mapping[str, Compared], patients: Mapping[Label, int]) -> None:
    """Draw each column's summary in each trial. The marked trials of many come first."""

    def cell(own: Compared, code: int) -> str:
        summary, doubt = own.summary[code], own.odd.get(code)
        return summary if doubt is None else f"⚠ {doubt} {summary if doubt != ABSENT else ''}"

    labels, counts = list(patients), list(patients.values())
    odd = {code for own in compared.values() if len(own.odd) < len(labels) / 2 for code in own.odd}
    order = sorted(range(len(labels)), key=lambda code: code not in odd)
    rows = [["Patients", *(f"{counts[code]:,}" for code in order)]]
    rows += [[name, *(cell(own, code) for code in order)] for name, own in compared.items()]
    shown = pd.DataFrame(rows, columns=["Column", *(f" {labels[code]}" for code in order)])
    pinned = {"Column": st.column_config.Column(pinned=True)}
    st.dataframe(show.inert(shown), hide_index=True, row_height=28, column_config=pinned)
    marked = wording.quoted(name for name, own in compared.items() if own.odd)
    show.note(
        wording.paragraph(
            "Unless a cell says otherwise, its number is a median, with the middle half of the "
            "patients in brackets.",
            marked and f"⚠ marks where a trial looks different, in {marked}.",
            "The marked trials come first." if odd else "",
            "" if marked else "No trial looks different.",
        )
    )


def recode(
    fields: StepFields, step: dict[str, object], own: pd.Series, usual: Sequence[Label]
) -> Step:
    """Ask how a trial's `own` cells become the `usual` ones, and return the `step` that says so.

    A measurement has no usual levels. The step is None while it would change nothing.
    """
    levels, follows = cells.read_levels(own).labels, tuple(step.values())
    numbers = all(isinstance(level, int | float) for level in levels)
    with st.container(horizontal=True):
        if len(levels) <= _MOST_LEVELS and not (numbers and not 0 < len(usual) <= _MOST_LEVELS):
            options = dict.fromkeys([*usual[:_MOST_LEVELS], *levels])
            meant = {
                str(level): fields.pick(
                    f"Its “{show.escape(str(level))}” means", options, level, follows
                )
                for level in levels
            }
            changed = {old: new for old, new in meant.items() if str(new) != old}
            changes: dict[str, object] = {"levels": changed} if changed else {}
        else:
            hint = "To reverse a scale from 0 to 10, multiply by −1 and add 10."
            units = "Days to months: 0.03285. Months to years: 0.08333. Years to months: 12."
            factor = fields.number("Multiply its numbers by", 1.0, follows, help=units)
            shift = fields.number("Then add", 0.0, follows, help=hint)
            changes = {"factor": factor, "shift": shift} if (factor, shift) != (1, 0) else {}
    return {"step": "align", **step, **changes} if changes or step.get("source") else None
