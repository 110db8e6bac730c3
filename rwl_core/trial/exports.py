"""Exports that are misread if taken as they stand: REDCap, and an arm written once."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Ints
from rwl_core.cautions import Caution, Kind, Severity
from rwl_core.columns import cells
from rwl_core.columns.roles import Roles
from rwl_core.errors import InputError
from rwl_core.prepare import redcap
from rwl_core.prepare.carry_down import is_written_once
from rwl_core.prepare.grouping import value_codes
from rwl_core.prepare.long_table import find_repeats
from rwl_core.prepare.table import header
from rwl_core.prepare.visits import is_entry
from rwl_core.tables.dataset import Dataset
from rwl_core.trial import cdisc, timing

BASELINE_OUTCOME = Kind(
    "baseline rows only",
    "Every outcome in '{1}' is from the event '{event}' in '{0}', which looks like baseline. "
    "Check that it was measured after randomization.",
    Severity.GRAVE,
)
FEW_ARMS = Kind(
    "arm mostly blank",
    "{columns} is blank in {count} with an outcome, which were left out. If the arm is written "
    "only once for several rows, carry it down (--carry-down).",
)


def check_export(source: Dataset | pd.DataFrame, roles: Roles, rows: Ints) -> list[Caution]:
    """Check the whole table, of which `rows` (from 1) are to be analysed."""
    dataset = Dataset.of(source)
    table = dataset.table.rename(columns=str)
    table = table.loc[:, ~table.columns.duplicated()]
    analysed = replace(dataset, table=table.iloc[rows - 1])
    cautions = [
        *cdisc.check(analysed, roles),
        *_redcap(table, roles, rows),
        *_blank_arms(table, roles),
    ]
    timing.refuse_late_entry(analysed, roles)
    return [*cautions, *timing.later_covariates(analysed, roles)]


def _redcap(table: pd.DataFrame, roles: Roles, rows: Ints) -> Iterator[Caution]:
    if (export := redcap.read_export(table)) is None:
        return
    record, outcome = value_codes(table[export.record]), table[header(table, roles.outcome)]
    allocated = ~cells.is_missing(table[header(table, roles.treatment)])
    measured = ~cells.is_missing(outcome, roles.codes(roles.outcome))
    if (measured & ~allocated & np.isin(record, record[allocated])).any():
        raise InputError(
            f"This REDCap export has several rows for each '{export.record}', and "
            f"'{roles.treatment}' is filled in on only one, so the later values of "
            f"'{roles.outcome}' would be left out. First make a row per patient (--redcap), and "
            "then choose the outcome at one event."
        )
    if export.event:
        events = cells.read_levels(table[export.event].iloc[rows - 1]).labels
        if events and all(is_entry(str(event)) for event in events):
            yield BASELINE_OUTCOME(export.event, roles.outcome, event=events[0])


def _blank_arms(table: pd.DataFrame, roles: Roles) -> Iterator[Caution]:
    arm = table[header(table, roles.treatment)]
    blank = cells.is_missing(arm)
    if blank.mean() < 0.4:
        return
    measured = ~cells.is_missing(table[header(table, roles.outcome)], roles.codes(roles.outcome))
    if (lost := int((blank & measured).sum())) < 0.4 * max(1, measured.sum()):
        return
    if (repeats := find_repeats(table)) and np.isin(
        repeats.codes, repeats.codes[~blank]
    ).mean() > 0.9:
        raise InputError(
            f"'{roles.treatment}' is written only once for each {wording.quoted(repeats.key)}, "
            f"which has several rows, so {wording.counted(lost, 'outcome')} would be left out. "
            "First make a row per patient (--widen or --summarise)."
        )
    if is_written_once(arm):
        raise InputError(
            f"'{roles.treatment}' is written only once for each block of rows, and is blank in "
            f"the other {blank.sum():,}. If each value holds for the rows below it, carry it down "
            f"(--carry-down '{roles.treatment}')."
        )
    yield FEW_ARMS(roles.treatment, count=wording.counted(lost, "row"))
